# The cosine or Hartley transform of a long line with small prime factors, by an FFT on vectors.
#
# FFTW is several times slower across rows than along them. Here two lines travel as the real and
# the imaginary part of one, with the turns of row_transform.pxi. The FFT decimates in frequency and
# works in place, so its output is in the order that a table gives.

cdef enum:
    MAX_RADIX = 32

cdef struct Complex:
    vec re
    vec im

cdef struct Lines:  # two side by side
    vec* first
    index stride
    index partner


cdef inline Complex take(Lines lines, index j, index lead) noexcept nogil:
    cdef vec* here = lines.first + j * lines.stride
    prefetch_pair(here + lead)
    return Complex(here[0], here[lines.partner])


cdef inline void put(Lines lines, index j, Complex z) noexcept nogil:
    cdef vec* here = lines.first + j * lines.stride
    here[lines.partner], here[0] = z.im, z.re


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
        real* turns  # [mode][forward tangent, inverse real part, inverse imaginary part]
        index* radices
        index* inputs  # where each cell enters the FFT
        index* outputs  # where each of its modes comes out
        PerThread work

    def __init__(self, roots, turns, radices, inputs, outputs, work):
        self.length = len(inputs)
        self.roots, self.turns = <real*> self.hold(roots), <real*> self.hold(turns)
        self.radices, self.work = self.hold_indices(radices), self.hold_per_thread(work)
        self.inputs, self.outputs = self.hold_indices(inputs), self.hold_indices(outputs)

    cdef void apply(
        self, int thread, vec* data, index stride, index width, bint inverse, index lead
    ) noexcept nogil:
        cdef Complex* z = <Complex*> own(self.work, thread)
        cdef index column, j
        cdef Lines lines
        for column in range(0, width, 2):
            # The last of an odd number of lines is its own partner.
            lines = Lines(data + column, stride, column + 1 < width)
            if inverse:
                self.join_spectra(lines, z, lead)
            else:
                for j in range(self.length):
                    z[self.inputs[j]] = take(lines, j, lead)
            self.fourier(z)
            if inverse:
                for j in range(self.length):
                    put(lines, j, z[self.outputs[self.inputs[j]]])
            else:
                self.split_spectra(z, lines)

    cdef inline void split_spectra(self, Complex* z, Lines lines) noexcept nogil:
        cdef index n = self.length, k
        cdef Complex a, b
        cdef vec tangent
        put(lines, 0, z[0])
        put(lines, n // 2, z[self.outputs[n // 2]])  # its own opposite, if n is even
        for k in range(1, (n + 1) // 2):
            a, b, tangent = z[self.outputs[k]], z[self.outputs[n - k]], splat(self.turns[3 * k])
            a, b = Complex(a.re + b.re, a.im + b.im), Complex(a.im - b.im, b.re - a.re)
            put(lines, k, Complex(a.re + tangent * b.re, a.im + tangent * b.im))
            put(lines, n - k, Complex(b.re - tangent * a.re, b.im - tangent * a.im))

    cdef inline void join_spectra(self, Lines lines, Complex* z, index lead) noexcept nogil:
        """The spectrum is written in reverse, so that the forward FFT inverts it."""
        cdef index n = self.length, k
        cdef vec re = splat(<real> 1 / n), im
        cdef Complex a = take(lines, 0, lead), b = take(lines, n // 2, lead)
        z[0], z[n // 2] = Complex(re * a.re, re * a.im), Complex(re * b.re, re * b.im)
        for k in range(1, (n + 1) // 2):
            a, b = take(lines, k, lead), take(lines, n - k, lead)
            re, im = splat(self.turns[3 * k + 1]), splat(self.turns[3 * k + 2])
            a, b = (
                Complex(re * a.re - im * b.re, re * a.im - im * b.im),
                Complex(re * b.re + im * a.re, re * b.im + im * a.im),
            )
            z[k], z[n - k] = Complex(a.re + b.im, a.im - b.re), Complex(a.re - b.im, a.im + b.re)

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
