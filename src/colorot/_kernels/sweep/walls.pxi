# The dual block that holds the momentum on a wall's faces at zero.
#
# The prox only makes the mean of two opposite faces vanish there, and they could cancel. Vectors
# without a closed face are skipped, so their duals are never fetched.


cdef inline vec* eases_behind(Mesh mesh, Place* place, int k) noexcept nogil:
    cdef vec* eases = mesh.eases_at(place)
    if k < mesh.n_outer:  # Their pencils are shorter than the fields'.
        return shifted(eases, place.behind[k] // (mesh.n_steps + 1) * mesh.ease_planes)
    return mesh.behind(k, place, eases, 0)


cdef void push_walls(Mesh mesh, Place* place, int k) noexcept nogil:
    """Take the dual step on the closed faces behind a run, and push them. Call before others do."""
    cdef vec* here = mesh.eases_at(place)
    cdef vec* before = eases_behind(mesh, place, k)
    cdef vec* faces = mesh.faces(k, place)
    cdef vec* duals = mesh.axes[k].wall_duals + place.offset
    cdef vec lift = splat(2 * mesh.wall_share * mesh.axes[k].lift), reach = splat(1 + mesh.theta)
    cdef vec weight = splat(-2 * mesh.relaxation * mesh.axes[k].push)
    cdef vec relaxation = splat(mesh.relaxation), ease, change, old
    cdef index i
    for i in range(place.n):
        ease = vmin(here[i], before[i])
        if any_positive(splat(LEAST_EASE) - ease):
            prefetch(duals + i + mesh.plane_size)
            old, change = duals[i], if_positive(ease, splat(0), lift * faces[i])
            duals[i] = old + relaxation * change
            faces[i] += weight * (old + reach * change)


cdef double leak(Mesh mesh, Place* place) noexcept nogil:
    """The mass that crosses the closed faces behind a run, or lies in its walls."""
    cdef vec* here = mesh.eases_at(place)
    cdef vec* before
    cdef vec* faces = mesh.faces(0, place)
    cdef vec total = splat(0), gain
    cdef index i
    cdef int k
    for i in range(place.n):
        total += if_positive(here[i], splat(0), vabs(faces[i] + faces[i + mesh.plane_size]))
    total *= splat(0.5)
    for k in range(mesh.n_axes):
        if mesh.axes[k].wall_duals != NULL:
            before, faces = eases_behind(mesh, place, k), mesh.faces(k, place)
            gain = splat(mesh.axes[k].gain)
            for i in range(place.n):
                total += if_positive(vmin(here[i], before[i]), splat(0), gain * vabs(faces[i]))
    return lane_sum(total)
