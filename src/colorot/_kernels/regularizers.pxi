# The dual blocks of total variation and of the bounds. Both act on the inner frames alone, which
# the threads share out, and leave their adjoint in the force field for the sweep to apply.

cdef enum:
    VARIATION, EXTRA_GAP, N_EXTRA_SUMS


@cython.final
cdef class Regularizers:
    """Their duals follow the transport's in the mesh: one per spatial axis, then the bounds'."""

    cdef:
        Mesh mesh
        int tv_axes[3]
        int n_tv_axes
        bint isotropic, bounded
        real tv, tv_sigma, bounds_sigma, low, high
        real[:, :, ::1] trials
        real[:, ::1] masks  # 1 in the row's cells; 1 in all but the last of them
        double[:, ::1] sums

    def __init__(self, Mesh mesh not None, *, tv_axes, bint isotropic, bint bounded):
        self.mesh, self.isotropic, self.bounded = mesh, isotropic, bounded
        self.n_tv_axes = len(tv_axes)
        masks = aligned_zeros((2, mesh.row_stride), DTYPE)
        masks[:, :mesh.n_columns] = 1
        masks[1, mesh.n_columns - 1] = 0
        for j, k in enumerate(tv_axes):
            self.tv_axes[j] = k
        self.masks = masks
        self.trials = aligned_zeros((mesh.n_threads, 3, LANES + mesh.row_stride), DTYPE)
        self.sums = aligned_zeros((mesh.n_steps, N_EXTRA_SUMS), "float64")

    def configure(self, steps):
        """Take the weight, the dual step sizes and the bounds of a `Steps`."""
        self.tv, self.tv_sigma, self.bounds_sigma = steps.tv, steps.tv_sigma, steps.bounds_sigma
        self.low, self.high = steps.low, steps.high

    def step(self, real relaxation):
        """Take the dual step, and add the extrapolated duals' adjoint to the force."""
        self.mesh.relaxation = relaxation
        self.run(True)

    def measure(self):
        """Return the total variation, and the sum of (the next step's change / sigma)^2."""
        self.run(False)
        return self.sums.base.sum(axis=0).tolist()

    cdef void run(self, bint commit) noexcept:
        cdef int thread, n = self.mesh.n_threads
        cdef index n_frames = self.mesh.n_steps - 1
        self.sums[:, :] = 0
        for thread in prange(n, num_threads=n, schedule="static", nogil=True):
            self.run_frames(
                thread, 1 + share(n_frames, thread, n), 1 + share(n_frames, thread + 1, n), commit
            )

    cdef void run_frames(self, int thread, index first, index stop, bint commit) noexcept nogil:
        cdef uint64_t saved = flush_subnormals()
        cdef index slab, step, _
        cdef Row row
        for slab in range(self.mesh.n_slabs):
            for step in range(first, stop):
                row = self.mesh.seek(slab, step)
                for _ in range(self.mesh.n_rows):
                    if self.n_tv_axes:
                        self.step_variation(thread, &row, commit)
                    if self.bounded:
                        self.step_bounds(thread, &row, commit)
                    self.mesh.advance(&row)
        restore_subnormals(saved)

    cdef inline vec* trial(self, int thread, int j) noexcept nogil:
        return <vec*> &self.trials[thread, j, LANES]

    cdef inline void settle(
        self, Row* row, vec* dual, vec* new, real sigma, bint commit
    ) noexcept nogil:
        """Relax a dual toward its new value, and leave in `new` what acts on the frames."""
        cdef vec theta = splat(self.mesh.theta), relaxation = splat(self.mesh.relaxation)
        cdef vec change, gap = splat(0)
        cdef index i
        for i in range(self.mesh.n_vectors):
            change = new[i] - dual[i]
            if commit:
                dual[i] += relaxation * change
                new[i] += theta * change
            else:
                gap += change * change
        if not commit:
            self.sums[row.step, <int> EXTRA_GAP] += lane_sum(gap) / sigma / sigma

    cdef void step_bounds(self, int thread, Row* row, bint commit) noexcept nogil:
        cdef vec* frame = self.mesh.faces(0, row)
        cdef vec* force = self.mesh.forces(row)
        cdef vec* dual = self.mesh.duals(self.mesh.n_axes + self.n_tv_axes, row)
        cdef vec* inside = <vec*> &self.masks[0, 0]
        cdef vec* new = self.trial(thread, 0)
        cdef vec sigma = splat(self.bounds_sigma), trial
        cdef vec low = sigma * splat(self.low), high = sigma * splat(self.high)
        cdef index i, n = self.mesh.n_vectors
        for i in range(n):
            trial = dual[i] + sigma * frame[i]
            new[i] = inside[i] * (trial - vmin(vmax(trial, low), high))
        self.settle(row, dual, new, self.bounds_sigma, commit)
        if commit:
            for i in range(n):
                force[i] += new[i]

    cdef void step_variation(self, int thread, Row* row, bint commit) noexcept nogil:
        cdef vec* frame = self.mesh.faces(0, row)
        cdef vec* force = self.mesh.forces(row)
        cdef vec* spare = self.mesh.spare_row(thread, 0)
        cdef vec* other
        cdef vec* new
        cdef vec* dual
        cdef vec* mask
        cdef vec sigma = splat(self.tv_sigma)
        cdef index i, n = self.mesh.n_vectors
        cdef int j, k
        for j in range(self.n_tv_axes):
            k, new = self.tv_axes[j], self.trial(thread, j)
            if self.mesh.axes[k].periodic or row.links.ahead[k] > 0:
                other = self.mesh.ahead(k, row, frame, spare)
            else:
                other = frame
            mask = <vec*> &self.masks[<int> (k == self.mesh.walled_axis), 0]
            for i in range(n):
                new[i] = mask[i] * (other[i] - frame[i])
        if not commit:
            self.sums[row.step, <int> VARIATION] += self.variation(thread)
        for j in range(self.n_tv_axes):
            dual, new = self.mesh.duals(self.mesh.n_axes + j, row), self.trial(thread, j)
            for i in range(n):
                new[i] = dual[i] + sigma * new[i]
        self.project_trials(thread)
        for j in range(self.n_tv_axes):
            k, new = self.tv_axes[j], self.trial(thread, j)
            self.settle(row, self.mesh.duals(self.mesh.n_axes + j, row), new, self.tv_sigma, commit)
            if not commit:
                continue
            if self.mesh.axes[k].role == COLUMN:
                other = self.mesh.behind(k, row, new, spare)
                for i in range(n):
                    force[i] += other[i] - new[i]
            else:
                other = self.mesh.ahead(k, row, force, spare)
                for i in range(n):
                    force[i] -= new[i]
                    other[i] += new[i]

    cdef inline vec* squared_norms(self, int thread) noexcept nogil:
        cdef vec* squares = self.mesh.spare_row(thread, 2)
        cdef vec* trial = self.trial(thread, 0)
        cdef index i, n = self.mesh.n_vectors
        cdef int j
        for i in range(n):
            squares[i] = trial[i] * trial[i]
        for j in range(1, self.n_tv_axes):
            trial = self.trial(thread, j)
            for i in range(n):
                squares[i] += trial[i] * trial[i]
        return squares

    cdef double variation(self, int thread) noexcept nogil:
        cdef vec total = splat(0)
        cdef vec* values
        cdef index i
        cdef int j
        if self.isotropic:
            values = self.squared_norms(thread)
            for i in range(self.mesh.n_vectors):
                total += vsqrt(values[i])
        else:
            for j in range(self.n_tv_axes):
                values = self.trial(thread, j)
                for i in range(self.mesh.n_vectors):
                    total += vabs(values[i])
        return lane_sum(total)

    cdef void project_trials(self, int thread) noexcept nogil:
        """Project onto the dual norm's ball of radius `tv`."""
        cdef vec radius = splat(self.tv)
        cdef vec* shrink = NULL
        cdef vec* trial
        cdef index i, n = self.mesh.n_vectors
        cdef int j
        if self.isotropic:
            shrink = self.squared_norms(thread)
            for i in range(n):
                shrink[i] = radius / vmax(vsqrt(shrink[i]), radius)
        for j in range(self.n_tv_axes):
            trial = self.trial(thread, j)
            for i in range(n):
                if shrink != NULL:
                    trial[i] *= shrink[i]
                else:
                    trial[i] = vmin(vmax(trial[i], -radius), radius)
