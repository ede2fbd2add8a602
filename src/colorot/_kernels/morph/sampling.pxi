# The colours of a picture at LANES places at once.
#
# Places and taps are worked out with a lane for each pixel. Four neighbouring coefficients are 16
# adjacent floats, so they are read as whole vectors, with no gather, and the sums are transposed.

cdef enum:
    # The most that a kernel is widened by, and the taps that it then has.
    MAX_WIDTH = 4
    MAX_TAPS = 4 * MAX_WIDTH


cdef inline vec folded(const Spline* spline, int axis, vec place) noexcept nogil:
    """Bring places into the picture, around a periodic axis or back from a mirror."""
    cdef float size = spline.size[axis], period = size if spline.periodic[axis] else 2 * size
    place = place - splat(period) * round_down((place + splat(0.5)) * splat(1 / period))
    place = vmin(place, splat(2 * size - 1) - place)
    return vclamp(place, -0.5, min(size - <float> 0.5, <float> 4e6))


cdef inline void sharp_taps(vec fraction, vec* taps) noexcept nogil:
    cdef vec part
    cdef index k
    for k in range(2):
        part = fraction if k else splat(1) - fraction
        taps[3 * k] = part * (splat(1.0 / 6) * part * part + splat(1.0 / 42))
        taps[1 + k] = splat(4.0 / 21) + part * (
            splat(3.0 / 7) + splat(0.5) * part * (splat(1) - part)
        )


cdef inline vec wide_taps(vec fraction, vec width, index count, vec* taps) noexcept nogil:
    """Write `count` taps of the kernel stretched by `width`, and return their sum."""
    cdef vec scale = splat(1) / width, total = splat(0), outer, inner
    cdef index k
    for k in range(count):
        outer = splat(2) - vabs(splat(k + 1 - count // 2) - fraction) * scale
        outer, inner = vmax(outer, splat(0)), vmax(outer - splat(1), splat(0))
        taps[k] = outer * (outer * outer + splat(1.0 / 7))
        taps[k] = taps[k] - splat(4) * inner * (inner * inner + splat(1.0 / 7))
        total = total + taps[k]
    return total


cdef inline unrolled weigh(
    index n_rows,
    index n_blocks,
    const Spline* spline,
    const int32_t* corners,
    const vec* down,
    vec* across,
    vec* color,
) noexcept nogil:
    """Sum `n_rows` by 4 `n_blocks` coefficients for each pixel. This transposes `across`."""
    cdef vec sums[4]
    cdef vec column
    cdef const quad* corner
    cdef const vec* first
    cdef index j, q, block, part, i, pixel
    for block in range(n_blocks):
        transpose_quads(across + 4 * block)
    for j in range(4):
        for q in range(QUADS):
            pixel = 4 * q + j
            corner, sums[q] = spline.origin + corners[pixel], splat(0)
            if j == 0:  # For the next row of the tile.
                prefetch(corner + (n_rows + 1) * spline.stride)
            for block in range(n_blocks):
                for part in range(4 // QUADS):
                    first = <const vec*> (corner + 4 * block) + part
                    column = splat((<const float*> down)[pixel]) * first[0]
                    for i in range(1, n_rows):
                        column = column + splat((<const float*> (down + i))[pixel]) * (
                            <const vec*> (<const quad*> first + i * spline.stride)
                        )[0]
                    sums[q] = sums[q] + column * spread(
                        <const float*> (across + 4 * block + j) + 4 * q, part
                    )
        if QUADS == 4:
            sums[0], sums[1] = fold(sums[0], sums[1]), fold(sums[2], sums[3])
        color[j] = fold(sums[0], sums[1]) if QUADS > 1 else sums[0]
    transpose_quads(color)


cdef inline unrolled picture_at(
    const Spline* spline, vec y, vec x, const vec* widths, vec* color
) noexcept nogil:
    """Write the four channels at any places, under kernels of the (row, column) `widths`."""
    cdef int32_t corners[MAX_LANES]
    cdef vec down[4]
    cdef vec across[4]
    y, x = folded(spline, 0, y), folded(spline, 1, x)
    if any_positive(vmax(widths[0], widths[1]) - splat(1.01)):
        filtered_at(spline, y, x, widths, color)
        return
    cdef vec row = round_down(y), column = round_down(x)
    store_indices(corners, row - splat(1), spline.stride, column - splat(1))
    sharp_taps(y - row, down)
    sharp_taps(x - column, across)
    weigh(4, 1, spline, corners, down, across, color)


cdef void filtered_at(
    const Spline* spline, vec y, vec x, const vec* widths, vec* color
) noexcept nogil:
    cdef int32_t corners[MAX_LANES]
    cdef vec down[MAX_TAPS]
    cdef vec across[MAX_TAPS]
    cdef vec height = vclamp(widths[0], 1, MAX_WIDTH), width = vclamp(widths[1], 1, MAX_WIDTH)
    # The kernel's last sliver weighs under a thousandth, and is not worth more taps.
    cdef index n_rows = 2 * <index> (2 * lane_max(height) + <float> 0.97), k
    cdef index n_blocks = <index> (lane_max(width) + <float> 0.985)
    cdef vec row = round_down(y), column = round_down(x)
    store_indices(
        corners, row - splat(n_rows // 2 - 1), spline.stride, column - splat(2 * n_blocks - 1)
    )
    cdef vec total = wide_taps(y - row, height, n_rows, down)
    total = splat(1) / (total * wide_taps(x - column, width, 4 * n_blocks, across))
    if n_rows == 6 and n_blocks == 1:  # The commonest cases, unrolled.
        weigh(6, 1, spline, corners, down, across, color)
    elif n_rows == 4 and n_blocks == 2:
        weigh(4, 2, spline, corners, down, across, color)
    else:
        weigh(n_rows, n_blocks, spline, corners, down, across, color)
    for k in range(4):
        color[k] = color[k] * total
