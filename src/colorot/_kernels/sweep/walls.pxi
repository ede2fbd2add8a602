# The dual block that holds the momentum on a wall's faces at zero.
#
# The prox only makes the mean of two opposite faces vanish there, and they could cancel. Vectors
# without a closed face are skipped, so their duals are never fetched.


cdef inline vec* eases_behind(Mesh mesh, Place* place, int k, Run* run) noexcept nogil:
    cdef vec* eases = mesh.eases_at(place)
    if k < mesh.n_outer:  # Their pencils are shorter than the fields'.
        return shifted(eases, place.behind[k] // (mesh.n_steps + 1) * mesh.ease_planes)
    if k == mesh.channel_axis:
        return shifted(eases, run.behind)
    return mesh.behind(k, place, eases, 0)


cdef void push_walls(Mesh mesh, Place* place, int k) noexcept nogil:
    """Take the dual step on the closed faces behind a block, and push them before others do."""
    cdef vec* here = mesh.eases_at(place)
    cdef vec* before
    cdef vec* faces = mesh.faces(k, place)
    cdef vec* duals = mesh.axes[k].wall_duals + place.start
    cdef vec lift = splat(2 * mesh.wall_share * mesh.axes[k].lift), reach = splat(1 + mesh.theta)
    cdef vec weight = splat(-2 * mesh.relaxation * mesh.axes[k].push)
    cdef vec relaxation = splat(mesh.relaxation), ease, change, old
    cdef index i, j, size = place.size
    cdef Run run
    for j in range(mesh.count_runs(place, k)):
        run = mesh.run_along(place, k, j)
        before = eases_behind(mesh, place, k, &run)
        for i in range(run.first, run.stop):
            ease = vmin(here[i], before[i])
            if any_positive(splat(LEAST_EASE) - ease):
                prefetch(duals + i + size)
                old, change = duals[i], if_positive(ease, splat(0), lift * faces[i])
                duals[i] = old + relaxation * change
                faces[i] += weight * (old + reach * change)


cdef double leak(Mesh mesh, Place* place) noexcept nogil:
    """The mass that crosses the closed faces behind a block, or lies in its walls."""
    cdef vec* here = mesh.eases_at(place)
    cdef vec* before
    cdef vec* faces = mesh.faces(0, place)
    cdef vec total = splat(0), gain
    cdef index i, j
    cdef int k
    cdef Run run
    for i in range(place.size):
        total += if_positive(here[i], splat(0), vabs(faces[i] + faces[i + mesh.plane_size]))
    total *= splat(0.5)
    for k in range(mesh.n_axes):
        faces, gain = mesh.faces(k, place), splat(mesh.axes[k].gain)
        for j in range(mesh.count_runs(place, k) if mesh.axes[k].wall_duals != NULL else 0):
            run = mesh.run_along(place, k, j)
            before = eases_behind(mesh, place, k, &run)
            for i in range(run.first, run.stop):
                total += if_positive(vmin(here[i], before[i]), splat(0), gain * vabs(faces[i]))
    return lane_sum(total)
