# One iteration but for its linear solve, in one pass over memory. For each plane in turn:
#
#     x += pull * gradient(potential)         finishes the previous primal step
#     new = project(y + sigma * average(x))
#     x -= push * adjoint average(new + theta * (new - y))
#     y += relaxation * (new - y)
#     potential = divergence(x)               the next right-hand side
#
# A thread takes a range of slabs. The faces between two ranges, the seams, are pulled before the
# pass and pushed after it, so that no thread writes what another reads.


@cython.final
cdef class Sweep:
    """The fused pass and its per-thread buffers."""

    cdef:
        Mesh mesh
        real[:, :, ::1] kicks  # this plane's extrapolated dual, for each axis
        real[:, ::1] last_step, last_slab, first_slab  # kicks that wait for their neighbour
        int slab_axis  # 0 if there is none
        bint pending
        real memory

    def __init__(self, Mesh mesh not None):
        self.mesh = mesh
        for k in range(mesh.n_axes):
            if mesh.axes[k].role == SLAB:
                self.slab_axis = k
        slab = mesh.slab_stride if self.slab_axis else 1
        plane = mesh.plane_stride
        self.kicks = aligned_zeros((mesh.n_blocks, mesh.n_axes, LANES + plane), DTYPE)
        self.last_step = aligned_zeros((mesh.n_blocks, plane), DTYPE)
        self.last_slab = aligned_zeros((mesh.n_blocks, slab), DTYPE)
        self.first_slab = aligned_zeros((mesh.n_blocks, slab), DTYPE)

    def run(self, *, bint pending, real memory):
        """Sweep once.

        `pending` says that the potential has yet to be applied. `memory` times the residual from
        before the push is added to the right-hand side, as a relaxed penalised step needs.
        """
        cdef int block, phase, n = self.mesh.n_blocks
        self.pending, self.memory = pending, memory
        with nogil:
            for phase in range(4):
                for block in prange(n, num_threads=n, schedule="static"):
                    self.run_phase(phase, block)

    cdef void run_phase(self, int phase, int block) noexcept nogil:
        cdef index first = share(self.mesh.n_slabs, block, self.mesh.n_blocks)
        cdef index stop = share(self.mesh.n_slabs, block + 1, self.mesh.n_blocks)
        cdef index slab, step
        cdef uint64_t saved = flush_subnormals()
        for slab in range(first, stop if phase == 1 else first + 1):
            for step in range(self.mesh.n_steps):
                if phase == 1:
                    if self.pending:
                        self.pull_plane(block, slab, step, stop)
                    if self.memory != 0:
                        self.diverge_plane(block, slab, step, self.memory, False)
                    self.project_plane(block, slab, step)
                    self.push_plane(block, slab, step, first)
                    self.diverge_plane(block, slab, step, 1, self.memory != 0)
                elif self.slab_axis:
                    self.mend_seam(phase, block, slab, step)
        restore_subnormals(saved)

    cdef void pull_plane(self, int block, index slab, index step, index stop) noexcept nogil:
        """Pull every face of a plane's cells that an earlier plane has not."""
        cdef Row row
        cdef index _
        cdef int k, role
        for k in range(self.mesh.n_axes):
            role = self.mesh.axes[k].role
            if role == TIME and step + 1 == self.mesh.n_steps or role == SLAB and slab + 1 == stop:
                continue
            self.mesh.seek(&row, slab + (role == SLAB), step + (role == TIME))
            for _ in range(self.mesh.n_rows):
                pull_faces(self.mesh, k, &row, self.mesh.spare_row(block, 0))
                self.mesh.advance(&row)

    cdef void diverge_plane(
        self, int block, index slab, index step, real weight, bint add
    ) noexcept nogil:
        cdef vec* spare = self.mesh.spare_row(block, 0)
        cdef Row row
        cdef index _
        self.mesh.seek(&row, slab, step)
        for _ in range(self.mesh.n_rows):
            diverge(self.mesh, &row, weight, add, self.mesh.potentials(&row), spare)
            self.mesh.advance(&row)

    cdef inline vec* kick(self, int block, int k, index r) noexcept nogil:
        return <vec*> &self.kicks[block, k, LANES + r * self.mesh.row_stride]

    cdef void project_plane(self, int block, index slab, index step) noexcept nogil:
        cdef vec theta = splat(self.mesh.theta), relaxation = splat(self.mesh.relaxation)
        cdef vec* dual
        cdef vec* kick
        cdef vec new, old
        cdef Stencil stencil
        cdef Chunk chunk
        cdef Row row
        cdef index r, part, first, n, i
        cdef int k
        self.mesh.seek(&row, slab, step)
        for r in range(self.mesh.n_rows):
            place_stencil(self.mesh, &row, self.mesh.spare_row(block, 0), &stencil)
            for part in range(count_chunks(self.mesh)):
                first = part * CHUNK
                n = min(<index> CHUNK, self.mesh.n_vectors - first)
                project_chunk(self.mesh, &stencil, first, n, &chunk)
                for k in range(self.mesh.n_axes):
                    dual, kick = stencil.dual[k] + first, self.kick(block, k, r) + first
                    for i in range(n):
                        if k == 0:
                            new = chunk.height[i]
                        else:
                            new = chunk.shrink[i] * chunk.trial[k][i]
                        old = dual[i]
                        dual[i] = old + relaxation * (new - old)
                        kick[i] = new + theta * (new - old)
            self.mesh.advance(&row)

    cdef void push_plane(self, int block, index slab, index step, index first) noexcept nogil:
        """Push the faces before a plane's cells."""
        cdef index n = self.mesh.n_vectors, r, place
        cdef Axis* axis
        cdef vec* kick
        cdef vec* waiting
        cdef Row row
        cdef int k
        self.mesh.seek(&row, slab, step)
        for r in range(self.mesh.n_rows):
            place = r * self.mesh.row_stride
            for k in range(self.mesh.n_axes):
                axis, kick = &self.mesh.axes[k], self.kick(block, k, r)
                if axis.role == TIME:
                    waiting = <vec*> &self.last_step[block, place]
                    if self.mesh.has_force and step > 0:
                        absorb_force(n, self.mesh.forces(&row), waiting)
                    if step > 0:
                        push_and_carry(self.mesh, k, &row, kick, waiting)
                    else:
                        memcpy(waiting, kick, n * sizeof(vec))
                elif axis.role == SLAB:
                    waiting = self.held(self.last_slab, block, step, r)
                    if slab > first:
                        push_and_carry(self.mesh, k, &row, kick, waiting)
                    else:
                        memcpy(waiting, kick, n * sizeof(vec))
                        memcpy(self.held(self.first_slab, block, step, r), kick, n * sizeof(vec))
                elif is_free(axis, &row):
                    push_faces(self.mesh, k, &row, kick, self.mesh.spare_row(block, 0))
            self.mesh.advance(&row)

    cdef inline vec* held(self, real[:, ::1] slabs, int block, index step, index r) noexcept nogil:
        return <vec*> &slabs[block, step * self.mesh.plane_stride + r * self.mesh.row_stride]

    cdef void mend_seam(self, int phase, int block, index slab, index step) noexcept nogil:
        """Pull (phase 0) or push (2) a seam, or correct the residual that follows it (3)."""
        cdef int k = self.slab_axis, previous = (block or self.mesh.n_blocks) - 1
        cdef vec weight = splat(self.mesh.axes[k].gain * self.mesh.axes[k].push)
        cdef vec* kick
        cdef vec* waiting
        cdef vec* residual
        cdef Row row
        cdef index r, i
        self.mesh.seek(&row, slab, step)
        if not is_free(&self.mesh.axes[k], &row):
            return
        for r in range(self.mesh.n_rows):
            kick = self.held(self.first_slab, block, step, r)
            waiting = self.held(self.last_slab, previous, step, r)
            if phase == 0 and self.pending:
                pull_faces(self.mesh, k, &row, NULL)
            elif phase == 2:
                # This leaves both kicks in `first_slab`, for the last phase.
                for i in range(self.mesh.n_vectors):
                    kick[i] += waiting[i]
                    waiting[i] = splat(0)
                push_and_carry(self.mesh, k, &row, kick, waiting)
            elif phase == 3:
                residual = self.mesh.potentials(&row)
                for i in range(self.mesh.n_vectors):
                    residual[i] += weight * kick[i]
            self.mesh.advance(&row)


cdef inline void push_faces(Mesh mesh, int k, Row* row, vec* kick, vec* spare) noexcept nogil:
    """Push the faces of an axis that lies within the plane."""
    cdef Axis* axis = &mesh.axes[k]
    cdef vec* faces = mesh.faces(k, row)
    cdef vec* before = behind(axis, row, kick, spare)
    cdef vec push = splat(axis.push)
    cdef index i
    for i in range(mesh.n_vectors):
        faces[i] -= push * (kick[i] + before[i])
    close_walls(mesh, axis, faces)


cdef inline void push_and_carry(Mesh mesh, int k, Row* row, vec* kick, vec* waiting) noexcept nogil:
    """Push faces shared with an earlier plane, correct its residual, and keep the kick."""
    cdef Axis* axis = &mesh.axes[k]
    cdef vec* faces = mesh.faces(k, row)
    cdef vec* residual = behind(axis, row, mesh.potentials(row), NULL)
    cdef vec push = splat(axis.push), gain = splat(axis.gain), change, own
    cdef index i
    for i in range(mesh.n_vectors):
        own = kick[i]
        change = push * (own + waiting[i])
        waiting[i] = own
        faces[i] -= change
        residual[i] -= gain * change


cdef inline void absorb_force(index n, vec* force, vec* waiting) noexcept nogil:
    """Let the regularizers' force ride on the time axis's kick, and clear it."""
    cdef index i
    for i in range(n):
        waiting[i] += force[i] + force[i]  # `push` holds the average's half.
        force[i] = splat(0)
