# A filter along one axis of an array.


def convolve(const float[:, ::1] lines, const float[::1] taps, index stride, float[:, ::1] out):
    cdef index length = out.shape[1], n_taps = taps.shape[0], line, j, k
    cdef uint64_t flags
    if (
        stride < 1
        or lines.shape[0] != out.shape[0]
        or lines.shape[1] != length + (n_taps - 1) * stride
    ):
        raise ValueError("lines must be longer than out by the reach of the taps")
    with nogil:
        flags = flush_subnormals()
        for line in range(out.shape[0]):
            if length >= 4 * LANES:
                convolve_line(4, &lines[line, 0], &taps[0], n_taps, stride, &out[line, 0], length)
            elif length >= LANES:
                convolve_line(1, &lines[line, 0], &taps[0], n_taps, stride, &out[line, 0], length)
            else:
                for j in range(length):
                    out[line, j] = 0
                    for k in range(n_taps):
                        out[line, j] += taps[k] * lines[line, j + k * stride]
        restore_subnormals(flags)


cdef inline unrolled convolve_line(
    index n_vectors,
    const float* line,
    const float* taps,
    index n_taps,
    index stride,
    float* out,
    index length,
) noexcept nogil:
    """Work on `n_vectors` at a time. The last of them overlap the ones before."""
    cdef vec sums[4]
    cdef index width = n_vectors * LANES, block, first, k, n
    for block in range((length + width - 1) // width):
        first = min(block * width, length - width)
        for n in range(n_vectors):
            sums[n] = splat(0)
        for k in range(n_taps):
            for n in range(n_vectors):
                sums[n] += splat(taps[k]) * (<const vec*> (line + first + k * stride))[n]
        for n in range(n_vectors):
            (<vec*> (out + first))[n] = sums[n]
