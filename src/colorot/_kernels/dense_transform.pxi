# A short axis (time, colour, a volume's third) is diagonalised by small dense matrices.
#
# Every mode is even or odd about the axis's middle, so sums and differences of opposite entries
# halve the work. Two vectors of each row go through together, to fill the multipliers. The usual
# numbers of steps have a fast cosine transform instead.

cdef extern from "cosine.h" nogil:
    ctypedef void (*ColumnTransform)(vec*, Py_ssize_t, const vec*) noexcept nogil
    ColumnTransform unrolled_cosine(Py_ssize_t, bint)


def has_unrolled_cosine(index length):
    return unrolled_cosine(length, False) != NULL


@cython.final
cdef class DenseTransform:
    """A transform along one axis of a slab, in place. Without matrices, an unrolled DCT-II."""

    cdef:
        real[:, :, :, ::1] matrices  # [inverse][odd][output, padded to fours][input]
        real[:, :, ::1] work
        index length, stride, n_lines, padded
        bint has_matrices

    def __init__(self, matrices, *, index length, index stride, index n_lines, int n_threads):
        self.length, self.stride, self.n_lines = length, stride, n_lines
        self.has_matrices = matrices is not None
        if self.has_matrices:
            self.matrices = matrices
            self.padded = self.matrices.shape[2]
            self.work = aligned_zeros((n_threads, 4, 2 * self.padded * LANES), DTYPE)

    cdef void apply(self, int thread, vec* slab, bint inverse, vec* upcoming) noexcept nogil:
        """Meanwhile fetch as much memory again from `upcoming`."""
        cdef index stride = self.stride // LANES, line, column
        cdef vec* start
        for line in range(self.n_lines):
            start = slab + line * self.length * stride
            if not self.has_matrices:
                unrolled_cosine(self.length, inverse)(start, stride, upcoming + (start - slab))
                continue
            if self.length == 3:
                self.apply_to_three(start, stride, inverse)
                continue
            for column in range(0, stride, 2):
                # The last of an odd number of vectors is its own partner.
                self.apply_to_pair(
                    thread, start + column, column + 1 < stride, stride, inverse,
                    upcoming + (line * stride + column) * self.length,
                )

    cdef inline void apply_to_pair(
        self, int thread, vec* data, index partner, index stride, bint inverse, vec* upcoming
    ) noexcept nogil:
        cdef index n_odd = self.length // 2, n_even = self.length - n_odd, j
        cdef vec* even = <vec*> &self.work[thread, 0, 0]
        cdef vec* odd = <vec*> &self.work[thread, 1, 0]
        cdef vec* new_even = <vec*> &self.work[thread, 2, 0]
        cdef vec* new_odd = <vec*> &self.work[thread, 3, 0]
        cdef real* matrix
        cdef vec* near
        cdef vec* far
        cdef vec a, b, c, d
        # Even mode j is stored at place j, and odd mode j opposite it.
        for j in range(n_even):
            near, far = data + j * stride, data + (self.length - 1 - j) * stride
            a, b, c, d = near[0], near[partner], far[0], far[partner]
            if not inverse and j < n_odd:
                a, b, c, d = a + c, b + d, a - c, b - d
            even[2 * j], even[2 * j + 1], odd[2 * j], odd[2 * j + 1] = a, b, c, d
        matrix = &self.matrices[inverse, 0, 0, 0]
        multiply_pairs(matrix, self.padded, n_even, even, new_even, upcoming)
        matrix = &self.matrices[inverse, 1, 0, 0]
        multiply_pairs(matrix, self.padded, n_odd, odd, new_odd, upcoming + 2 * n_even)
        for j in range(n_even):
            near, far = data + j * stride, data + (self.length - 1 - j) * stride
            a, b, c, d = new_even[2 * j], new_even[2 * j + 1], new_odd[2 * j], new_odd[2 * j + 1]
            if inverse and j < n_odd:
                a, b, c, d = a + c, b + d, a - c, b - d
            far[0], far[partner], near[0], near[partner] = c, d, a, b

    cdef inline void apply_to_three(self, vec* data, index stride, bint inverse) noexcept nogil:
        """The same for RGB, where the general loops would be all overhead."""
        cdef vec m00 = splat(self.matrices[inverse, 0, 0, 0])
        cdef vec m01 = splat(self.matrices[inverse, 0, 0, 1])
        cdef vec m10 = splat(self.matrices[inverse, 0, 1, 0])
        cdef vec m11 = splat(self.matrices[inverse, 0, 1, 1])
        cdef vec odd = splat(self.matrices[inverse, 1, 0, 0]), a, b, c
        cdef index i
        for i in range(stride):
            a, b, c = data[i], data[i + stride], data[i + 2 * stride]
            if not inverse:
                a, c = a + c, a - c
            a, b, c = m00 * a + m01 * b, m10 * a + m11 * b, odd * c
            if inverse:
                a, c = a + c, a - c
            data[i], data[i + stride], data[i + 2 * stride] = a, b, c


cdef inline void multiply_pairs(
    real* matrix, index width, index n, vec* pairs, vec* out, vec* upcoming
) noexcept nogil:
    """Multiply an n x n matrix with n pairs of vectors, four outputs at a time."""
    cdef vec total[8]
    cdef vec entry
    cdef index first, j
    cdef int k
    for first in range(0, n, 4):
        for k in range(8):
            total[k] = splat(0)
            if k * sizeof(vec) % 64 == 0:
                prefetch(upcoming + 2 * first + k)
        for j in range(n):
            for k in range(4):
                entry = splat(matrix[(first + k) * width + j])
                total[2 * k] += entry * pairs[2 * j]
                total[2 * k + 1] += entry * pairs[2 * j + 1]
        for k in range(8):
            out[2 * first + k] = total[k]
