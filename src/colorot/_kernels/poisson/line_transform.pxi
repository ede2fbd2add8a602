# Transforms along an axis whose entries are whole vectors of columns: time, colour or the middle.

cdef extern from "poisson/cosine.h" nogil:
    ctypedef void (*ColumnTransform)(vec*, index, index, vec*) noexcept nogil
    ColumnTransform unrolled_cosine(index, int)

cdef enum:
    LONGEST_UNROLLED = 32
    TILE_WIDTH = 8  # vectors
    WAY_BYTES = 4096  # of a first-level cache
    N_WAYS = 8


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
        cdef ColumnTransform transform = self.backward if inverse else self.forward
        cdef index n = self.length, period = stride * sizeof(vec) | WAY_BYTES, first = 0, j, i
        cdef vec tile[LONGEST_UNROLLED * TILE_WIDTH]
        # Entries a power of two apart evict each other from the cache, so they go through a tile.
        while n * (period & -period) > N_WAYS * WAY_BYTES and first + TILE_WIDTH <= width:
            for j in range(n):
                for i in range(TILE_WIDTH):
                    tile[j * TILE_WIDTH + i] = data[j * stride + first + i]
            transform(tile, TILE_WIDTH, TILE_WIDTH, data + lead + first * n if lead else NULL)
            for j in range(n):
                for i in range(TILE_WIDTH):
                    data[j * stride + first + i] = tile[j * TILE_WIDTH + i]
            first += TILE_WIDTH
        transform(data + first, stride, width - first, data + lead + first * n if lead else NULL)
