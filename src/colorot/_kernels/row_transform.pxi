# The cosine (mirror) or Hartley (periodic) transform of rows, on a complex pyFFTW plan.
#
# Two rows travel as the real and imaginary part of one, and their spectra stay interleaved. Either
# transform is a DFT followed by out[k] = A[k] Z[k] + B[k] Z[n - k]; the cosine transform first
# puts the even cells in order and the odd ones in reverse. poisson/tables.py makes A and B.

from cpython.ref cimport PyObject

ctypedef void (*Execute)(PyObject*) noexcept nogil


cdef void execute_with_gil(PyObject* plan) noexcept nogil:
    with gil:
        (<object> plan).execute()


@cython.final
cdef class RowTransform:
    """One thread's plan and buffers."""

    cdef:
        object plan
        Execute execute
        real[:, ::1] source, target  # the plan's arrays, with margins of two vectors
        real[:, :, ::1] twiddles  # [inverse][Re A, Im A, Re B, Im B]
        real[:, :, ::1] chirps  # Bluestein's factors, if the plan is longer than a row
        index length, row_stride, batch
        bint periodic, has_chirps

    def __init__(
        self, plan, size_t execute, source, target, twiddles, chirps, *, index length, bint periodic
    ):
        self.plan, self.source, self.target, self.twiddles = plan, source, target, twiddles
        self.execute = <Execute> execute if execute else execute_with_gil
        self.has_chirps = chirps is not None
        if self.has_chirps:
            self.chirps = chirps
        self.length, self.periodic = length, periodic
        self.row_stride = self.twiddles.shape[2] // 2
        self.batch = self.source.shape[0]

    cdef inline vec* source_row(self, index j) noexcept nogil:
        return <vec*> &self.source[j, 2 * LANES]

    cdef inline vec* target_row(self, index j) noexcept nogil:
        return <vec*> &self.target[j, 2 * LANES]

    cdef void apply(self, vec* slab, index n_pairs, bint inverse) noexcept nogil:
        cdef index pair_stride = 2 * self.row_stride, first = 0, j
        cdef vec* pair
        while first < n_pairs:
            for j in range(self.batch):
                pair = shifted(slab, (first + j) * pair_stride)
                if inverse:
                    self.twiddle(pair, self.source_row(j), True)
                else:
                    self.pack(<real*> pair, <real*> self.source_row(j))
            self.transform()
            for j in range(self.batch):
                pair = shifted(slab, (first + j) * pair_stride)
                if inverse:
                    self.unpack(<real*> self.target_row(j), <real*> pair)
                else:
                    self.twiddle(self.target_row(j), pair, False)
            first += self.batch

    cdef void transform(self) noexcept nogil:
        cdef index j, padded
        if not self.has_chirps:
            self.execute(<PyObject*> self.plan)
            return
        padded = self.chirps.shape[2]
        for j in range(self.batch):
            self.chirp(0, self.source_row(j), self.source_row(j), padded)
        self.execute(<PyObject*> self.plan)
        for j in range(self.batch):
            self.chirp(1, self.target_row(j), self.source_row(j), padded)
        self.execute(<PyObject*> self.plan)
        for j in range(self.batch):
            self.chirp(0, self.target_row(j), self.target_row(j), 2 * self.row_stride)

    cdef inline void chirp(self, int which, vec* values, vec* out, index n) noexcept nogil:
        cdef vec* re = <vec*> &self.chirps[which, 0, 0]
        cdef vec* im = <vec*> &self.chirps[which, 1, 0]
        cdef index i
        for i in range(n // LANES):
            out[i] = re[i] * values[i] + im[i] * swap_in_pairs(values[i])

    cdef inline void twiddle(self, vec* values, vec* out, bint inverse) noexcept nogil:
        """Reads a little past both ends of `values`, where the tables are zero."""
        cdef vec* a_re = <vec*> &self.twiddles[inverse, 0, 0]
        cdef vec* a_im = <vec*> &self.twiddles[inverse, 1, 0]
        cdef vec* b_re = <vec*> &self.twiddles[inverse, 2, 0]
        cdef vec* b_im = <vec*> &self.twiddles[inverse, 3, 0]
        cdef vec* opposite = shifted(values, 2 * self.length + 2 - LANES)
        cdef vec own, other
        cdef index i
        for i in range(2 * self.row_stride // LANES):
            own, other = values[i], reverse_pairs(opposite[-i])
            out[i] = (
                a_re[i] * own + b_re[i] * other
                + a_im[i] * swap_in_pairs(own) + b_im[i] * swap_in_pairs(other)
            )

    cdef inline index place(self, index cell) noexcept nogil:
        if self.periodic:
            return 2 * cell
        return 2 * self.length - 1 - cell if cell & 1 else cell

    cdef inline void pack(self, real* a, real* out) noexcept nogil:
        cdef real* b = a + self.row_stride
        cdef vec* back = <vec*> (out + 2 * self.length - LANES)
        cdef index i, whole = 0 if self.periodic else self.length // LANES
        cdef vec x, y
        for i in range(whole):
            x, y = (<vec*> a)[i], (<vec*> b)[i]
            (<vec*> out)[i], back[-i] = zip_evens(x, y), reverse_pairs(zip_odds(x, y))
        for i in range(whole * LANES, self.length):
            out[self.place(i)], out[self.place(i) + 1] = a[i], b[i]

    cdef inline void unpack(self, real* values, real* a) noexcept nogil:
        cdef real* b = a + self.row_stride
        cdef vec* back = <vec*> (values + 2 * self.length - LANES)
        cdef index i, whole = 0 if self.periodic else self.length // LANES
        cdef vec x, y
        for i in range(whole):
            x, y = (<vec*> values)[i], reverse_pairs(back[-i])
            (<vec*> a)[i], (<vec*> b)[i] = zip_evens(x, y), zip_odds(x, y)
        for i in range(whole * LANES, self.length):
            a[i], b[i] = values[self.place(i)], values[self.place(i) + 1]
        for i in range(self.length, self.row_stride):
            a[i] = b[i] = 0
