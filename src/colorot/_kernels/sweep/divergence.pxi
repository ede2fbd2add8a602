# The continuity residual, which is the right-hand side of the linear system.
#
# In a sweep, the faces toward later pencils are not ready when a block is. So each block adds the
# slab axis's term to the slab before, and hands the flux behind it on the middle axis back.


cdef inline vec* faces_ahead(Mesh mesh, Place* place, int k) noexcept nogil:
    return mesh.zeros if k == mesh.source_axis else mesh.ahead(k, place, mesh.faces(k, place), 0)


cdef inline unrolled diverge_runs(
    int n_axes, int n_outer, Mesh mesh, Place* place, bint* backward, vec* base
) noexcept nogil:
    cdef vec* out = mesh.potential + place.start
    cdef vec* before[MAX_AXES]
    cdef vec* after[MAX_AXES]
    cdef vec* behind[3]
    cdef vec gain[MAX_AXES]
    cdef vec total
    cdef bint far = mesh.slabs_are_far
    cdef index j, i
    cdef int k, c = mesh.channel_axis
    cdef Run run
    for k in range(n_axes):
        gain[k], before[k] = splat(mesh.axes[k].gain), mesh.faces(k, place)
        if not 0 < k < n_outer:
            after[k] = faces_ahead(mesh, place, k)
        elif backward[k]:
            after[k], before[k] = before[k], shifted(before[k], place.behind[k])
            behind[k] = shifted(out, place.behind[k])
        else:
            after[k], before[k], behind[k] = mesh.zeros, mesh.zeros, mesh.sink(place)
    for j in range(place.n_runs):
        run = mesh.run(place, j)
        if c > 0:
            after[c] = shifted(before[c], run.ahead)
        for i in range(run.first, run.stop):
            total = base[i] + gain[0] * (after[0][i] - before[0][i])
            for k in range(n_outer, n_axes):
                total += gain[k] * (after[k][i] - before[k][i])
            if n_outer > 2:
                total -= gain[2] * after[2][i]
                behind[2][i] += gain[2] * after[2][i]
            if n_outer > 1:
                if far:
                    prefetch_ahead(before[1] + i)
                    prefetch_ahead(behind[1] + i)
                behind[1][i] += gain[1] * (after[1][i] - before[1][i])
            out[i] = total


cdef void write_residual(Mesh mesh, Place* place, bint* backward, vec* base) noexcept nogil:
    """Write `base` plus a block's residual, and finish the cells behind it where `backward`."""
    cdef int n_axes = mesh.n_axes, n_outer = mesh.n_outer
    if n_axes == 4 and n_outer == 2:
        diverge_runs(4, 2, mesh, place, backward, base)
    elif n_axes == 4 and n_outer == 3:
        diverge_runs(4, 3, mesh, place, backward, base)
    elif n_axes == 3 and n_outer == 2:
        diverge_runs(3, 2, mesh, place, backward, base)
    elif n_axes == 5 and n_outer == 2:
        diverge_runs(5, 2, mesh, place, backward, base)
    elif n_axes == 5 and n_outer == 3:
        diverge_runs(5, 3, mesh, place, backward, base)
    else:
        diverge_runs(n_axes, n_outer, mesh, place, backward, base)


cdef void diverge_across_slabs(Mesh mesh, Place* place) noexcept nogil:
    """Add the slab axis's term to a whole pencil's residual."""
    cdef index start = mesh.pencil_start(place.pencil), i
    cdef vec gain = splat(mesh.axes[1].gain)
    cdef vec* out = mesh.potential + start
    cdef vec* before = mesh.axes[1].faces + start
    cdef vec* after = shifted(before, place.ahead[1])
    for i in range(mesh.n_steps * mesh.plane_size):
        out[i] += gain * (after[i] - before[i])


cdef void diverge_block(Mesh mesh, Place* place, real weight, vec* out) noexcept nogil:
    """Write `weight` times the residual of a block whose faces are all ready."""
    cdef vec* before
    cdef vec* after
    cdef vec* base = mesh.zeros
    cdef vec gain
    cdef index j, i
    cdef int k
    cdef Run run
    for k in range(mesh.n_axes):
        gain = splat(weight * mesh.axes[k].gain)
        before, after = mesh.faces(k, place), faces_ahead(mesh, place, k)
        for j in range(mesh.count_runs(place, k)):
            run = mesh.run_along(place, k, j)
            if k == mesh.channel_axis:
                after = shifted(before, run.ahead)
            for i in range(run.first, run.stop):
                out[i] = base[i] + gain * (after[i] - before[i])
        base = out


cdef void take_seam_flux(Mesh mesh, Place* place, int k, bint ahead) noexcept nogil:
    """Add the flux through the faces behind or ahead of a whole pencil to its residual."""
    cdef index start = mesh.pencil_start(place.pencil)
    cdef vec* faces = shifted(mesh.axes[k].faces + start, place.ahead[k] if ahead else 0)
    cdef real gain = mesh.axes[k].gain if ahead else -mesh.axes[k].gain
    if place.has_next[k] if ahead else place.has_previous[k]:
        add_multiple(mesh.n_steps * mesh.plane_size, mesh.potential + start, gain, faces)


cdef void begin_penalised_residual(Mesh mesh, Place* place) noexcept nogil:
    """Write the terms that vanish under the constraint: the old residual's, and the bias's."""
    cdef vec* residual = mesh.potential + place.start
    diverge_block(mesh, place, mesh.relaxation - 1, residual)
    if mesh.bias != NULL:
        add_multiple(
            place.size, residual, -mesh.relaxation * mesh.tau * mesh.shift, mesh.bias + place.start
        )
