# The pull: the potential's gradient moves the faces, which finishes the previous primal step.
#
# Each loop of the sweep takes the number of axes first. Called with a constant, it unrolls and
# keeps its pointers in registers: 3 is a grey image, 4 a colour image or a volume.


cdef inline unrolled add_gradient(
    int n_axes, index n, vec** faces, vec* weight, vec* potential, vec** neighbour
) noexcept nogil:
    cdef vec here
    cdef index i
    cdef int k
    for i in range(n):
        here = potential[i]
        for k in range(n_axes):
            faces[k][i] += weight[k] * (here - neighbour[k][i])


cdef inline unrolled pull_runs(int n_axes, Mesh mesh, Place* place, bint* onward) noexcept nogil:
    cdef vec* faces[MAX_AXES]
    cdef vec* neighbour[MAX_AXES]
    cdef vec weight[MAX_AXES]
    cdef vec* potential
    cdef index run
    cdef int k
    for k in range(n_axes):
        weight[k] = splat(-mesh.axes[k].pull if k < mesh.n_outer else mesh.axes[k].pull)
    for run in range(place.n_runs):
        mesh.enter_run(place, run)
        potential = mesh.potential + place.offset
        for k in range(n_axes):
            faces[k], neighbour[k] = mesh.faces(k, place), potential
            if not (onward[k] if k < mesh.n_outer else place.has_previous[k]):
                faces[k] = mesh.sink(place)
            elif k < mesh.n_outer:
                faces[k] = shifted(faces[k], place.ahead[k])
                neighbour[k] = shifted(potential, place.ahead[k])
            elif k == mesh.source_axis:
                neighbour[k] = mesh.outside
            else:
                neighbour[k] = mesh.behind(k, place, potential, 0)
        add_gradient(n_axes, place.n, faces, weight, potential, neighbour)
        mesh.close_ends(place)


cdef void pull_block(Mesh mesh, Place* place, bint* onward) noexcept nogil:
    """Pull the faces inside a block, and those ahead of it on the outer axes that are `onward`."""
    if mesh.n_axes == 4:
        pull_runs(4, mesh, place, onward)
    elif mesh.n_axes == 3:
        pull_runs(3, mesh, place, onward)
    elif mesh.n_axes == 5:
        pull_runs(5, mesh, place, onward)
    else:
        pull_runs(mesh.n_axes, mesh, place, onward)


cdef void pull_seam(Mesh mesh, Place* place, int k) noexcept nogil:
    """Pull the faces behind a whole pencil on an outer axis."""
    cdef index start = mesh.pencil_start(place.pencil)
    cdef vec weight = splat(mesh.axes[k].pull)
    cdef vec* faces = mesh.axes[k].faces + start
    cdef vec* potential = mesh.potential + start
    cdef vec* neighbour = shifted(potential, place.behind[k])
    if place.has_previous[k]:
        add_gradient(1, mesh.n_steps * mesh.plane_size, &faces, &weight, potential, &neighbour)
