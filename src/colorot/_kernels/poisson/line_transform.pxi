# Transforms along an axis whose entries are whole vectors of columns: time, colour or the middle.

cdef extern from "poisson/cosine.h" nogil:
    ctypedef void (*ColumnTransform)(vec*, index, index, index) noexcept nogil
    ColumnTransform unrolled_cosine(index, int)


def has_unrolled_cosine(index length, int kind):
    """Whether there is a DCT of this type, 2 or 4."""
    return unrolled_cosine(length, kind) != NULL


cdef class LineTransform(Buffers):
    """Diagonalises an axis's second difference, in place. This one is an unrolled DCT."""

    cdef:
        index length
        ColumnTransform forward, backward

    def __init__(self, index length, int kind):
        self.length, self.forward = length, unrolled_cosine(length, kind)
        self.backward = unrolled_cosine(length, 3 if kind == 2 else kind)

    cdef void apply(
        self, int thread, vec* data, index stride, index width, bint inverse, index lead
    ) noexcept nogil:
        """Transform `width` lines, and meanwhile fetch the memory `lead` vectors further on."""
        (self.backward if inverse else self.forward)(data, stride, width, lead)
