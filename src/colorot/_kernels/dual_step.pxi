# The dual step of one plane. It leaves the extrapolated duals, the kicks, for the push.

cdef struct Kicks:
    vec* own[MAX_AXES]  # a plane for each axis
    vec* earlier[2]  # time's of the step before, and the slab axis's of the slab before


cdef inline unrolled commit(
    int n_axes, Cells* cells, index j, vec** dual, vec** kick, vec relaxation, vec reach
) noexcept nogil:
    cdef vec old, change
    cdef int k
    for k in range(n_axes):
        old = dual[k][j]
        change = projected(cells, k) - old
        dual[k][j], kick[k][j] = old + relaxation * change, old + reach * change


cdef inline unrolled project_rows(
    int n_axes, Mesh mesh, int thread, index slab, index step, Kicks* kicks
) noexcept nogil:
    cdef vec reach = splat(1 + mesh.theta), relaxation = splat(mesh.relaxation)
    cdef vec* spare = mesh.spare_row(thread, 0)
    cdef vec* kick[MAX_AXES]
    cdef Row row = mesh.seek(slab, step)
    cdef Stencil stencil
    cdef vec* next_potential
    cdef Cells cells
    cdef Cells chunk[CHUNK]
    cdef index n_vectors = mesh.n_vectors, r, part, first, n, i
    cdef int k
    for r in range(mesh.n_rows):
        place_stencil(n_axes, mesh, &row, spare, &stencil)
        for k in range(n_axes):
            kick[k] = kicks.own[k] + r * n_vectors
        next_potential = shifted(mesh.potentials(&row), mesh.slab_stride)
        if mesh.q == 2:
            for i in range(n_vectors):
                # This loop waits on arithmetic, so it has time to fetch what later pulls need.
                for k in range(n_axes):
                    prefetch_ahead(stencil.after[k] + i)
                prefetch_ahead(next_potential + i)
                project_quadratic(n_axes, &stencil, i, &cells)
                commit(n_axes, &cells, i, stencil.dual, kick, relaxation, reach)
        else:
            for part in range(count_chunks(n_vectors)):
                first = part * CHUNK
                n = min(<index> CHUNK, n_vectors - first)
                project_power(n_axes, mesh.q, &stencil, first, n, chunk)
                for i in range(n):
                    commit(n_axes, &chunk[i], first + i, stencil.dual, kick, relaxation, reach)
        mesh.advance(&row)


cdef void project_plane(Mesh mesh, int thread, index slab, index step, Kicks* kicks) noexcept nogil:
    """Update a plane's duals, and write its kicks."""
    if mesh.n_axes == 4:
        project_rows(4, mesh, thread, slab, step, kicks)
    else:
        project_rows(mesh.n_axes, mesh, thread, slab, step, kicks)
