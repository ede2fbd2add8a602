# The sums behind the objective and the residuals. They leave the iterate as it is.

cdef enum:
    MASS  # sigma v, at the prox's output
    ENERGY  # sigma J_p, times p / q
    CONTINUITY  # r^2
    DENSITY_GAP, MOMENTUM_GAP  # (projected dual - dual)^2
    DENSITY_SIZE, MOMENTUM_SIZE  # (sigma * average)^2
    DENSITY_IMBALANCE, MOMENTUM_IMBALANCE  # (adjoint average of the dual - gradient)^2
    DENSITY_FORCE, MOMENTUM_FORCE  # (adjoint average of the dual)^2
    N_SUMS


cdef void measure_cells(Mesh mesh, int block, Row* row, double* sums) noexcept nogil:
    cdef vec mass = splat(0), energy = splat(0), gap, size, new, term
    cdef vec* residual = mesh.spare_row(block, 1)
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
            dual, gap, size = stencil.dual[k] + first, splat(0), splat(0)
            for i in range(n):
                if k == 0:
                    new = chunk.height[i]
                else:
                    new = chunk.shrink[i] * chunk.trial[k][i]
                gap += (new - dual[i]) * (new - dual[i])
                term = chunk.trial[k][i] - dual[i]
                size += term * term
            sums[DENSITY_GAP + (k > 0)] += lane_sum(gap)
            sums[DENSITY_SIZE + (k > 0)] += lane_sum(size)
    sums[MASS] += lane_sum(mass)
    sums[ENERGY] += lane_sum(energy)
    diverge(mesh, row, 1, False, residual, mesh.spare_row(block, 0))
    size = splat(0)
    for i in range(mesh.n_vectors):
        size += residual[i] * residual[i]
    sums[CONTINUITY] += lane_sum(size)


cdef void measure_faces(Mesh mesh, int block, int k, Row* row, double* sums) noexcept nogil:
    cdef Axis* axis = &mesh.axes[k]
    cdef vec* dual = mesh.duals(k, row)
    cdef vec* dual_before = behind(axis, row, dual, mesh.spare_row(block, 0))
    cdef vec* potential = mesh.potentials(row)
    cdef vec* potential_before = behind(axis, row, potential, mesh.spare_row(block, 1))
    cdef vec* force = mesh.spare_row(block, 2)
    cdef vec* imbalance = mesh.spare_row(block, 3)
    cdef vec half = splat(0.5), slope = splat(axis.pull / (2 * axis.push))
    cdef vec force_squares = splat(0), imbalance_squares = splat(0)
    cdef vec* extra
    cdef index i
    for i in range(mesh.n_vectors):
        force[i] = half * (dual[i] + dual_before[i])
        imbalance[i] = force[i] - slope * (potential[i] - potential_before[i])
    if k == 0 and mesh.has_force:
        extra = mesh.forces(row)
        for i in range(mesh.n_vectors):
            imbalance[i] += extra[i]
            force[i] = vabs(force[i]) + vabs(extra[i])
            extra[i] = splat(0)
    close_walls(mesh, axis, force)
    close_walls(mesh, axis, imbalance)
    for i in range(mesh.n_vectors):
        force_squares += force[i] * force[i]
        imbalance_squares += imbalance[i] * imbalance[i]
    sums[DENSITY_FORCE + (k > 0)] += lane_sum(force_squares)
    sums[DENSITY_IMBALANCE + (k > 0)] += lane_sum(imbalance_squares)


cdef void measure_slab(Mesh mesh, int block, index slab, double* sums) noexcept nogil:
    cdef uint64_t saved = flush_subnormals()
    cdef index step, _
    cdef int k
    cdef Row row
    for step in range(mesh.n_steps):
        mesh.seek(&row, slab, step)
        for _ in range(mesh.n_rows):
            measure_cells(mesh, block, &row, sums)
            for k in range(mesh.n_axes):
                if is_free(&mesh.axes[k], &row):
                    measure_faces(mesh, block, k, &row, sums)
            mesh.advance(&row)
    restore_subnormals(saved)


def measure(Mesh mesh not None, double[:, ::1] sums not None):
    """Add each slab's sums to its row of `sums`, so that no total depends on the threads."""
    cdef int block, n = mesh.n_blocks
    cdef index slab
    if sums.shape[0] != mesh.n_slabs or sums.shape[1] < N_SUMS:
        raise ValueError(f"sums must have {mesh.n_slabs} rows of at least {<int> N_SUMS}")
    for block in prange(n, num_threads=n, schedule="static", nogil=True):
        for slab in range(share(mesh.n_slabs, block, n), share(mesh.n_slabs, block + 1, n)):
            measure_slab(mesh, block, slab, &sums[slab, 0])
