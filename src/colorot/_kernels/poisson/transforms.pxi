# The transforms within a slab, cut into pieces that the sweep runs while their data is in cache.
#
# Forward, a block goes through paths, colour and rows, then its pencil through time, then its slab
# through the middle axis. The way back is the reverse.

cdef extern from "Python.h" nogil:
    PyObject* PyTuple_GET_ITEM(PyObject*, Py_ssize_t)

cdef struct Progress:
    index pencil
    index swept  # the pencil whose duals to fetch meanwhile
    index n_rows  # that have been transformed


@cython.final
cdef class Transforms:
    """`mean_time` is for the paths' mean, which ends on a free frame."""

    cdef:
        Mesh mesh
        LineTransform time, mean_time, channels, middle
        tuple rows
        index plane_rows, batch  # rows in a plane, and in one run of a plan

    def __init__(self, Mesh mesh not None, time, mean_time, channels, middle, tuple rows):
        self.mesh, self.rows, self.plane_rows = mesh, rows, mesh.plane_size // mesh.row_size
        self.batch = 2 * (<RowTransform?> rows[0]).batch
        self.time, self.mean_time, self.channels, self.middle = time, mean_time, channels, middle

    cdef inline vec* pencil(self, index pencil) noexcept nogil:
        return self.mesh.potential + self.mesh.pencil_start(pencil)

    cdef void whole_slab(self, int thread, index slab, bint inverse) noexcept nogil:
        cdef index n = self.mesh.n_middle, pencil
        cdef Progress progress
        if inverse:
            self.along_middle(thread, slab, True)
        for pencil in range(slab * n, (slab + 1) * n):
            progress = Progress(pencil, -1, 0)
            if inverse:
                self.along_time(thread, pencil, True, pencil)
                self.open_steps(thread, &progress, 0, self.mesh.n_steps)
            else:
                self.close_steps(thread, &progress, 0, self.mesh.n_steps)
                self.along_time(thread, pencil, False, pencil)
        if not inverse:
            self.along_middle(thread, slab, False)

    cdef void along_middle(self, int thread, index slab, bint inverse) noexcept nogil:
        cdef index width = self.mesh.n_steps * self.mesh.plane_size
        cdef vec* data = self.pencil(slab * self.mesh.n_middle)
        cdef index lead = 256 // sizeof(vec)
        if self.middle is not None:
            self.middle.apply(thread, data, self.mesh.pencil_size, width, inverse, lead)

    cdef void along_time(self, int thread, index pencil, bint inverse, index next) noexcept nogil:
        """Meanwhile fetch the pencil `next`."""
        cdef index plane = self.mesh.plane_size, mean = 0
        cdef index lead = (next - pencil) * self.mesh.pencil_size
        if self.mean_time is not None:
            mean = plane // self.mesh.n_paths
            self.mean_time.apply(thread, self.pencil(pencil), plane, mean, inverse, lead)
        self.time.apply(thread, self.pencil(pencil) + mean, plane, plane - mean, inverse, lead)

    cdef void open_steps(self, int thread, Progress* done, index step, index n) noexcept nogil:
        """Bring some planes back. Rows go in batches, so a few later ones may come along."""
        while done.n_rows < (step + n) * self.plane_rows:
            self.batch_of_rows(thread, done, True)
        self.within_planes(thread, done.pencil, step, n, True)

    cdef void close_steps(self, int thread, Progress* done, index step, index n) noexcept nogil:
        """Transform some planes. Rows go in batches, so a few may have to wait."""
        cdef index ready = (step + n) * self.plane_rows + (step + n == self.mesh.n_steps)
        self.within_planes(thread, done.pencil, step, n, False)
        while done.n_rows + self.batch <= ready:
            self.batch_of_rows(thread, done, False)

    cdef inline void batch_of_rows(self, int thread, Progress* done, bint inverse) noexcept nogil:
        cdef PyObject* rows = PyTuple_GET_ITEM(<PyObject*> self.rows, thread)
        cdef index size = self.mesh.row_size, within = done.n_rows * size
        cdef index batch = self.batch
        cdef vec* data = self.pencil(done.pencil) + within
        cdef vec* fetched[2]
        cdef int j, k
        done.n_rows += batch
        if done.n_rows > self.mesh.n_steps * self.plane_rows:
            # An odd row out pairs up with one of the spare plane.
            memset(data + (batch - 1) * size, 0, size * sizeof(vec))
        for j in range(2):
            k, fetched[j] = j + 2 * (not inverse), data
            if done.swept >= 0 and k < self.mesh.n_axes:
                fetched[j] = self.mesh.axes[k].duals + self.mesh.pencil_start(done.swept) + within
                fetched[j] += self.mesh.spare_size * (2 - inverse) + (not inverse) * batch * size
        (<RowTransform> rows).apply(data, inverse, fetched)

    cdef inline void within_planes(
        self, int thread, index pencil, index step, index n, bint inverse
    ) noexcept nogil:
        cdef index plane = self.mesh.plane_size, row = self.mesh.row_size, j
        cdef vec* data = self.pencil(pencil) + step * plane
        for j in range(n * self.mesh.n_paths if self.channels is not None else 0):
            self.channels.apply(thread, data + j * self.channels.length * row, row, row, inverse, 0)
        for j in range(n if self.mesh.n_paths > 1 else 0):
            self.across_paths(data + j * plane, inverse)

    cdef void across_paths(self, vec* plane, bint inverse) noexcept nogil:
        """The first path, the heaviest, holds the weighted mean and the others their difference."""
        cdef index n_paths = self.mesh.n_paths, n = self.mesh.plane_size // n_paths, path, i
        cdef vec heaviest = splat(self.mesh.weight(0)), lightness = splat(1 / self.mesh.weight(0))
        cdef vec others, mean
        for i in range(n):
            others = splat(0)
            for path in range(1, n_paths):
                others += splat(self.mesh.weight(path)) * plane[path * n + i]
            if inverse:
                mean = plane[i]
                plane[i] = mean - lightness * others
            else:
                plane[i] = heaviest * plane[i] + others
                mean = -plane[i]
            for path in range(1, n_paths):
                plane[path * n + i] += mean
