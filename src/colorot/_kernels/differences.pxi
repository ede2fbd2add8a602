# The divergence of the faces and its adjoint, the gradient of the potential.

cdef struct FaceUpdate:
    # For each axis listed: faces += weight * (own +- before)
    int n_axes
    vec* faces[MAX_AXES]
    vec* own[MAX_AXES]
    vec* before[MAX_AXES]
    real weight[MAX_AXES]


cdef inline void add_axis(
    FaceUpdate* update, vec* faces, vec* own, vec* before, real weight
) noexcept nogil:
    cdef int k = update.n_axes
    update.faces[k], update.own[k], update.before[k], update.weight[k] = faces, own, before, weight
    update.n_axes += 1


cdef inline void add_pull(FaceUpdate* update, Mesh mesh, int k, Row* row, vec* spare) noexcept nogil:
    """List the potential's gradient on the faces before one row."""
    cdef Axis* axis = &mesh.axes[k]
    cdef vec* own = mesh.potentials(row)
    if is_free(axis, row):
        add_axis(update, mesh.faces(k, row), own, behind(axis, row, own, spare), axis.pull)


cdef inline void update_rows(
    int n_axes, index n, FaceUpdate* update, bint is_sum, index upcoming
) noexcept nogil:
    cdef vec* faces[MAX_AXES]
    cdef vec* own[MAX_AXES]
    cdef vec* before[MAX_AXES]
    cdef vec weight[MAX_AXES]
    cdef index i
    cdef int k
    # Local copies stay in registers across the stores.
    for k in range(n_axes):
        faces[k], own[k], before[k] = update.faces[k], update.own[k], update.before[k]
        weight[k] = splat(update.weight[k])
    for i in range(n):
        for k in range(n_axes):
            if is_sum:
                prefetch(shifted(faces[k] + i, upcoming))
                faces[k][i] += weight[k] * (own[k][i] + before[k][i])
            else:
                faces[k][i] += weight[k] * (own[k][i] - before[k][i])


cdef inline void update_faces(Mesh mesh, Row* row, FaceUpdate* update, bint is_sum) noexcept nogil:
    # A constant count lets the compiler unroll the usual cases, colour and grey.
    if update.n_axes == 4:
        update_rows(4, mesh.n_vectors, update, is_sum, 2 * mesh.plane_stride)
    elif update.n_axes == 3:
        update_rows(3, mesh.n_vectors, update, is_sum, 2 * mesh.plane_stride)
    else:
        update_rows(update.n_axes, mesh.n_vectors, update, is_sum, 2 * mesh.plane_stride)
    close_walls(mesh, &mesh.axes[mesh.n_axes - 1], mesh.faces(mesh.n_axes - 1, row))


cdef inline void add_differences(
    int n_axes, index n, vec** before, vec** after, vec* gain, bint add, vec* out, vec* upcoming, vec* upcoming2
) noexcept nogil:
    cdef index i
    cdef int k
    cdef vec total
    for i in range(n):
        prefetch(upcoming + i)
        prefetch(upcoming2 + i)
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
    cdef vec* upcoming = shifted(out, 2 * mesh.slab_stride + mesh.plane_stride)
    cdef int k
    for k in range(mesh.n_axes):
        before[k] = mesh.faces(k, row)
        after[k] = ahead(&mesh.axes[k], row, before[k], spare)
        gain[k] = splat(weight * mesh.axes[k].gain)
    if mesh.n_axes == 4:  # A constant count unrolls the usual case.
        add_differences(4, mesh.n_vectors, before, after, gain, add, out, upcoming, shifted(before[mesh.n_axes > 1], 2 * mesh.slab_stride + mesh.plane_stride))
    else:
        add_differences(mesh.n_axes, mesh.n_vectors, before, after, gain, add, out, upcoming, shifted(before[mesh.n_axes > 1], 2 * mesh.slab_stride + mesh.plane_stride))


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
                update_faces(mesh, &row, &update, False)
                mesh.advance(&row)


cdef void pull_steady_slabs(Mesh mesh, int block, index first, index stop) noexcept nogil:
    cdef index slab, step, _
    cdef int k
    cdef FaceUpdate update
    cdef Row row, steady
    for slab in range(first, stop):
        mesh.seek(&steady, slab, mesh.n_steps)
        for _ in range(mesh.n_rows):
            update.n_axes = 0
            for k in range(1, mesh.n_axes):
                add_pull(&update, mesh, k, &steady, mesh.spare_row(block, 0))
            row = steady
            for step in range(mesh.n_steps):
                row.offset -= mesh.plane_stride
                for k in range(update.n_axes):
                    update.faces[k] = shifted(update.faces[k], -mesh.plane_stride)
                update_faces(mesh, &row, &update, False)
            mesh.advance(&steady)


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
