# Where the extrapolated duals, the kicks, wait between the dual step and the push.
#
# In a reflection, a step with relaxation 2, they are the new duals, and need no other place. In any
# other step they go through buffers, which keep them until the cells ahead have been pushed.

cdef struct Kicks:
    vec* own[MAX_AXES]  # a block for each axis
    vec* earlier[3]  # on the outer axes, those of the cells behind


@cython.final
cdef class KickStore(Buffers):
    """`SweepBuffers` describes its memory. A `part` is a range of slabs."""

    cdef:
        Mesh mesh
        PerThread blocks, slabs, middles
        vec* seams  # the previous rank's last slab, and then each range's first and last
        int n_ranges
        index pencil_cells  # vectors in a pencil, without its spare plane

    def __init__(self, Mesh mesh not None, buffers):
        self.mesh, self.n_ranges = mesh, len(buffers.ranges) - 1
        self.blocks = self.hold_per_thread(buffers.block_kicks)
        self.slabs = self.hold_per_thread(buffers.slab_kicks)
        self.middles = self.hold_per_thread(buffers.middle_kicks)
        self.seams = self.hold(buffers.seam_kicks)
        self.pencil_cells = mesh.n_steps * mesh.plane_size

    cdef inline index in_slab(self, Place* place) noexcept nogil:
        if self.mesh.middle_axis < 0:
            return 0
        return place.pencil % self.mesh.n_middle * self.pencil_cells

    cdef inline vec* seam(self, index which, Place* place) noexcept nogil:
        return self.seams + which * self.mesh.n_middle * self.pencil_cells + self.in_slab(place)

    cdef inline void find(self, Place* place, Kicks* kicks) noexcept nogil:
        cdef index plane = self.mesh.plane_size, within = place.step * plane
        cdef int k
        if self.mesh.reflects:
            for k in range(self.mesh.n_axes):
                kicks.own[k] = self.mesh.axes[k].duals + place.start
            for k in range(self.mesh.n_outer):
                kicks.earlier[k] = shifted(kicks.own[k], place.behind[k])
            return
        kicks.earlier[0] = own(self.blocks, place.thread)
        kicks.earlier[1] = own(self.slabs, place.thread) + self.in_slab(place) + within
        kicks.earlier[2] = own(self.middles, place.thread) + within
        for k in range(self.mesh.n_axes):
            kicks.own[k] = kicks.earlier[0] + plane + k * self.mesh.spare_size

    cdef inline void keep(
        self, Place* place, int part, Kicks* kicks, bint* onward, bint* backward
    ) noexcept nogil:
        """Leave a block's kicks for the cells ahead of it, for the seams, and for the next rank."""
        cdef index plane = self.mesh.plane_size, size = place.size, within = place.step * plane
        cdef bint copies = not self.mesh.reflects, has_slabs = self.mesh.slab_axis > 0
        cdef bint is_sent = self.mesh.precedes_rank and part + 1 == self.n_ranges
        cdef int k
        if has_slabs and not onward[1] and (copies or is_sent):
            copy_vectors(size, self.seam(2 * part + 2, place) + within, kicks.own[1])
        if not copies:
            return
        copy_vectors(plane, kicks.earlier[0], kicks.own[0] + size - plane)
        for k in range(1, self.mesh.n_outer):
            copy_vectors(size, kicks.earlier[k], kicks.own[k])
        if has_slabs and not backward[1]:
            copy_vectors(size, self.seam(2 * part + 1, place) + within, kicks.own[1])
        if self.mesh.middle_axis > 0 and not backward[2]:
            copy_vectors(size, kicks.earlier[2] + self.pencil_cells, kicks.own[2])

    cdef void find_at_seam(self, Place* place, int k, int part, Kicks* kicks) noexcept nogil:
        """Those of axis `k`, for a whole pencil that is the first of its range or of its slab."""
        if self.mesh.reflects:
            kicks.own[k] = self.mesh.axes[k].duals + self.mesh.pencil_start(place.pencil)
            kicks.earlier[k] = shifted(kicks.own[k], place.behind[k])
        elif k == self.mesh.middle_axis:
            kicks.earlier[k] = own(self.middles, place.thread)
            kicks.own[k] = kicks.earlier[k] + self.pencil_cells
        else:
            kicks.own[k] = self.seam(2 * part + 1, place)
            kicks.earlier[k] = self.seam(2 * (part or self.n_ranges), place)
        if k == self.mesh.slab_axis and part == 0 and self.mesh.follows_rank:
            kicks.earlier[k] = self.seam(0, place)
