# The divergence of the faces and its adjoint, the gradient of the potential.

cdef enum:
    PULL  # faces += weight * (own - before)
    PUSH  # faces += weight * (own + before)
    BIASED_PUSH  # and += bias_weight * (bias - bias_before)

cdef struct FaceUpdate:
    int n_axes
    vec* faces[MAX_AXES]
    vec* own[MAX_AXES]
    vec* before[MAX_AXES]
    real weight[MAX_AXES]
    vec* bias
    vec* bias_before[MAX_AXES]
    real bias_weight[MAX_AXES]


cdef inline void add_axis(
    FaceUpdate* update, vec* faces, vec* own, vec* before, real weight
) noexcept nogil:
    cdef int k = update.n_axes
    update.faces[k], update.own[k], update.before[k], update.weight[k] = faces, own, before, weight
    update.n_axes += 1


cdef inline void add_pull(
    FaceUpdate* update, Mesh mesh, int k, Row* row, vec* spare
) noexcept nogil:
    """List the potential's gradient on the faces before one row."""
    cdef Axis* axis = &mesh.axes[k]
    cdef vec* own = mesh.potentials(row)
    if is_free(axis, row):
        add_axis(update, mesh.faces(k, row), own, behind(axis, row, own, spare), axis.pull)


cdef inline void add_push(
    FaceUpdate* update, Mesh mesh, int k, Row* row, vec* kick, vec* before, vec* spare
) noexcept nogil:
    """List the kicks' adjoint average, and the bias's gradient, on the faces before one row."""
    cdef Axis* axis = &mesh.axes[k]
    if mesh.has_bias:
        update.bias_before[update.n_axes] = behind(axis, row, mesh.biases(row), spare)
        update.bias_weight[update.n_axes] = mesh.relaxation * mesh.bias_weight * axis.pull
    add_axis(update, mesh.faces(k, row), kick, before, -mesh.relaxation * axis.push)


cdef inline void update_rows(int n_axes, int kind, Mesh mesh, FaceUpdate* update) noexcept nogil:
    cdef FaceUpdate u  # A local copy stays in registers across the stores.
    cdef vec weight[MAX_AXES]
    cdef vec bias_weight[MAX_AXES]
    cdef vec change, bias = splat(0)
    cdef index i, upcoming = 2 * mesh.plane_stride
    cdef int k
    u.bias = update.bias if kind == BIASED_PUSH else NULL
    for k in range(n_axes):
        u.faces[k], u.own[k], u.before[k] = update.faces[k], update.own[k], update.before[k]
        weight[k] = splat(update.weight[k])
        if kind == BIASED_PUSH:
            u.bias_before[k] = update.bias_before[k]
            bias_weight[k] = splat(update.bias_weight[k])
    for i in range(mesh.n_vectors):
        if kind == BIASED_PUSH:
            bias = u.bias[i]
            prefetch(shifted(u.bias + i, upcoming))
        for k in range(n_axes):
            if kind == PULL:
                u.faces[k][i] += weight[k] * (u.own[k][i] - u.before[k][i])
                continue
            prefetch(shifted(u.faces[k] + i, upcoming))
            if kind == PUSH:
                u.faces[k][i] += weight[k] * (u.own[k][i] + u.before[k][i])
            else:
                # The two nearly cancel, so they meet before they meet the faces.
                change = bias_weight[k] * (bias - u.bias_before[k][i])
                u.faces[k][i] += weight[k] * (u.own[k][i] + u.before[k][i]) + change


cdef inline void update_faces(Mesh mesh, Row* row, FaceUpdate* update, int kind) noexcept nogil:
    # A constant count lets the compiler unroll the usual cases, colour and grey.
    if update.n_axes == 4:
        update_rows(4, kind, mesh, update)
    elif update.n_axes == 3:
        update_rows(3, kind, mesh, update)
    else:
        update_rows(update.n_axes, kind, mesh, update)
    close_walls(mesh, &mesh.axes[mesh.n_axes - 1], mesh.faces(mesh.n_axes - 1, row))


cdef inline void push_faces(Mesh mesh, Row* row, FaceUpdate* update) noexcept nogil:
    if mesh.has_bias:
        update.bias = mesh.biases(row)
        update_faces(mesh, row, update, BIASED_PUSH)
    else:
        update_faces(mesh, row, update, PUSH)


cdef inline void add_differences(
    int n_axes, index n, vec** before, vec** after, vec* gain, bint add, vec* out, index upcoming
) noexcept nogil:
    cdef index i
    cdef int k
    cdef vec total
    for i in range(n):
        # These two are first read a slab before the others.
        prefetch(shifted(out + i, upcoming))
        prefetch(shifted(before[n_axes > 1] + i, upcoming))
        total = gain[0] * (after[0][i] - before[0][i])
        for k in range(1, n_axes):
            total += gain[k] * (after[k][i] - before[k][i])
        if add:
            total += out[i]
        out[i] = total


cdef inline void diverge(
    Mesh mesh, Row* row, real weight, bint add, vec* out, vec* spare
) noexcept nogil:
    """Write, or add, `weight` times the continuity residual of one row."""
    cdef vec* before[MAX_AXES]
    cdef vec* after[MAX_AXES]
    cdef vec gain[MAX_AXES]
    cdef index upcoming = 2 * mesh.slab_stride + mesh.plane_stride
    cdef int k
    for k in range(mesh.n_axes):
        before[k] = mesh.faces(k, row)
        after[k] = ahead(&mesh.axes[k], row, before[k], spare)
        gain[k] = splat(weight * mesh.axes[k].gain)
    if mesh.n_axes == 4:  # A constant count unrolls the usual case.
        add_differences(4, mesh.n_vectors, before, after, gain, add, out, upcoming)
    else:
        add_differences(mesh.n_axes, mesh.n_vectors, before, after, gain, add, out, upcoming)


cdef void diverge_plane(
    Mesh mesh, int block, index slab, index step, real weight, bint add
) noexcept nogil:
    cdef index _
    cdef Row row
    mesh.seek(&row, slab, step)
    for _ in range(mesh.n_rows):
        diverge(mesh, &row, weight, add, mesh.potentials(&row), mesh.spare_row(block, 0))
        mesh.advance(&row)


cdef void diverge_slabs(Mesh mesh, int block, index first, index stop) noexcept nogil:
    cdef index slab, step
    for slab in range(first, stop):
        for step in range(mesh.n_steps):
            diverge_plane(mesh, block, slab, step, 1, False)


cdef void pull_slabs(Mesh mesh, int block, index first, index stop) noexcept nogil:
    cdef index slab, step, _
    cdef int k
    cdef FaceUpdate update
    cdef Row row
    for slab in range(first, stop):
        for step in range(mesh.n_steps):
            mesh.seek(&row, slab, step)
            for _ in range(mesh.n_rows):
                update.n_axes = 0
                for k in range(mesh.n_axes):
                    add_pull(&update, mesh, k, &row, mesh.spare_row(block, 0))
                update_faces(mesh, &row, &update, PULL)
                mesh.advance(&row)


ctypedef void (*SlabKernel)(Mesh, int, index, index) noexcept nogil


cdef void over_slabs(Mesh mesh, SlabKernel kernel) noexcept nogil:
    cdef int block, n = mesh.n_blocks
    cdef uint64_t saved
    for block in prange(n, num_threads=n, schedule="static"):
        saved = flush_subnormals()
        kernel(mesh, block, share(mesh.n_slabs, block, n), share(mesh.n_slabs, block + 1, n))
        restore_subnormals(saved)


def write_residual(Mesh mesh not None):
    """Overwrite the potential with the continuity residual of the faces."""
    with nogil:
        over_slabs(mesh, diverge_slabs)


def apply_potential(Mesh mesh not None):
    """Finish the primal step: add the potential's gradient to the faces."""
    with nogil:
        over_slabs(mesh, pull_slabs)
