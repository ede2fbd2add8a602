# One iteration but for its linear solve, in one pass over memory. For each plane in turn:
#
#     x += pull * gradient(potential)         finishes the previous primal step
#     new = project(y + sigma * average(x))
#     kick = new + theta * (new - y)
#     y += relaxation * (new - y)
#     x -= relaxation * push * adjoint average(kick)
#     potential = divergence(x)               the next right-hand side, as its faces come ready
#
# Threads take ranges of slabs. The faces between two ranges, the seams, are pulled before the
# pass and pushed after it, so that no thread writes what another reads.

cdef enum:
    PULL_SEAMS, PASS, PUSH_SEAMS, DIVERGE_ENDS, N_PHASES


@cython.final
cdef class Sweep:
    """The fused pass and its per-thread buffers."""

    cdef:
        Mesh mesh
        real[:, :, ::1] kicks  # planes: for each axis a ring, back to the previous cell
        real[:, :, :, ::1] seam_kicks  # the slab axis's kicks in each range's first and last slab
        index ring_start[MAX_AXES]
        index ring_length[MAX_AXES]
        int slab_axis  # 0 if there is none
        bint pending, penalised

    def __init__(self, Mesh mesh not None):
        self.mesh = mesh
        n_planes = 0
        for k in range(mesh.n_axes):
            self.ring_start[k], self.ring_length[k] = n_planes, 2 if k == 0 else 1
            if mesh.axes[k].role == SLAB:
                self.slab_axis, self.ring_length[k] = k, mesh.n_steps + 1
            n_planes += self.ring_length[k]
        seam = [mesh.n_steps, mesh.plane_stride] if self.slab_axis else [1, 1]
        self.kicks = aligned_zeros((mesh.n_threads, n_planes, LANES + mesh.plane_stride), DTYPE)
        self.seam_kicks = aligned_zeros((mesh.n_ranges, 2, *seam), DTYPE)

    def run(self, *, bint pending, real relaxation, bint penalised):
        """Sweep once. `pending` says that the potential has yet to be applied."""
        cdef int part, phase, n_threads = self.mesh.n_threads
        self.pending, self.penalised, self.mesh.relaxation = pending, penalised, relaxation
        with nogil:
            for phase in range(N_PHASES):
                for part in prange(self.mesh.n_ranges, num_threads=n_threads, schedule="dynamic"):
                    self.run_phase(phase, threadid(), part)

    cdef void run_phase(self, int phase, int thread, int part) noexcept nogil:
        cdef index first = self.mesh.ranges[part], stop = self.mesh.ranges[part + 1], slab, step
        cdef uint64_t saved = flush_subnormals()
        if phase == PULL_SEAMS:
            if self.pending:
                pull_seam(self.mesh, first)
        elif phase == PASS:
            for slab in range(first, stop):
                for step in range(self.mesh.n_steps):
                    self.pass_plane(thread, slab, step, first, stop)
                    if slab == first:
                        self.keep_for_seam(thread, slab, step, part, 0)
                    if slab + 1 == stop:
                        self.keep_for_seam(thread, slab, step, part, 1)
        elif phase == PUSH_SEAMS:
            self.push_seam(part)
        else:
            for step in range(self.mesh.n_steps):
                self.finish_right_side(first, step)
                if stop - 1 > first:
                    self.finish_right_side(stop - 1, step)
        restore_subnormals(saved)

    cdef inline void pass_plane(
        self, int thread, index slab, index step, index first, index stop
    ) noexcept nogil:
        cdef Kicks kicks
        cdef int k
        for k in range(self.mesh.n_axes):
            kicks.own[k] = self.kick(thread, k, slab, step)
        kicks.earlier[0] = self.kick(thread, 0, slab, step + 1)
        kicks.earlier[1] = self.kick(thread, self.slab_axis, slab, step + 1)  # a slab back
        if self.pending:
            pull_plane(self.mesh, thread, slab, step, slab + 1 < stop)
        if self.penalised:
            self.begin_right_side(thread, slab, step)
        project_plane(self.mesh, thread, slab, step, &kicks)
        push_plane(self.mesh, thread, slab, step, &kicks, slab > first)
        if step > 0:
            self.write_right_side(thread, slab, step - 1)
        if step + 1 == self.mesh.n_steps:
            self.write_right_side(thread, slab, step)
        if slab - 1 > first:
            self.finish_right_side(slab - 1, step)

    cdef void begin_right_side(self, int thread, index slab, index step) noexcept nogil:
        """The terms that vanish under the constraint: the old residual's, and the bias's."""
        cdef vec weight = splat(self.mesh.relaxation * self.mesh.bias_weight * self.mesh.bias_shift)
        cdef Row row = self.mesh.seek(slab, step)
        cdef vec* right_side = self.mesh.potentials(&row)
        cdef vec* bias
        cdef index i
        diverge_plane(self.mesh, thread, slab, step, self.mesh.relaxation - 1, right_side)
        if self.mesh.has_bias:
            bias = self.mesh.biases(&row)
            for i in range(self.mesh.plane_stride // LANES):
                right_side[i] -= weight * bias[i]

    cdef inline void write_right_side(self, int thread, index slab, index step) noexcept nogil:
        cdef vec* right_side = self.mesh.potential_plane(slab, step)
        diverge_within_slab(self.mesh, thread, slab, step, 1, self.penalised, right_side)

    cdef inline void finish_right_side(self, index slab, index step) noexcept nogil:
        diverge_across_slabs(self.mesh, slab, step, 1, self.mesh.potential_plane(slab, step))

    cdef inline vec* kick(self, int thread, int k, index slab, index step) noexcept nogil:
        cdef index place = 0
        if k == 0:
            place = step & 1
        elif k == self.slab_axis:
            place = (slab * self.mesh.n_steps + step) % self.ring_length[k]
        return <vec*> &self.kicks[thread, self.ring_start[k] + place, LANES]

    cdef void keep_for_seam(
        self, int thread, index slab, index step, int part, int end
    ) noexcept nogil:
        if self.slab_axis:
            memcpy(
                &self.seam_kicks[part, end, step, 0],
                self.kick(thread, 1, slab, step),
                self.mesh.plane_stride * sizeof(real),
            )

    cdef void push_seam(self, int part) noexcept nogil:
        cdef int previous = (part or self.mesh.n_ranges) - 1
        cdef index step
        for step in range(self.mesh.n_steps if self.slab_axis else 0):
            push_between_slabs(
                self.mesh,
                self.mesh.ranges[part],
                step,
                <vec*> &self.seam_kicks[part, 0, step, 0],
                <vec*> &self.seam_kicks[previous, 1, step, 0],
            )
