# The fast Poisson solve: transforms within each slab, then tridiagonal systems across the slabs.

cdef extern from "Python.h" nogil:
    PyObject* PyTuple_GET_ITEM(PyObject*, Py_ssize_t)

# Threads take parts as they come free, since cores differ in speed.
cdef enum:
    PARTS_PER_THREAD = 16


@cython.final
cdef class SlabPoisson:
    """Turns the residual in a mesh's potential field into the potential, in place."""

    cdef:
        Mesh mesh
        DenseTransform time, channels, middle
        tuple row_transforms
        real[::1] eigenvalues
        real[:, :, ::1] work
        index n_pairs
        bint periodic
        real scale

    def __init__(self, Mesh mesh not None, dense, row_transforms, *, bint periodic):
        self.mesh, self.periodic = mesh, periodic
        self.time, self.channels, self.middle = dense
        self.row_transforms = tuple(row_transforms)
        # An odd row out pairs up with one of the slab's spare plane.
        self.n_pairs = (mesh.n_steps * mesh.n_rows + 1) // 2
        strip = mesh.n_slabs * STRIP_BYTES // sizeof(real)
        self.work = aligned_zeros((mesh.n_threads, 3, strip), DTYPE)

    def configure(self, eigenvalues, real scale):
        """Set each mode's eigenvalue and the right-hand side's factor, both per slab coupling."""
        self.eigenvalues, self.scale = eigenvalues, scale

    def solve(self):
        """Solve, ignoring the residual's mean, which no gradient can change."""
        cdef int n_threads = self.mesh.n_threads
        cdef index part, n = n_threads * PARTS_PER_THREAD if n_threads > 1 else 1
        with nogil:
            for part in prange(n, num_threads=n_threads, schedule="dynamic"):
                self.transform_slabs(threadid(), part, n, False)
            self.remove_mean()
            for part in prange(n, num_threads=n_threads, schedule="dynamic"):
                self.solve_strips(threadid(), part, n)
            self.remove_mean()
            for part in prange(n, num_threads=n_threads, schedule="dynamic"):
                self.transform_slabs(threadid(), part, n, True)

    cdef inline vec* slab(self, index slab) noexcept nogil:
        return <vec*> &self.mesh.potential[self.mesh.origin + slab * self.mesh.slab_stride]

    cdef void transform_slabs(
        self, int thread, index part, index n_parts, bint inverse
    ) noexcept nogil:
        cdef PyObject* rows = PyTuple_GET_ITEM(<PyObject*> self.row_transforms, thread)
        cdef index n = self.mesh.n_slabs, s
        cdef uint64_t saved = flush_subnormals()
        cdef vec* slab
        for s in range(share(n, part, n_parts), share(n, part + 1, n_parts)):
            slab = self.slab(s)
            # Whichever goes first reads the slab from memory in order.
            if inverse:
                (<RowTransform> rows).apply(slab, self.n_pairs, True)
            if self.channels is not None:
                self.channels.apply(thread, slab, inverse, slab)
            if self.middle is not None:
                self.middle.apply(thread, slab, inverse, slab)
            self.time.apply(thread, slab, inverse, shifted(slab, self.mesh.slab_stride))
            if not inverse:
                (<RowTransform> rows).apply(slab, self.n_pairs, False)
        restore_subnormals(saved)

    cdef void remove_mean(self) noexcept nogil:
        cdef double mean = 0
        cdef index s
        for s in range(self.mesh.n_slabs):
            mean += (<real*> self.slab(s))[0]
        mean /= self.mesh.n_slabs
        for s in range(self.mesh.n_slabs):
            (<real*> self.slab(s))[0] -= mean

    cdef void solve_strips(self, int thread, index part, index n_parts) noexcept nogil:
        cdef index n_vectors = 2 * self.n_pairs * self.mesh.n_vectors
        cdef index width = STRIP_BYTES // sizeof(vec), j
        cdef index n_strips = (n_vectors + width - 1) // width
        cdef uint64_t saved = flush_subnormals()
        cdef Strip strip
        strip.n_slabs, strip.stride = self.mesh.n_slabs, self.mesh.slab_stride // LANES
        strip.losses = <vec*> &self.work[thread, 0, 0]
        strip.partial = <vec*> &self.work[thread, 1, 0]
        for j in range(share(n_strips, part, n_parts), share(n_strips, part + 1, n_parts)):
            strip.data = self.slab(0) + j * width
            strip.eigenvalues = <vec*> &self.eigenvalues[j * width * LANES]
            strip.width = min(width, n_vectors - j * width)
            if self.periodic:
                solve_periodic(&strip, self.scale, <vec*> &self.work[thread, 2, 0])
            else:
                solve_mirror(&strip, self.scale)
        restore_subnormals(saved)
