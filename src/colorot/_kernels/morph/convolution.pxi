# A filter along one axis of an array.


def convolve(const float[:, ::1] lines, const float[::1] taps, index stride, float[:, ::1] out):
    cdef index line, first, count, j, k
    cdef const float* source
    cdef float* target
    cdef float tap
    cdef uint64_t flags
    if (
        stride < 1
        or lines.shape[0] != out.shape[0]
        or lines.shape[1] != out.shape[1] + (taps.shape[0] - 1) * stride
    ):
        raise ValueError("lines must be longer than out by the reach of the taps")
    with nogil:
        flags = flush_subnormals()
        for line in range(out.shape[0]):
            for first in range(0, out.shape[1], 1024):
                count = min(1024, out.shape[1] - first)
                target = &out[line, first]
                for j in range(count):
                    target[j] = 0
                for k in range(taps.shape[0]):
                    source, tap = &lines[line, first + k * stride], taps[k]
                    for j in range(count):
                        target[j] += tap * source[j]
        restore_subnormals(flags)
