# One iteration but for its linear solve, in one pass over memory. For each plane in turn:
#
#     x += pull * gradient(potential)         finishes the previous primal step
#     new = project(y + sigma * average(x))
#     kick = new + theta * (new - y)
#     y += relaxation * (new - y)
#     x -= relaxation * push * adjoint average(kick)
#     potential = divergence(x)               the next right-hand side, one slab behind
#
# A thread takes a range of slabs. The faces between two ranges, the seams, are pulled before the
# pass and pushed after it, so that no thread writes what another reads.

cdef enum:
    PULL_SEAMS, PASS, PUSH_SEAMS, DIVERGE_ENDS, N_PHASES


@cython.final
cdef class Sweep:
    """The fused pass and its per-thread buffers."""

    cdef:
        Mesh mesh
        real[:, :, ::1] kicks  # planes: for each axis a ring, back to the previous cell
        real[:, :, ::1] seam_kicks  # the slab axis's kicks in a range's first slab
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
        seam_planes = mesh.n_steps if self.slab_axis else 1
        self.kicks = aligned_zeros((mesh.n_blocks, n_planes, LANES + mesh.plane_stride), DTYPE)
        self.seam_kicks = aligned_zeros((mesh.n_blocks, seam_planes, mesh.plane_stride), DTYPE)

    def run(self, *, bint pending, real relaxation, bint penalised):
        """Sweep once. `pending` says that the potential has yet to be applied."""
        cdef int block, phase, n = self.mesh.n_blocks
        self.pending, self.penalised, self.mesh.relaxation = pending, penalised, relaxation
        with nogil:
            for phase in range(N_PHASES):
                for block in prange(n, num_threads=n, schedule="static"):
                    self.run_phase(phase, block)

    cdef void run_phase(self, int phase, int block) noexcept nogil:
        cdef index first = share(self.mesh.n_slabs, block, self.mesh.n_blocks)
        cdef index stop = share(self.mesh.n_slabs, block + 1, self.mesh.n_blocks)
        cdef index slab, step
        cdef uint64_t saved = flush_subnormals()
        if phase == PASS:
            for slab in range(first, stop):
                for step in range(self.mesh.n_steps):
                    self.pass_plane(block, slab, step, first, stop)
        else:
            for step in range(self.mesh.n_steps):
                if phase == DIVERGE_ENDS:
                    self.write_right_side(block, first, step)
                    if stop - 1 > first:
                        self.write_right_side(block, stop - 1, step)
                elif self.slab_axis and (phase == PUSH_SEAMS or self.pending):
                    self.mend_seam(block, first, step, phase == PUSH_SEAMS)
        restore_subnormals(saved)

    cdef inline void pass_plane(
        self, int block, index slab, index step, index first, index stop
    ) noexcept nogil:
        if self.pending:
            self.pull_plane(block, slab, step, slab + 1 < stop)
        if self.penalised:
            self.begin_right_side(block, slab, step)
        self.project_plane(block, slab, step)
        self.push_plane(block, slab, step, slab > first)
        if slab - 1 > first:
            self.write_right_side(block, slab - 1, step)
        elif slab == first and self.slab_axis:
            memcpy(
                &self.seam_kicks[block, step, 0],
                self.kick(block, self.slab_axis, slab, step),
                self.mesh.plane_stride * sizeof(real),
            )

    cdef void begin_right_side(self, int block, index slab, index step) noexcept nogil:
        """The terms that vanish under the constraint: the old residual's, and the bias's."""
        cdef vec weight = splat(self.mesh.relaxation * self.mesh.bias_weight * self.mesh.bias_shift)
        cdef vec* right_side
        cdef vec* bias
        cdef Row row
        cdef index i
        diverge_plane(self.mesh, block, slab, step, self.mesh.relaxation - 1, False)
        if self.mesh.has_bias:
            self.mesh.seek(&row, slab, step)
            right_side, bias = self.mesh.potentials(&row), self.mesh.biases(&row)
            for i in range(self.mesh.plane_stride // LANES):
                right_side[i] -= weight * bias[i]

    cdef inline void write_right_side(self, int block, index slab, index step) noexcept nogil:
        diverge_plane(self.mesh, block, slab, step, 1, self.penalised)

    cdef inline vec* kick(self, int block, int k, index slab, index step) noexcept nogil:
        cdef index place = 0
        if k == 0:
            place = step & 1
        elif k == self.slab_axis:
            place = (slab * self.mesh.n_steps + step) % self.ring_length[k]
        return <vec*> &self.kicks[block, self.ring_start[k] + place, LANES]

    cdef void pull_plane(self, int block, index slab, index step, bint next_slab) noexcept nogil:
        """Pull the faces of a plane's cells that no earlier plane has."""
        cdef vec* spare = self.mesh.spare_row(block, 0)
        cdef vec* potential
        cdef Axis* axis
        cdef FaceUpdate update
        cdef Row row
        cdef index _
        cdef int k
        self.mesh.seek(&row, slab, step)
        for _ in range(self.mesh.n_rows):
            update.n_axes, potential = 0, self.mesh.potentials(&row)
            for k in range(self.mesh.n_axes):
                axis = &self.mesh.axes[k]
                if axis.role > SLAB:
                    add_pull(&update, self.mesh, k, &row, spare)
                elif next_slab if k else step + 1 < self.mesh.n_steps:
                    add_axis(
                        &update,
                        shifted(self.mesh.faces(k, &row), axis.stride),
                        shifted(potential, axis.stride),
                        potential,
                        axis.pull,
                    )
            update_faces(self.mesh, &row, &update, PULL)
            self.mesh.advance(&row)

    cdef void project_plane(self, int block, index slab, index step) noexcept nogil:
        cdef vec* kicks[MAX_AXES]
        cdef Stencil stencil
        cdef Chunk chunk
        cdef Row row
        cdef index _, part, first, n
        cdef int k
        for k in range(self.mesh.n_axes):
            kicks[k] = self.kick(block, k, slab, step)
        self.mesh.seek(&row, slab, step)
        for _ in range(self.mesh.n_rows):
            place_stencil(self.mesh, &row, self.mesh.spare_row(block, 0), &stencil)
            for part in range(count_chunks(self.mesh)):
                first = part * CHUNK
                n = min(<index> CHUNK, self.mesh.n_vectors - first)
                project_chunk(self.mesh, &stencil, first, n, &chunk)
                if self.mesh.n_axes == 4:
                    commit_chunk(4, self.mesh, &chunk, first, n, stencil.dual, kicks)
                else:
                    commit_chunk(self.mesh.n_axes, self.mesh, &chunk, first, n, stencil.dual, kicks)
            for k in range(self.mesh.n_axes):
                kicks[k] += self.mesh.n_vectors
            self.mesh.advance(&row)

    cdef void push_plane(self, int block, index slab, index step, bint last_slab) noexcept nogil:
        """Push the faces before a plane's cells."""
        cdef vec* spare = self.mesh.spare_row(block, 0)
        cdef vec* bias_spare = self.mesh.spare_row(block, 1)
        cdef vec* kicks[MAX_AXES]
        cdef vec* earlier[2]
        cdef vec* before
        cdef Axis* axis
        cdef FaceUpdate update
        cdef Row row
        cdef index r, place
        cdef int k
        for k in range(self.mesh.n_axes):
            kicks[k] = self.kick(block, k, slab, step)
        earlier[0] = self.kick(block, 0, slab, step + 1)
        earlier[1] = self.kick(block, self.slab_axis, slab, step + 1)  # one slab back in its ring
        self.mesh.seek(&row, slab, step)
        for r in range(self.mesh.n_rows):
            update.n_axes, place = 0, r * self.mesh.n_vectors
            if self.mesh.has_force and step > 0:
                absorb_force(self.mesh.n_vectors, self.mesh.forces(&row), earlier[0] + place)
            for k in range(self.mesh.n_axes):
                axis = &self.mesh.axes[k]
                if not is_free(axis, &row) or axis.role == SLAB and not last_slab:
                    continue
                if axis.role > SLAB:
                    before = behind(axis, &row, kicks[k] + place, spare)
                else:
                    before = earlier[axis.role] + place
                add_push(&update, self.mesh, k, &row, kicks[k] + place, before, bias_spare)
            push_faces(self.mesh, &row, &update)
            self.mesh.advance(&row)

    cdef void mend_seam(self, int block, index slab, index step, bint push) noexcept nogil:
        cdef int k = self.slab_axis, previous = (block or self.mesh.n_blocks) - 1
        cdef vec* kick = <vec*> &self.seam_kicks[block, step, 0]
        cdef vec* before = self.kick(previous, k, (slab or self.mesh.n_slabs) - 1, step)
        cdef FaceUpdate update
        cdef Row row
        cdef index _
        self.mesh.seek(&row, slab, step)
        if not is_free(&self.mesh.axes[k], &row):
            return
        for _ in range(self.mesh.n_rows):
            update.n_axes = 0
            if push:
                add_push(&update, self.mesh, k, &row, kick, before, NULL)
                push_faces(self.mesh, &row, &update)
            else:
                add_pull(&update, self.mesh, k, &row, NULL)
                update_faces(self.mesh, &row, &update, PULL)
            kick, before = kick + self.mesh.n_vectors, before + self.mesh.n_vectors
            self.mesh.advance(&row)


cdef inline void commit_chunk(
    int n_axes, Mesh mesh, Chunk* chunk, index first, index n, vec** duals, vec** kicks
) noexcept nogil:
    cdef vec theta = splat(mesh.theta), relaxation = splat(mesh.relaxation), shrink, new, old
    cdef vec* dual[MAX_AXES]
    cdef vec* kick[MAX_AXES]
    cdef index i, plane = mesh.plane_stride
    cdef int k
    for k in range(n_axes):
        dual[k], kick[k] = duals[k] + first, kicks[k] + first
    for i in range(n):
        new, shrink = chunk.height[i], chunk.shrink[i]
        for k in range(n_axes):
            if k > 0:
                new = shrink * chunk.trial[k][i]
            old = dual[k][i]
            prefetch(shifted(dual[k] + i, plane))
            dual[k][i] = old + relaxation * (new - old)
            kick[k][i] = new + theta * (new - old)


cdef inline void absorb_force(index n, vec* force, vec* kick) noexcept nogil:
    """Let the regularizers' force ride on the previous step's kick, and clear it."""
    cdef index i
    for i in range(n):
        kick[i] += force[i] + force[i]  # `push` holds the average's half.
        force[i] = splat(0)
