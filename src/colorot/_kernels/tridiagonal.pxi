# Across the slabs no transform is needed: each mode solves (second difference + eigenvalue) x = r.
#
# The pivots are kept as 1 + excess, so that a tiny eigenvalue is not rounded away in float32.
# They are recomputed for each strip of modes; storing them would take another field.

cdef enum:
    STRIP_BYTES = 256
    MAX_STRIP_WIDTH = 16  # in the narrowest vectors
    PREFETCH_SLABS = 8

cdef struct Strip:
    vec* data
    index n_slabs
    index stride  # between slabs, in vectors
    index width  # in vectors
    vec* eigenvalues
    vec* losses  # work space: 1 - 1 / pivot
    vec* partial  # work space: the eliminated right-hand side


cdef inline unrolled eliminate(index width, Strip* strip, real scale) noexcept nogil:
    cdef index n = strip.n_slabs, stride = strip.stride, slab, i
    cdef vec* data = strip.data
    cdef vec one = splat(1), weight = splat(scale), excess, loss, value
    # A smaller last pivot would only magnify the rounding in a mode's free constant.
    cdef vec singular = splat(REAL_EPSILON / n if n > 1 else 1e-30)
    cdef vec handed[MAX_STRIP_WIDTH]
    cdef vec carried[MAX_STRIP_WIDTH]
    cdef vec* line
    cdef vec* losses = strip.losses
    cdef vec* partial = strip.partial
    cdef vec* eigenvalues = strip.eigenvalues
    for i in range(width):
        handed[i] = carried[i] = splat(0)
    for slab in range(n - 1):
        line = data + slab * stride
        if slab + PREFETCH_SLABS < n:
            for i in range(0, STRIP_BYTES, 64):
                prefetch(<char*> (line + PREFETCH_SLABS * stride) + i)
        for i in range(width):
            excess = eigenvalues[i] + handed[i]
            handed[i] = losses[slab * width + i] = loss = excess / (one + excess)
            value = weight * line[i] + carried[i]
            carried[i] = partial[slab * width + i] = value - loss * value
    line = data + (n - 1) * stride
    for i in range(width):
        excess = eigenvalues[i] + handed[i]
        value = (weight * line[i] + carried[i]) / vmax(excess, singular)
        carried[i] = line[i] = value
    for slab in range(n - 2, -1, -1):
        line = data + slab * stride
        for i in range(width):
            value = partial[slab * width + i] - losses[slab * width + i] * carried[i]
            carried[i] = line[i] = carried[i] + value


cdef void solve_mirror(Strip* strip, real scale) noexcept nogil:
    if strip.width == <index> (STRIP_BYTES // sizeof(vec)):
        eliminate(STRIP_BYTES // sizeof(vec), strip, scale)
    else:
        eliminate(strip.width, strip, scale)


cdef void solve_periodic(Strip* strip, real scale, vec* response) noexcept nogil:
    """Join the ends by Sherman and Morrison's formula, with u = first - last."""
    cdef index n = strip.n_slabs, width = strip.width, slab, i
    cdef vec* last = response + (n - 1) * width
    cdef vec flux[MAX_STRIP_WIDTH]
    cdef Strip ends = strip[0]
    for i in range(n * width):
        response[i] = splat(0)
    for i in range(width):
        response[i], last[i] = splat(1), splat(-1)
    ends.data, ends.stride = response, width
    solve_mirror(&ends, 1)
    solve_mirror(strip, scale)
    for i in range(width):
        flux[i] = (strip.data[i] - strip.data[(n - 1) * strip.stride + i]) / (
            splat(1) + response[i] - last[i]
        )
    for slab in range(n):
        for i in range(width):
            strip.data[slab * strip.stride + i] -= flux[i] * response[slab * width + i]
