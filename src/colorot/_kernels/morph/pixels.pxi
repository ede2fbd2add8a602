# From a row of each channel to pixels, in the type that the caller wants.

ctypedef fused channel_value:
    uint8_t
    uint16_t
    float


cdef struct Planes:
    aligned values[4][TILE_COLUMNS]


cdef struct Target:
    char* pixels
    index depth, item_size


cdef Target as_target(out, index height, index width) except *:
    cdef Target target
    if out.shape not in ((height, width, 3), (height, width, 4)) or not out.flags.c_contiguous:
        raise ValueError("out must be a contiguous picture of the size of the splines")
    if out.dtype not in (np.uint8, np.uint16, np.float32):
        raise ValueError("out must hold uint8, uint16 or float32")
    cdef uint8_t[::1] data = out.reshape(-1).view(np.uint8)
    target.pixels, target.depth, target.item_size = <char*> &data[0], out.shape[2], out.itemsize
    return target


cdef inline unrolled interleave(
    index depth, const Planes* planes, index count, channel_value* out
) noexcept nogil:
    """Whole types take values in [0, 1]. The compiler vectorises this for a constant depth."""
    cdef index j, k
    cdef float value
    for j in range(count):
        for k in range(depth):
            value = planes.values[k][j]
            if channel_value is float:
                out[depth * j + k] = value
            elif channel_value is uint8_t:
                out[depth * j + k] = <int32_t> (value * <float> 255 + <float> 0.5)
            else:
                out[depth * j + k] = <int32_t> (value * <float> 65535 + <float> 0.5)


cdef inline void store_as(
    index depth, const Planes* planes, index count, channel_value* out
) noexcept nogil:
    if depth == 3:
        interleave(3, planes, count, out)
    else:
        interleave(4, planes, count, out)


cdef void store(
    const Target* target, index first, const Planes* planes, index count
) noexcept nogil:
    cdef char* out = target.pixels + first * target.depth * target.item_size
    if target.item_size == 1:
        store_as(target.depth, planes, count, <uint8_t*> out)
    elif target.item_size == 2:
        store_as(target.depth, planes, count, <uint16_t*> out)
    else:
        store_as(target.depth, planes, count, <float*> out)
