# The continuity residual, which is the right-hand side of the linear system.
#
# In a sweep, the faces toward later pencils are not ready when a block is. So the slab axis's term
# follows a slab later, and on the middle axis each block hands the flux behind it back.

cdef enum Faces:  # which of the middle axis's count
    NEITHER, BEHIND, BOTH


cdef inline unrolled diverge_runs(
    int n_terms, Mesh mesh, Place* place, Faces middle, real weight, vec* base, vec* out
) noexcept nogil:
    cdef vec* before[MAX_AXES]
    cdef vec* after[MAX_AXES]
    cdef vec gain[MAX_AXES]
    cdef vec total
    cdef index r, i
    cdef int skip = mesh.slab_axis > 0, j, k
    cdef Run run
    for j in range(n_terms):
        k = j + skip if j else 0
        gain[j] = splat(weight * mesh.axes[k].gain)
        before[j], after[j] = mesh.faces(k, place), mesh.zeros
        if k == mesh.middle_axis and middle != BOTH:
            before[j] = before[j] if middle == BEHIND else mesh.zeros
        elif k != mesh.source_axis:
            after[j] = mesh.ahead(k, place, before[j], 0)
    for r in range(place.n_runs):
        run = mesh.run(place, r)
        if mesh.channel_axis > 0:
            after[mesh.channel_axis - skip] = shifted(before[mesh.channel_axis - skip], run.ahead)
        for i in range(run.first, run.stop):
            total = base[i]
            for j in range(n_terms):
                total += gain[j] * (after[j][i] - before[j][i])
            out[i] = total


cdef void diverge_within_slab(
    Mesh mesh, Place* place, Faces middle, real weight, vec* base, vec* out
) noexcept nogil:
    """Write `base` plus `weight` times a block's residual, but for the slab axis's term."""
    cdef int n_terms = mesh.n_axes - (mesh.slab_axis > 0)
    if n_terms == 3:
        diverge_runs(3, mesh, place, middle, weight, base, out)
    elif n_terms == 2:
        diverge_runs(2, mesh, place, middle, weight, base, out)
    elif n_terms == 4:
        diverge_runs(4, mesh, place, middle, weight, base, out)
    else:
        diverge_runs(n_terms, mesh, place, middle, weight, base, out)


cdef void diverge_across_slabs(
    Mesh mesh, index start, index n, index ahead, real weight, vec* out
) noexcept nogil:
    """Add the slab axis's term to `n` vectors, whose next slab lies `ahead`."""
    cdef vec gain = splat(weight * mesh.axes[1].gain)
    cdef vec* before = mesh.axes[1].faces + start
    cdef vec* after = shifted(before, ahead)
    cdef index i
    for i in range(n):
        out[i] += gain * (after[i] - before[i])


cdef void diverge_block(Mesh mesh, Place* place, real weight, vec* out) noexcept nogil:
    """Write `weight` times the residual of a block whose faces are all ready."""
    diverge_within_slab(mesh, place, BOTH, weight, mesh.zeros, out)
    if mesh.slab_axis > 0:
        diverge_across_slabs(mesh, place.start, place.size, place.ahead[1], weight, out)


cdef inline void hand_back_flux(Mesh mesh, Place* place, int k) noexcept nogil:
    """Add the flux through the faces behind a block to the residual beyond them."""
    cdef vec* beyond = shifted(mesh.potential + place.start, place.behind[k])
    add_multiple(place.size, beyond, mesh.axes[k].gain, mesh.axes[k].faces + place.start)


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
