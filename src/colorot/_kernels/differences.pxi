# The divergence of the faces and its adjoint, the gradient of the potential.

cdef inline void pull_faces(Mesh mesh, int k, Row* row, vec* spare) noexcept nogil:
    """Add the potential's gradient to the faces before one row."""
    cdef Axis* axis = &mesh.axes[k]
    if not is_free(axis, row):
        return
    cdef vec* faces = mesh.faces(k, row)
    cdef vec* here = mesh.potentials(row)
    cdef vec* before = behind(axis, row, here, spare)
    cdef vec pull = splat(axis.pull)
    cdef index i
    for i in range(mesh.n_vectors):
        faces[i] += pull * (here[i] - before[i])
    close_walls(mesh, axis, faces)


cdef inline void add_differences(
    int n_axes, index n, vec** before, vec** after, vec* gain, bint add, vec* out
) noexcept nogil:
    cdef index i
    cdef int k
    cdef vec total
    for i in range(n):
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
    cdef int k
    for k in range(mesh.n_axes):
        before[k] = mesh.faces(k, row)
        after[k] = ahead(&mesh.axes[k], row, before[k], spare)
        gain[k] = splat(weight * mesh.axes[k].gain)
    if mesh.n_axes == 4:  # A constant count unrolls the usual case.
        add_differences(4, mesh.n_vectors, before, after, gain, add, out)
    else:
        add_differences(mesh.n_axes, mesh.n_vectors, before, after, gain, add, out)


cdef void diverge_slabs(Mesh mesh, int block, index first, index stop) noexcept nogil:
    cdef index slab, step, _
    cdef Row row
    for slab in range(first, stop):
        for step in range(mesh.n_steps):
            mesh.seek(&row, slab, step)
            for _ in range(mesh.n_rows):
                diverge(mesh, &row, 1, False, mesh.potentials(&row), mesh.spare_row(block, 0))
                mesh.advance(&row)


cdef void pull_slabs(Mesh mesh, int block, index first, index stop) noexcept nogil:
    cdef index slab, step, _
    cdef int k
    cdef Row row
    for slab in range(first, stop):
        for step in range(mesh.n_steps):
            mesh.seek(&row, slab, step)
            for _ in range(mesh.n_rows):
                for k in range(mesh.n_axes):
                    pull_faces(mesh, k, &row, mesh.spare_row(block, 0))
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
