# The dual step of one block. It leaves the extrapolated duals, the kicks, for the push.

cdef struct Kicks:
    vec* own[MAX_AXES]  # a block for each axis
    vec* earlier[3]  # on the outer axes, those of the cells behind


cdef inline unrolled commit(
    int n_axes, Cells* cells, index j, vec** dual, vec** kick, vec relaxation, vec reach
) noexcept nogil:
    cdef vec old, change
    cdef int k
    for k in range(n_axes):
        old = dual[k][j]
        change = projected(cells, k) - old
        dual[k][j], kick[k][j] = old + relaxation * change, old + reach * change


cdef inline unrolled project_runs(
    int n_axes, bint quadratic, bint weighted, Mesh mesh, Place* place, Kicks* kicks
) noexcept nogil:
    cdef vec reach = splat(1 + mesh.theta), relaxation = splat(mesh.relaxation)
    cdef vec* kick[MAX_AXES]
    cdef Stencil stencil
    cdef Cells cells
    cdef Chunk chunk
    cdef Run run
    cdef index first, n, i, j
    cdef int k
    place_stencil(n_axes, mesh, place, &stencil)
    for k in range(n_axes):
        kick[k] = kicks.own[k]
    for j in range(place.n_runs):
        run = enter_run(mesh, place, j, &stencil)
        if quadratic:
            for i in range(run.first, run.stop):
                # This loop waits on arithmetic, so it has time to fetch what later pulls need.
                for k in range(n_axes):
                    prefetch_ahead(stencil.after[k] + i)
                project_quadratic(n_axes, weighted, &stencil, i, &cells)
                commit(n_axes, &cells, i, stencil.dual, kick, relaxation, reach)
            continue
        first = run.first
        while first < run.stop:
            n = min(<index> CHUNK, run.stop - first)
            project_chunk(n_axes, mesh.q, &stencil, first, n, &chunk)
            for i in range(n):
                take_cells(n_axes, &chunk, i, &cells)
                commit(n_axes, &cells, first + i, stencil.dual, kick, relaxation, reach)
            first += n


cdef void project_block(Mesh mesh, Place* place, Kicks* kicks) noexcept nogil:
    """Update a block's duals, and write its kicks."""
    cdef bint weighted = mesh.eases != NULL
    if mesh.n_axes == 4 and mesh.q != 2:
        project_runs(4, False, weighted, mesh, place, kicks)
    elif mesh.n_axes == 4 and not weighted:
        project_runs(4, True, False, mesh, place, kicks)
    elif mesh.n_axes == 4:
        project_runs(4, True, True, mesh, place, kicks)
    elif mesh.n_axes == 3 and mesh.q == 2:
        project_runs(3, True, weighted, mesh, place, kicks)
    elif mesh.n_axes == 5 and mesh.q == 2:
        project_runs(5, True, weighted, mesh, place, kicks)
    else:
        project_runs(mesh.n_axes, False, weighted, mesh, place, kicks)
