# The explicit half of the primal step: the kicks' adjoint average moves the faces.

cdef struct Push:
    vec* faces[MAX_AXES]
    vec* own[MAX_AXES]
    vec* before[MAX_AXES]
    vec weight[MAX_AXES]
    vec* bias
    vec* bias_before[MAX_AXES]
    vec bias_weight[MAX_AXES]


cdef inline real push_weight(Mesh mesh, int k) noexcept nogil:
    return -mesh.relaxation * mesh.axes[k].push


cdef inline unrolled add_push(
    int n_axes, bint biased, bint far, Push* p, index first, index stop
) noexcept nogil:
    """Add the kicks' adjoint average, and the bias's gradient, to some vectors of faces."""
    cdef vec moved[MAX_AXES]
    cdef vec bias, force
    cdef index i
    cdef int k
    if not biased:
        for i in range(first, stop):
            if far:
                prefetch_ahead(p.before[1] + i)
            for k in range(n_axes):
                moved[k] = p.faces[k][i] + p.weight[k] * (p.own[k][i] + p.before[k][i])
            for k in range(n_axes):
                p.faces[k][i] = moved[k]
        return
    for i in range(first, stop):
        bias = p.bias[i]
        prefetch_ahead(p.bias + i)
        if far:
            prefetch_ahead(p.before[1] + i)
            prefetch_ahead(p.bias_before[1] + i)
        for k in range(n_axes):
            # The two nearly cancel, so they meet before they meet the faces.
            force = p.own[k][i] + p.before[k][i] - p.bias_weight[k] * (bias - p.bias_before[k][i])
            moved[k] = p.faces[k][i] + p.weight[k] * force
        for k in range(n_axes):
            p.faces[k][i] = moved[k]


cdef inline unrolled push_runs(
    int n_axes, Mesh mesh, Place* place, Kicks* kicks, bint* backward
) noexcept nogil:
    cdef bint biased = mesh.bias != NULL
    cdef int k, c = mesh.channel_axis
    cdef index j
    cdef Push push
    cdef Run run
    push.bias = mesh.bias + place.start if biased else mesh.zeros
    for k in range(n_axes):
        push.weight[k] = splat(push_weight(mesh, k))
        push.bias_weight[k] = splat(mesh.axes[k].bias)
        push.faces[k], push.own[k] = mesh.faces(k, place), kicks.own[k]
        push.before[k] = push.bias_before[k] = mesh.zeros
        if k < mesh.n_outer and not backward[k]:
            push.faces[k] = mesh.sink(place)
            continue
        if mesh.axes[k].wall_duals != NULL:
            push_walls(mesh, place, k)
        if k < mesh.n_outer:
            push.before[k] = kicks.earlier[k]
        else:
            push.before[k] = mesh.behind(k, place, push.own[k], 0)
        if biased and k != mesh.source_axis:
            push.bias_before[k] = mesh.behind(k, place, push.bias, 1)
    for j in range(place.n_runs):
        run = mesh.run(place, j)
        if c > 0:
            push.faces[c] = mesh.faces(c, place) if run.behind else mesh.sink(place)
            push.before[c] = shifted(push.own[c], run.behind)
            push.bias_before[c] = shifted(push.bias, run.behind)
        add_push(n_axes, biased, mesh.slabs_are_far and n_axes > 1, &push, run.first, run.stop)
    mesh.close_ends(place)


cdef void push_block(Mesh mesh, Place* place, Kicks* kicks, bint* backward) noexcept nogil:
    """Push the faces inside a block, and those behind it on the outer axes that are `backward`."""
    if mesh.force != NULL and backward[0]:
        # The push's weight holds the average's half.
        apply_force(mesh, place.start, place.size, 2 * push_weight(mesh, 0))
    if mesh.n_axes == 4:
        push_runs(4, mesh, place, kicks, backward)
    elif mesh.n_axes == 3:
        push_runs(3, mesh, place, kicks, backward)
    elif mesh.n_axes == 5:
        push_runs(5, mesh, place, kicks, backward)
    else:
        push_runs(mesh.n_axes, mesh, place, kicks, backward)


cdef void push_seam(Mesh mesh, Place* place, int k, vec* kicks, vec* before) noexcept nogil:
    """Push the faces behind a whole pencil on an outer axis, given the kicks on both sides."""
    cdef index start = mesh.pencil_start(place.pencil), block
    cdef Push push
    if not place.has_previous[k]:
        return
    for block in range(mesh.n_blocks if mesh.axes[k].wall_duals != NULL else 0):
        mesh.enter_block(place, block)
        push_walls(mesh, place, k)
    push.weight[0], push.bias_weight[0] = splat(push_weight(mesh, k)), splat(mesh.axes[k].bias)
    push.faces[0], push.own[0], push.before[0] = mesh.axes[k].faces + start, kicks, before
    push.bias = push.bias_before[0] = NULL
    if mesh.bias != NULL:
        push.bias = mesh.bias + start
        push.bias_before[0] = shifted(push.bias, place.behind[k])
    add_push(1, mesh.bias != NULL, False, &push, 0, mesh.n_steps * mesh.plane_size)


cdef inline void apply_force(Mesh mesh, index start, index n, real weight) noexcept nogil:
    """Move the frames by the regularizers' force, and clear it."""
    add_multiple(n, mesh.axes[0].faces + start, weight, mesh.force + start)
    memset(mesh.force + start, 0, n * sizeof(vec))
