# The later stages of a row's FFT, which join the short transforms that FFTW has made.
#
# They decimate in time, in place, on vectors in which real and imaginary parts alternate.

from libc.math cimport M_PI, cos, sin

cdef enum:
    MAX_ROW_RADIX = 7


cdef inline vec turned(vec re, vec im, vec z) noexcept nogil:
    """A product of complex numbers, whose factor is spread by `tables.interleaved`."""
    return re * z + im * swap_in_pairs(z)


cdef inline void dft_of_four(vec* x) noexcept nogil:
    cdef vec minus_i = conjugate(splat(1)), even = x[0] - x[2], odd = swap_in_pairs(x[1] - x[3])
    cdef vec evens = x[0] + x[2], odds = x[1] + x[3]
    x[0], x[1], x[2], x[3] = evens + odds, even + minus_i * odd, evens - odds, even - minus_i * odd


cdef inline unrolled odd_dft(int radix, vec* x) noexcept nogil:
    """The compiler folds the angles into constants."""
    cdef vec sums[MAX_ROW_RADIX]
    cdef vec differences[MAX_ROW_RADIX]
    cdef vec first = x[0], even, odd
    cdef int j, k
    for j in range(1, radix // 2 + 1):
        sums[j], differences[j] = x[j] + x[radix - j], swap_in_pairs(x[j] - x[radix - j])
        x[0] += sums[j]
    for k in range(1, radix // 2 + 1):
        even = first + splat(cos(2 * M_PI * k / radix)) * sums[1]
        odd = conjugate(splat(sin(2 * M_PI * k / radix))) * differences[1]
        for j in range(2, radix // 2 + 1):
            even += splat(cos(2 * M_PI * j * k / radix)) * sums[j]
            odd += conjugate(splat(sin(2 * M_PI * j * k / radix))) * differences[j]
        x[k], x[radix - k] = even + odd, even - odd


cdef inline unrolled join_parts(int radix, vec* z, index n, index span, vec* roots) noexcept nogil:
    """`roots` is [vector of a part][part from 1][real, imaginary]."""
    cdef vec x[MAX_ROW_RADIX]
    cdef vec* end = z + n
    cdef vec* root
    cdef index i
    cdef int q
    while z < end:
        for i in range(span):
            x[0], root = z[i], roots + 2 * (radix - 1) * i
            for q in range(1, radix):
                x[q] = turned(root[2 * q - 2], root[2 * q - 1], z[q * span + i])
            if radix & 1:
                odd_dft(radix, x)
            else:
                dft_of_four(x)
            for q in range(radix):
                z[q * span + i] = x[q]
        z += radix * span


cdef void run_stages(vec* z, index n, index span, index* radix, vec* roots) noexcept nogil:
    """Turn transforms of `span` vectors each into one of `n`."""
    while span < n:
        if radix[0] == 4:
            join_parts(4, z, n, span, roots)
        elif radix[0] == 3:
            join_parts(3, z, n, span, roots)
        elif radix[0] == 5:
            join_parts(5, z, n, span, roots)
        else:
            join_parts(7, z, n, span, roots)
        roots += 2 * (radix[0] - 1) * span
        span *= radix[0]
        radix += 1
