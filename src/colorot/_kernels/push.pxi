# The explicit half of the primal step: the kicks' adjoint average moves the faces.

cdef struct Push:
    vec* faces[MAX_AXES]
    vec* own[MAX_AXES]
    vec* before[MAX_AXES]
    vec weight[MAX_AXES]
    vec* bias
    vec* bias_before[MAX_AXES]
    vec bias_weight[MAX_AXES]


cdef inline void weigh_push(Mesh mesh, int k, Push* push, int slot) noexcept nogil:
    push.weight[slot] = splat(-mesh.relaxation * mesh.axes[k].push)
    push.bias_weight[slot] = splat(mesh.relaxation * mesh.bias_weight * mesh.axes[k].pull)


cdef inline unrolled add_push(int n_axes, bint biased, Push* p, index n) noexcept nogil:
    """Add the kicks' adjoint average, and the bias's gradient, to `n` vectors of faces."""
    cdef vec bias = splat(0), change
    cdef index i
    cdef int k
    for i in range(n):
        if biased:
            bias = p.bias[i]
            prefetch_ahead(p.bias + i)
        for k in range(n_axes):
            if biased:
                # The two nearly cancel, so they meet before they meet the faces.
                change = p.bias_weight[k] * (bias - p.bias_before[k][i])
                p.faces[k][i] += p.weight[k] * (p.own[k][i] + p.before[k][i]) + change
            else:
                p.faces[k][i] += p.weight[k] * (p.own[k][i] + p.before[k][i])


cdef inline unrolled push_rows(
    int n_axes, bint biased, Mesh mesh, int thread, Row row, Kicks* kicks, bint across
) noexcept nogil:
    cdef vec* spare = mesh.spare_row(thread, 0)
    cdef vec* bias_spare = mesh.spare_row(thread, 1)
    cdef vec* sink = mesh.sink(thread)
    cdef bint has_slabs = mesh.n_slabs > 1
    cdef index n = mesh.n_vectors, r
    cdef Push push
    cdef int k
    for k in range(n_axes):
        weigh_push(mesh, k, &push, k)
    for r in range(mesh.n_rows):
        if biased:
            push.bias = mesh.biases(&row)
        for k in range(n_axes):
            push.faces[k], push.own[k] = mesh.faces(k, &row), kicks.own[k] + r * n
            if not is_free(k, &row) or k == 1 and has_slabs and not across:
                push.faces[k] = sink
            if leaves_plane(k, has_slabs):
                push.before[k] = kicks.earlier[k] + r * n
            else:
                push.before[k] = mesh.behind(k, &row, push.own[k], spare)
            if biased:
                push.bias_before[k] = mesh.behind(k, &row, push.bias, bias_spare)
        add_push(n_axes, biased, &push, n)
        mesh.close_walls(&row)
        mesh.advance(&row)


cdef void push_plane(
    Mesh mesh, int thread, index slab, index step, Kicks* kicks, bint across
) noexcept nogil:
    """Push the faces before a plane's cells. `across` includes those toward the slab before."""
    cdef Row row = mesh.seek(slab, step)
    if mesh.has_force and step > 0:
        absorb_force(mesh.n_rows * mesh.n_vectors, mesh.forces(&row), kicks.earlier[0])
    if mesh.n_axes == 4 and mesh.has_bias:
        push_rows(4, True, mesh, thread, row, kicks, across)
    elif mesh.n_axes == 4:
        push_rows(4, False, mesh, thread, row, kicks, across)
    else:
        push_rows(mesh.n_axes, mesh.has_bias, mesh, thread, row, kicks, across)


cdef void push_between_slabs(
    Mesh mesh, index slab, index step, vec* own, vec* before
) noexcept nogil:
    """Push the faces that `push_plane` leaves without `across`."""
    cdef Row row = mesh.seek(slab, step)
    cdef Push push
    if not is_free(1, &row):
        return
    weigh_push(mesh, 1, &push, 0)
    push.faces[0], push.own[0], push.before[0] = mesh.faces(1, &row), own, before
    if mesh.has_bias:
        push.bias = mesh.biases(&row)
        push.bias_before[0] = mesh.behind(1, &row, push.bias, NULL)
    add_push(1, mesh.has_bias, &push, mesh.n_rows * mesh.n_vectors)


cdef inline void absorb_force(index n, vec* force, vec* kick) noexcept nogil:
    """Let the regularizers' force ride on the previous step's kick, and clear it."""
    cdef index i
    for i in range(n):
        kick[i] += force[i] + force[i]  # `push` holds the average's half.
        force[i] = splat(0)
