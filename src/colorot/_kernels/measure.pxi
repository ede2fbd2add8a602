# The sums behind the objective and the primal residual. They leave the iterate as it is.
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


cdef void measure_row(Mesh mesh, int block, Row* row, vec* sums) noexcept nogil:
    cdef vec mass = splat(0), energy = mass, gap = mass, priced = mass, size = mass, new, term
    cdef vec* dual
    cdef Stencil stencil
    cdef Chunk chunk
    cdef index part, first, n, i
    cdef int k
    place_stencil(mesh, row, mesh.spare_row(block, 0), &stencil)
    for part in range(count_chunks(mesh)):
        first = part * CHUNK
        n = min(<index> CHUNK, mesh.n_vectors - first)
        project_chunk(mesh, &stencil, first, n, &chunk)
        for i in range(n):
            term = chunk.trial[0][i] - chunk.height[i]
            mass += term
            energy -= term * chunk.height[i]
        for k in range(mesh.n_axes):
            dual = stencil.dual[k] + first
            for i in range(n):
                if k == 0:
                    new = chunk.height[i]
                else:
                    new = chunk.shrink[i] * chunk.trial[k][i]
                prefetch(shifted(dual + i, mesh.plane_stride))
                term = new - dual[i]
                gap += term * term
                priced += new * term
                term = chunk.trial[k][i] - dual[i]
                size += term * term
    sums[MASS] += mass
    sums[ENERGY] += energy
    sums[GAP] += gap
    sums[PRICED_GAP] += priced
    sums[SIZE] += size


cdef void measure_continuity(Mesh mesh, int block, Row* row, vec* sums) noexcept nogil:
    cdef vec* residual = mesh.spare_row(block, 1)
    cdef vec total = splat(0)
    cdef index i
    diverge(mesh, row, 1, False, residual, mesh.spare_row(block, 0))
    for i in range(mesh.n_vectors):
        total += residual[i] * residual[i]
    sums[CONTINUITY] += total


cdef void measure_slab(
    Mesh mesh, int block, index slab, bint continuity, double* totals
) noexcept nogil:
    cdef uint64_t saved = flush_subnormals()
    cdef vec sums[N_SUMS]
    cdef index step, _
    cdef int k
    cdef Row row
    for step in range(mesh.n_steps):
        for k in range(N_SUMS):
            sums[k] = splat(0)
        mesh.seek(&row, slab, step)
        for _ in range(mesh.n_rows):
            measure_row(mesh, block, &row, sums)
            if continuity:
                measure_continuity(mesh, block, &row, sums)
            mesh.advance(&row)
        for k in range(N_SUMS):
            totals[k] += lane_sum(sums[k])
    restore_subnormals(saved)


def measure(Mesh mesh not None, *, bint continuity):
    """Return the sums. Each slab has its own, so that no total depends on the threads."""
    cdef double[:, ::1] totals = aligned_zeros((mesh.n_slabs, N_SUMS), "float64")
    cdef int block, n = mesh.n_blocks
    cdef index slab
    for block in prange(n, num_threads=n, schedule="static", nogil=True):
        for slab in range(share(mesh.n_slabs, block, n), share(mesh.n_slabs, block + 1, n)):
            measure_slab(mesh, block, slab, continuity, &totals[slab, 0])
    return totals.base.sum(axis=0).tolist()
