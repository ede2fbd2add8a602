# The dual step of one block, which also leaves the kicks for the push.


cdef inline unrolled commit(
    int n_axes, bint reflects, Cells* cells, index j, vec** dual, vec** kick, vec relaxation,
    vec reach,
) noexcept nogil:
    cdef vec old, change
    cdef int k
    for k in range(n_axes):
        old = dual[k][j]
        if reflects:
            dual[k][j] = projected(cells, k, 2) - old
        else:
            change = projected(cells, k, 1) - old
            dual[k][j], kick[k][j] = old + relaxation * change, old + reach * change


cdef inline unrolled project_runs(
    int n_axes, bint at_once, bint reflects, Mesh mesh, Place* place, Kicks* kicks
) noexcept nogil:
    cdef vec reach = splat(1 + mesh.theta), relaxation = splat(mesh.relaxation)
    cdef bint weighted = mesh.eases != NULL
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
        if at_once and weighted:
            for i in range(run.first, run.stop):
                project_quadratic(n_axes, True, &stencil, i, &cells)
                commit(n_axes, reflects, &cells, i, stencil.dual, kick, relaxation, reach)
        elif at_once:
            for i in range(run.first, run.stop):
                project_quadratic(n_axes, False, &stencil, i, &cells)
                commit(n_axes, reflects, &cells, i, stencil.dual, kick, relaxation, reach)
        first = run.first
        while not at_once and first < run.stop:
            n = min(<index> CHUNK, run.stop - first)
            project_chunk(n_axes, mesh.q, &stencil, first, n, &chunk)
            for i in range(n):
                take_cells(n_axes, &chunk, i, &cells)
                commit(n_axes, reflects, &cells, first + i, stencil.dual, kick, relaxation, reach)
            first += n


cdef inline unrolled project_axes(int n_axes, Mesh mesh, Place* place, Kicks* kicks) noexcept nogil:
    # A reflection need not be exact in float64, as its error vanishes faster than its move.
    if mesh.q == 2 and mesh.reflects:
        project_runs(n_axes, True, True, mesh, place, kicks)
    elif needs_one_step(mesh):
        project_runs(n_axes, True, False, mesh, place, kicks)
    else:
        project_runs(n_axes, False, mesh.reflects, mesh, place, kicks)


cdef void project_block(Mesh mesh, Place* place, Kicks* kicks) noexcept nogil:
    """Update a block's duals, and write its kicks."""
    if mesh.n_axes == 4:
        project_axes(4, mesh, place, kicks)
    elif mesh.n_axes == 3:
        project_axes(3, mesh, place, kicks)
    elif mesh.n_axes == 5:
        project_axes(5, mesh, place, kicks)
    else:
        project_runs(mesh.n_axes, False, mesh.reflects, mesh, place, kicks)
