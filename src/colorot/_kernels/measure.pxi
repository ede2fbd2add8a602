# The sums behind the objective and the primal residual.
#
# The prox's output is (u, v) = average(x) - change / sigma, where change = projected dual - dual.

cdef enum:
    MASS  # sigma v
    ENERGY  # sigma J_p (p - 1)
    GAP  # change^2
    PRICED_GAP  # projected dual . change
    SIZE  # (sigma average(x))^2
    CONTINUITY  # r^2
    N_SUMS


cdef inline unrolled add_up(
    int n_axes, Cells* cells, index j, vec** dual, vec* sums
) noexcept nogil:
    cdef vec new, old, term = cells.trial[0] - cells.height
    cdef int k
    sums[<int> MASS] += term
    sums[<int> ENERGY] -= term * cells.height
    for k in range(n_axes):
        new, old = projected(cells, k), dual[k][j]
        term = new - old
        sums[<int> GAP] += term * term
        sums[<int> PRICED_GAP] += new * term
        term = cells.trial[k] - old
        sums[<int> SIZE] += term * term


cdef inline unrolled measure_rows(
    int n_axes, Mesh mesh, int thread, index slab, index step, double* totals
) noexcept nogil:
    cdef vec sums[CONTINUITY]
    cdef vec* spare = mesh.spare_row(thread, 0)
    cdef Row row = mesh.seek(slab, step)
    cdef Stencil stencil
    cdef Cells cells
    cdef Cells chunk[CHUNK]
    cdef index n_vectors = mesh.n_vectors, part, first, n, i, _
    cdef int k
    for k in range(CONTINUITY):
        sums[k] = splat(0)
    for _ in range(mesh.n_rows):
        place_stencil(n_axes, mesh, &row, spare, &stencil)
        if mesh.q == 2:
            for i in range(n_vectors):
                project_quadratic(n_axes, &stencil, i, &cells)
                add_up(n_axes, &cells, i, stencil.dual, sums)
        else:
            for part in range(count_chunks(n_vectors)):
                first = part * CHUNK
                n = min(<index> CHUNK, n_vectors - first)
                project_power(n_axes, mesh.q, &stencil, first, n, chunk)
                for i in range(n):
                    add_up(n_axes, &chunk[i], first + i, stencil.dual, sums)
        mesh.advance(&row)
    for k in range(CONTINUITY):
        totals[k] += lane_sum(sums[k])


cdef double squared_residual(
    Mesh mesh, int thread, index slab, index step, vec* residual
) noexcept nogil:
    cdef vec total = splat(0)
    cdef index i
    diverge_plane(mesh, thread, slab, step, 1, residual)
    for i in range(mesh.n_rows * mesh.n_vectors):
        total += residual[i] * residual[i]
    return lane_sum(total)


cdef void measure_slab(
    Mesh mesh, int thread, index slab, bint pull, bint across, vec* residual, double* totals
) noexcept nogil:
    cdef uint64_t saved = flush_subnormals()
    cdef index step
    for step in range(mesh.n_steps):
        if pull:
            pull_plane(mesh, thread, slab, step, across)
        if mesh.n_axes == 4:
            measure_rows(4, mesh, thread, slab, step, totals)
        else:
            measure_rows(mesh.n_axes, mesh, thread, slab, step, totals)
        if residual != NULL:
            totals[<int> CONTINUITY] += squared_residual(mesh, thread, slab, step, residual)
    restore_subnormals(saved)


cdef void pull_first_seam(Mesh mesh, int thread, index first, index stop) noexcept nogil:
    pull_seam(mesh, first)


def measure(Mesh mesh not None, *, bint pending, bint continuity):
    """Return the sums, after applying the potential on the way if it is `pending`.

    Each slab has its own sums, so that no total depends on the threads.
    """
    cdef double[:, ::1] totals = aligned_zeros((mesh.n_slabs, N_SUMS), "float64")
    cdef real[:, ::1] planes = aligned_zeros((mesh.n_threads, mesh.plane_stride), DTYPE)
    cdef int part, thread
    cdef index slab, stop
    cdef vec* residual
    if pending:
        over_slabs(mesh, pull_first_seam)
    for part in prange(mesh.n_ranges, num_threads=mesh.n_threads, schedule="dynamic", nogil=True):
        thread, stop = threadid(), mesh.ranges[part + 1]
        residual = <vec*> &planes[thread, 0] if continuity else NULL
        for slab in range(mesh.ranges[part], stop):
            measure_slab(mesh, thread, slab, pending, slab + 1 < stop, residual, &totals[slab, 0])
    return totals.base.sum(axis=0).tolist()
