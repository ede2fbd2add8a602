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
    cdef index run, part, first, n, i
    cdef int k
    weigh_stencil(n_axes, mesh, &stencil)
    for run in range(place.n_runs):
        mesh.enter_run(place, run)
        place_stencil(n_axes, mesh, place, &stencil)
        for k in range(n_axes):
            kick[k] = kicks.own[k] + place.within
        n = place.n
        if quadratic:
            for i in range(n):
                # This loop waits on arithmetic, so it has time to fetch what later pulls need.
                for k in range(n_axes):
                    prefetch_ahead(stencil.after[k] + i)
                project_quadratic(n_axes, weighted, &stencil, i, &cells)
                commit(n_axes, &cells, i, stencil.dual, kick, relaxation, reach)
            continue
        for part in range(count_chunks(place.n)):
            first = part * CHUNK
            n = min(<index> CHUNK, place.n - first)
            project_chunk(n_axes, mesh.q, &stencil, first, n, &chunk)
            for i in range(n):
                take_cells(n_axes, &chunk, i, &cells)
                commit(n_axes, &cells, first + i, stencil.dual, kick, relaxation, reach)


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
