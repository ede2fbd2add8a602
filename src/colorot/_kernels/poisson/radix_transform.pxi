# The cosine or Hartley transform of a long line with small prime factors, by an FFT on vectors.
#
# FFTW is several times slower across rows than along them. Here two lines travel as the real and
# the imaginary part of one, with the factors A and B of row_transform.pxi. The FFT decimates in
# frequency and works in place, so its output is in the order that a table gives.

cdef enum:
    MAX_RADIX = 32

cdef struct Complex:
    vec re
    vec im


cdef inline Complex times(Complex z, real* factor) noexcept nogil:
    cdef vec re = splat(factor[0]), im = splat(factor[1])
    return Complex(re * z.re - im * z.im, re * z.im + im * z.re)


cdef inline unrolled even_butterfly(
    index radix, Complex* x, index span, Complex* out
) noexcept nogil:
    cdef Complex a = x[0], b = x[span], c, d
    if radix == 2:
        out[0], out[1] = Complex(a.re + b.re, a.im + b.im), Complex(a.re - b.re, a.im - b.im)
        return
    c, d = x[2 * span], x[3 * span]
    a, c = Complex(a.re + c.re, a.im + c.im), Complex(a.re - c.re, a.im - c.im)
    b, d = Complex(b.re + d.re, b.im + d.im), Complex(b.re - d.re, b.im - d.im)
    out[0], out[2] = Complex(a.re + b.re, a.im + b.im), Complex(a.re - b.re, a.im - b.im)
    out[1], out[3] = Complex(c.re + d.im, c.im - d.re), Complex(c.re - d.im, c.im + d.re)


cdef inline unrolled odd_butterfly(
    index radix, Complex* x, index span, real* roots, index root_stride, Complex* out
) noexcept nogil:
    """Opposite inputs share a cosine and a sine, and so do opposite outputs."""
    cdef Complex sums[MAX_RADIX]
    cdef Complex differences[MAX_RADIX]
    cdef Complex a, b
    cdef vec cosine, sine
    cdef index j, k, turn
    out[0] = x[0]
    for j in range(radix // 2):
        a, b = x[(j + 1) * span], x[(radix - 1 - j) * span]
        sums[j] = Complex(a.re + b.re, a.im + b.im)
        differences[j] = Complex(a.re - b.re, a.im - b.im)
        out[0] = Complex(out[0].re + sums[j].re, out[0].im + sums[j].im)
    for k in range(1, radix // 2 + 1):
        a, b, turn = x[0], Complex(splat(0), splat(0)), 0
        for j in range(radix // 2):
            turn += k if turn + k < radix else k - radix
            cosine, sine = splat(roots[turn * root_stride]), splat(roots[turn * root_stride + 1])
            a = Complex(a.re + cosine * sums[j].re, a.im + cosine * sums[j].im)
            b = Complex(b.re + sine * differences[j].re, b.im + sine * differences[j].im)
        out[k] = Complex(a.re - b.im, a.im + b.re)
        out[radix - k] = Complex(a.re + b.im, a.im - b.re)


cdef inline unrolled radix_stage(
    index radix, Complex* z, index n, index span, real* roots
) noexcept nogil:
    cdef index n_groups = n // (radix * span), root_stride = 2 * (n // radix), group, j, k
    cdef Complex out[MAX_RADIX]
    cdef Complex* x
    for group in range(n_groups):
        for j in range(span):
            x = z + group * radix * span + j
            if radix & 1:
                odd_butterfly(radix, x, span, roots, root_stride, out)
            else:
                even_butterfly(radix, x, span, out)
            x[0] = out[0]
            for k in range(1, radix):
                x[k * span] = times(out[k], roots + 2 * j * k * n_groups) if j else out[k]


@cython.final
cdef class RadixTransform(LineTransform):
    cdef:
        real* roots  # of unity
        real* twiddles  # [inverse][mode][A, B]
        index* radices
        index* inputs  # where each cell enters the FFT
        index* outputs  # where each of its modes comes out
        PerThread work

    def __init__(self, roots, twiddles, radices, inputs, outputs, work):
        self.length = len(inputs)
        self.roots, self.twiddles = <real*> self.hold(roots), <real*> self.hold(twiddles)
        self.radices, self.work = self.hold_indices(radices), self.hold_per_thread(work)
        self.inputs, self.outputs = self.hold_indices(inputs), self.hold_indices(outputs)

    cdef void apply(
        self, int thread, vec* data, index stride, index width, bint inverse, index lead
    ) noexcept nogil:
        cdef Complex* z = <Complex*> own(self.work, thread)
        cdef index n = self.length, column, partner, j
        cdef vec* here
        cdef vec* there
        cdef Complex value
        for column in range(0, width, 2):
            # The last of an odd number of lines is its own partner.
            partner = column + 1 < width
            for j in range(n):
                here = data + column + j * stride
                prefetch_pair(here + lead)
                value = Complex(here[0], here[partner])
                if inverse:
                    there = data + column + (n - j if j else 0) * stride
                    z[j] = self.mixed(n + j, value, Complex(there[0], there[partner]))
                else:
                    z[self.inputs[j]] = value
            self.fourier(z)
            for j in range(n):
                if inverse:
                    value = z[self.outputs[self.inputs[j]]]
                else:
                    value = self.mixed(j, z[self.outputs[j]], z[self.outputs[n - j if j else 0]])
                here = data + column + j * stride
                here[partner], here[0] = value.im, value.re

    cdef inline Complex mixed(self, index entry, Complex here, Complex opposite) noexcept nogil:
        here = times(here, self.twiddles + 4 * entry)
        opposite = times(opposite, self.twiddles + 4 * entry + 2)
        return Complex(here.re + opposite.re, here.im + opposite.im)

    cdef void fourier(self, Complex* z) noexcept nogil:
        cdef index n = self.length, span = n
        cdef index* radix = self.radices
        while span > 1:
            span //= radix[0]
            if radix[0] == 4:
                radix_stage(4, z, n, span, self.roots)
            elif radix[0] == 2:
                radix_stage(2, z, n, span, self.roots)
            elif radix[0] == 3:
                radix_stage(3, z, n, span, self.roots)
            elif radix[0] == 5:
                radix_stage(5, z, n, span, self.roots)
            else:
                radix_stage(radix[0] | 1, z, n, span, self.roots)
            radix += 1
