# A short line, or one of a large prime length, is diagonalised by dense matrices.
#
# Where every mode is even or odd about the line's middle, sums and differences of opposite entries
# halve the work. Two lines go through together, to fill the multipliers.


@cython.final
cdef class DenseTransform(LineTransform):
    cdef:
        real* matrices  # [inverse][odd][output, padded to fours][input]
        PerThread work
        index n_odd, padded

    def __init__(self, matrices, index length, index n_odd, work):
        self.length, self.n_odd, self.padded = length, n_odd, matrices.shape[2]
        self.matrices, self.work = <real*> self.hold(matrices), self.hold_per_thread(work)

    cdef inline real* matrix(self, bint inverse, bint odd) noexcept nogil:
        return self.matrices + (2 * inverse + odd) * self.padded * self.padded

    cdef void apply(
        self, int thread, vec* data, index stride, index width, bint inverse, index lead
    ) noexcept nogil:
        cdef index column
        if self.length == 3 and self.n_odd:
            self.apply_to_three(data, stride, width, inverse)
            return
        for column in range(0, width, 2):
            # The last of an odd number of lines is its own partner.
            self.apply_to_pair(thread, data + column, column + 1 < width, stride, inverse, lead)

    cdef inline void apply_to_pair(
        self, int thread, vec* data, index partner, index stride, bint inverse, index lead
    ) noexcept nogil:
        cdef index n_odd = self.n_odd, n_even = self.length - n_odd, j
        cdef vec* even = own(self.work, thread)
        cdef vec* odd = even + 2 * self.padded
        cdef vec* new_even = even + 4 * self.padded
        cdef vec* new_odd = even + 6 * self.padded
        cdef vec* near
        cdef vec* far
        cdef vec a, b, c, d
        # Even mode j is stored at place j, and odd mode j opposite it.
        for j in range(n_even):
            near, far = data + j * stride, data + (self.length - 1 - j) * stride
            a, b, c, d = near[0], near[partner], far[0], far[partner]
            if lead:
                prefetch_pair(near + lead)
                prefetch_pair(far + lead)
            if not inverse and j < n_odd:
                a, b, c, d = a + c, b + d, a - c, b - d
            even[2 * j], even[2 * j + 1], odd[2 * j], odd[2 * j + 1] = a, b, c, d
        multiply_pairs(self.matrix(inverse, False), self.padded, n_even, even, new_even)
        multiply_pairs(self.matrix(inverse, True), self.padded, n_odd, odd, new_odd)
        for j in range(n_even):
            near, far = data + j * stride, data + (self.length - 1 - j) * stride
            a, b = new_even[2 * j], new_even[2 * j + 1]
            if j < n_odd:
                c, d = new_odd[2 * j], new_odd[2 * j + 1]
                if inverse:
                    a, b, c, d = a + c, b + d, a - c, b - d
                far[0], far[partner] = c, d
            near[0], near[partner] = a, b

    cdef inline void apply_to_three(
        self, vec* data, index stride, index width, bint inverse
    ) noexcept nogil:
        """The same for RGB, where the general loops would be all overhead."""
        cdef real* even = self.matrix(inverse, False)
        cdef vec m00 = splat(even[0]), m10 = splat(even[self.padded])
        cdef vec m01 = splat(even[1]), m11 = splat(even[self.padded + 1])
        cdef vec odd = splat(self.matrix(inverse, True)[0]), a, b, c
        cdef index i
        for i in range(width):
            a, b, c = data[i], data[i + stride], data[i + 2 * stride]
            if not inverse:
                a, c = a + c, a - c
            a, b, c = m00 * a + m01 * b, m10 * a + m11 * b, odd * c
            if inverse:
                a, c = a + c, a - c
            data[i], data[i + stride], data[i + 2 * stride] = a, b, c


cdef void multiply_pairs(real* matrix, index width, index n, vec* pairs, vec* out) noexcept nogil:
    """Multiply an n x n matrix with n pairs of vectors, four outputs at a time."""
    cdef vec total[8]
    cdef vec entry
    cdef index first, j
    cdef int k
    for first in range(0, n, 4):
        for k in range(8):
            total[k] = splat(0)
        for j in range(n):
            for k in range(4):
                entry = splat(matrix[(first + k) * width + j])
                total[2 * k] += entry * pairs[2 * j]
                total[2 * k + 1] += entry * pairs[2 * j + 1]
        for k in range(8):
            out[2 * first + k] = total[k]
