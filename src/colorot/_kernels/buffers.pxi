# Pointers into NumPy's arrays. Python allocates and shapes them; a kernel only keeps them alive.

cdef struct PerThread:
    vec* first
    index stride


cdef class Buffers:
    cdef list kept

    def __cinit__(self):
        self.kept = []

    cdef vec* hold(self, array) except? NULL:
        """The start of a contiguous array of reals, or NULL for None."""
        if array is None:
            return NULL
        cdef real[::1] flat = array.reshape(-1)
        self.kept.append(array)
        return <vec*> &flat[0]

    cdef index* hold_indices(self, array) except NULL:
        cdef index[::1] flat = array.reshape(-1)
        self.kept.append(array)
        return &flat[0]

    cdef PerThread hold_per_thread(self, array) except *:
        """For an array whose first axis is the thread."""
        return PerThread(self.hold(array), array[0].size // LANES)


cdef inline vec* own(PerThread buffers, int thread) noexcept nogil:
    return buffers.first + thread * buffers.stride
