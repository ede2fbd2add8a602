# One stage of a row's FFT, which leaves FFTW 3 or 5 parts of a length that it plans better.
#
# The DFT of part q holds the modes that are q modulo the radix. Part 0 is stored last. With the
# stage after the parts' DFTs instead, that order goes in and the natural one comes out.

from libc.math cimport M_PI, cos, sin


cdef inline vec turned(vec re, vec im, vec z) noexcept nogil:
    """A product of complex numbers, whose factor is spread by `tables.interleaved`."""
    return re * z + im * swap_in_pairs(z)


cdef inline unrolled small_dft(int radix, vec* x) noexcept nogil:
    cdef vec sums[2]
    cdef vec differences[2]
    cdef vec first = x[0], even, odd
    cdef int j, k
    for j in range(radix // 2):
        sums[j] = x[j + 1] + x[radix - 1 - j]
        differences[j] = swap_in_pairs(x[j + 1] - x[radix - 1 - j])
        x[0] += sums[j]
    for k in range(1, radix // 2 + 1):
        even = first + splat(cos(2 * M_PI * k / radix)) * sums[0]
        odd = conjugate(splat(sin(2 * M_PI * k / radix))) * differences[0]
        if radix == 5:
            even += splat(cos(4 * M_PI * k / radix)) * sums[1]
            odd += conjugate(splat(sin(4 * M_PI * k / radix))) * differences[1]
        x[k], x[radix - k] = even + odd, even - odd


cdef inline unrolled stage_of(int radix, bint after, vec* z, index size, vec* roots) noexcept nogil:
    cdef vec x[5]
    cdef index i
    cdef int q
    for i in range(size):
        for q in range(radix):
            x[(q + after) % radix] = z[q * size + i]
        if not after:
            small_dft(radix, x)
        for q in range(1, radix):
            x[q] = turned(roots[0], roots[1], x[q])
            roots += 2
        if after:
            small_dft(radix, x)
        for q in range(radix):
            z[q * size + i] = x[(q + 1 - after) % radix]


cdef void odd_stage(int radix, bint after, vec* z, index size, vec* roots) noexcept nogil:
    """In place, on parts of `size` vectors. `roots` is [vector][part from 1][real, imaginary]."""
    if radix == 3 and after:
        stage_of(3, True, z, size, roots)
    elif radix == 3:
        stage_of(3, False, z, size, roots)
    elif after:
        stage_of(5, True, z, size, roots)
    else:
        stage_of(5, False, z, size, roots)
