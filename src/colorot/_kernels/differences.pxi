# The divergence of the faces and its adjoint, the gradient of the potential.
#
# Each loop takes the number of axes first. Called with a constant, it unrolls and keeps its
# pointers in registers; 4 is a colour image.


cdef inline unrolled add_gradient(
    int n_axes, index n, vec** faces, vec* weight, vec* potential, vec** neighbour
) noexcept nogil:
    cdef vec own
    cdef index i
    cdef int k
    for i in range(n):
        own = potential[i]
        for k in range(n_axes):
            faces[k][i] += weight[k] * (own - neighbour[k][i])


cdef inline unrolled pull_rows(
    int n_axes, Mesh mesh, int thread, index slab, index step, bint across
) noexcept nogil:
    cdef vec* faces[MAX_AXES]
    cdef vec* neighbour[MAX_AXES]
    cdef vec weight[MAX_AXES]
    cdef vec* spare = mesh.spare_row(thread, 0)
    cdef vec* sink = mesh.sink(thread)
    cdef vec* potential
    cdef Row row = mesh.seek(slab, step)
    cdef bint has_slabs = mesh.n_slabs > 1, next_step = step + 1 < mesh.n_steps
    cdef index _
    cdef int k
    for k in range(n_axes):
        weight[k] = splat(mesh.axes[k].pull)
        if leaves_plane(k, has_slabs):
            weight[k] = -weight[k]
    for _ in range(mesh.n_rows):
        potential = mesh.potentials(&row)
        for k in range(n_axes):
            faces[k] = mesh.faces(k, &row)
            if leaves_plane(k, has_slabs):
                neighbour[k] = shifted(potential, row.links.ahead[k])
                faces[k] = shifted(faces[k], row.links.ahead[k])
                if not (across if k else next_step):
                    faces[k] = sink
            else:
                neighbour[k] = mesh.behind(k, &row, potential, spare)
                if not is_free(k, &row):
                    faces[k] = sink
        add_gradient(n_axes, mesh.n_vectors, faces, weight, potential, neighbour)
        mesh.close_walls(&row)
        mesh.advance(&row)


cdef inline bint leaves_plane(int k, bint has_slabs) noexcept nogil:
    """Whether an axis is time or the slab axis."""
    return k == 0 or k == 1 and has_slabs


cdef void pull_plane(Mesh mesh, int thread, index slab, index step, bint across) noexcept nogil:
    """Add the potential's gradient to those faces of a plane's cells that no earlier plane has.

    `across` includes the faces toward the next slab.
    """
    if mesh.n_axes == 4:
        pull_rows(4, mesh, thread, slab, step, across)
    else:
        pull_rows(mesh.n_axes, mesh, thread, slab, step, across)


cdef void pull_seam(Mesh mesh, index slab) noexcept nogil:
    """Add the potential's gradient to the faces between a slab and the one before."""
    cdef Row row = mesh.seek(slab, 0)
    if mesh.n_slabs == 1 or not is_free(1, &row):
        return
    cdef vec weight = splat(mesh.axes[1].pull)
    cdef vec* faces = mesh.faces(1, &row)
    cdef vec* potential = mesh.potentials(&row)
    cdef vec* neighbour = mesh.behind(1, &row, potential, NULL)
    cdef index n = mesh.n_steps * mesh.n_rows * mesh.n_vectors
    add_gradient(1, n, &faces, &weight, potential, &neighbour)


cdef inline unrolled diverge_rows(
    int n_axes, bint has_slabs, bint add, Mesh mesh, int thread, Row row, real weight, vec* out
) noexcept nogil:
    cdef vec* before[MAX_AXES]
    cdef vec* after[MAX_AXES]
    cdef vec gain[MAX_AXES]
    cdef vec total
    cdef vec* spare = mesh.spare_row(thread, 0)
    cdef index n = mesh.n_vectors, i, _
    cdef int k
    for k in range(n_axes):
        gain[k] = splat(weight * mesh.axes[k].gain)
    for _ in range(mesh.n_rows):
        for k in range(n_axes):
            before[k] = mesh.faces(k, &row)
            after[k] = mesh.ahead(k, &row, before[k], spare)
        for i in range(n):
            total = gain[0] * (after[0][i] - before[0][i])
            for k in range(1 + has_slabs, n_axes):
                total += gain[k] * (after[k][i] - before[k][i])
            out[i] = out[i] + total if add else total
        out += n
        mesh.advance(&row)


cdef void diverge_within_slab(
    Mesh mesh, int thread, index slab, index step, real weight, bint add, vec* out
) noexcept nogil:
    """Write, or add, `weight` times a plane's continuity residual but for the slab axis's term."""
    cdef Row row = mesh.seek(slab, step)
    if mesh.n_axes == 4 and mesh.n_slabs > 1:
        diverge_rows(4, True, add, mesh, thread, row, weight, out)
    else:
        diverge_rows(mesh.n_axes, mesh.n_slabs > 1, add, mesh, thread, row, weight, out)


cdef void diverge_across_slabs(
    Mesh mesh, index slab, index step, real weight, vec* out
) noexcept nogil:
    """Add the slab axis's term."""
    if mesh.n_slabs == 1:
        return
    cdef Row row = mesh.seek(slab, step)
    cdef vec gain = splat(weight * mesh.axes[1].gain)
    cdef vec* before = mesh.faces(1, &row)
    cdef vec* after = mesh.ahead(1, &row, before, NULL)
    cdef index i
    for i in range(mesh.n_rows * mesh.n_vectors):
        out[i] += gain * (after[i] - before[i])


cdef void diverge_plane(
    Mesh mesh, int thread, index slab, index step, real weight, vec* out
) noexcept nogil:
    """Write `weight` times the continuity residual of one plane."""
    diverge_within_slab(mesh, thread, slab, step, weight, False, out)
    diverge_across_slabs(mesh, slab, step, weight, out)


cdef void diverge_slabs(Mesh mesh, int thread, index first, index stop) noexcept nogil:
    cdef index slab, step
    for slab in range(first, stop):
        for step in range(mesh.n_steps):
            diverge_plane(mesh, thread, slab, step, 1, mesh.potential_plane(slab, step))


cdef void pull_slabs(Mesh mesh, int thread, index first, index stop) noexcept nogil:
    cdef index slab, step
    pull_seam(mesh, first)
    for slab in range(first, stop):
        for step in range(mesh.n_steps):
            pull_plane(mesh, thread, slab, step, slab + 1 < stop)


ctypedef void (*SlabKernel)(Mesh, int, index, index) noexcept nogil


cdef void over_slabs(Mesh mesh, SlabKernel kernel) noexcept nogil:
    cdef int part
    cdef uint64_t saved
    for part in prange(mesh.n_ranges, num_threads=mesh.n_threads, schedule="dynamic"):
        saved = flush_subnormals()
        kernel(mesh, threadid(), mesh.ranges[part], mesh.ranges[part + 1])
        restore_subnormals(saved)


def write_residual(Mesh mesh not None):
    """Overwrite the potential with the continuity residual of the faces."""
    with nogil:
        over_slabs(mesh, diverge_slabs)


def apply_potential(Mesh mesh not None):
    """Finish the primal step: add the potential's gradient to the faces."""
    with nogil:
        over_slabs(mesh, pull_slabs)
