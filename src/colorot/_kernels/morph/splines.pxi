# Cubic splines over a plane of four-lane vectors.
#
# Fields use the B-spline, which is smooth. Pictures use the B-spline plus 1/42 of its second
# derivative (Blu, Thevenaz and Unser's O-MOMS), which keeps more fine detail with the same taps.

cdef extern from * nogil:
    """
    #define pack(a, b, c, d) ((vec){a, b, c, d})
    #define lane(a, i) ((a)[i])
    /* Whole numbers may come out one lower, with a fraction of 1, which is the same place. */
    #define round_down(a) ((((a) - splat(0.5)) + ROUNDER) - ROUNDER)
    """
    vec pack(float, float, float, float)
    float lane(vec, index)
    vec round_down(vec)

cdef enum:
    # The most that a kernel is widened by, and the taps that it then has.
    MAX_WIDTH = 4
    MAX_TAPS = 4 * MAX_WIDTH
    # Coefficients beyond each side: room for those taps, and for `deconvolve` to settle.
    MARGIN = 14

SPLINE_MARGIN = MARGIN


cdef struct Spline:
    const vec* origin
    index stride
    index size[2]
    bint periodic[2]


cdef Spline as_spline(const float[:, :, ::1] coefficients, periodic) except *:
    cdef Spline spline
    cdef index shortest = min(coefficients.shape[0], coefficients.shape[1])
    if coefficients.shape[2] != 4 or shortest <= 2 * MARGIN:
        raise ValueError("a spline must have four lanes and a margin")
    spline.origin = <const vec*> &coefficients[MARGIN, MARGIN, 0]
    spline.stride = coefficients.shape[1]
    for axis in range(2):
        spline.size[axis] = coefficients.shape[axis] - 2 * MARGIN
        spline.periodic[axis] = periodic[axis]
    return spline


cdef void deconvolve(vec* lines, index length, index stride, index count) noexcept nogil:
    """Turn a picture into coefficients along `count` adjacent lines: undo (4, 13, 4) / 21."""
    cdef double root = (105 ** 0.5 - 13) / 8
    cdef vec pole = splat(root), gain = splat(1 - root)
    cdef index i, j
    cdef uint64_t flags = flush_subnormals()
    for i in range(1, length):
        for j in range(i * stride, i * stride + count):
            lines[j] = gain * lines[j] + pole * lines[j - stride]
    for i in range(length - 2, -1, -1):
        for j in range(i * stride, i * stride + count):
            lines[j] = gain * lines[j] + pole * lines[j + stride]
    restore_subnormals(flags)


cdef inline vec bounded(vec position) noexcept nogil:
    """Limit to the range of `round_down`. NaN becomes the lower limit."""
    return vmin(vmax(position, splat(-4e6)), splat(4e6))


cdef inline void cubic_taps(vec fraction, vec* taps) noexcept nogil:
    cdef vec rest = splat(1) - fraction, square = fraction * fraction, rest_square = rest * rest
    taps[0] = splat(1.0 / 6) * rest * rest_square
    taps[1] = splat(2.0 / 3) + square * (splat(0.5) * fraction - splat(1))
    taps[2] = splat(2.0 / 3) + rest_square * (splat(0.5) * rest - splat(1))
    taps[3] = splat(1.0 / 6) * fraction * square


cdef inline void sharpen_taps(vec fraction, vec* taps) noexcept nogil:
    cdef vec ahead = splat(1.0 / 42) * fraction, behind = splat(1.0 / 42) - ahead
    taps[0], taps[1] = taps[0] + behind, taps[1] + (ahead - behind - behind)
    taps[3], taps[2] = taps[3] + ahead, taps[2] + (behind - ahead - ahead)


cdef inline vec combine(const vec* values, index stride, const vec* taps) noexcept nogil:
    return (taps[0] * values[0] + taps[1] * values[stride]) + (
        taps[2] * values[2 * stride] + taps[3] * values[3 * stride]
    )


cdef inline vec cubic_at(
    const Spline* spline, index row, index column, vec fraction, bint is_picture
) noexcept nogil:
    cdef const vec* corner = spline.origin + (row - 1) * spline.stride + column - 1
    cdef vec taps[4]
    cdef vec down[4]
    cdef vec total = splat(0)
    cdef index k
    cubic_taps(fraction, taps)
    if is_picture:
        sharpen_taps(fraction, taps)
    for k in range(4):
        down[k] = splat(lane(taps[k], 0))
    for k in range(4):
        total = total + splat(lane(taps[k], 1)) * combine(corner + k, spline.stride, down)
    return total


cdef inline index wrapped(index cell, index period) noexcept nogil:
    cell %= period
    return cell + period if cell < 0 else cell


cdef inline index field_cell(const Spline* spline, int axis, float whole) noexcept nogil:
    cdef index cell = <index> whole
    if spline.periodic[axis] and not 0 <= cell < spline.size[axis]:
        return wrapped(cell, spline.size[axis])
    return cell


cdef inline vec field_at(const Spline* spline, vec point) noexcept nogil:
    """The value at a (row, column) point. Past the margin of a mirror axis it is constant."""
    cdef float far = 4e6
    cdef vec low = pack(
        -far if spline.periodic[0] else 3 - MARGIN, -far if spline.periodic[1] else 3 - MARGIN, 0, 0
    )
    cdef vec high = pack(
        far if spline.periodic[0] else spline.size[0] + MARGIN - 4,
        far if spline.periodic[1] else spline.size[1] + MARGIN - 4,
        0,
        0,
    )
    point = vmin(vmax(point, low), vmin(high, splat(far)))
    cdef vec whole = round_down(point)
    return cubic_at(
        spline,
        field_cell(spline, 0, lane(whole, 0)),
        field_cell(spline, 1, lane(whole, 1)),
        point - whole,
        False,
    )


cdef inline vec picture_at(
    const Spline* spline, index row, index column, vec fraction, vec widths
) noexcept nogil:
    """The colour at any place, under a kernel widened by the first two lanes of `widths`."""
    if (
        <size_t> row < <size_t> spline.size[0]
        and <size_t> column < <size_t> spline.size[1]
        and lane(widths, 0) < <float> 1.001
        and lane(widths, 1) < <float> 1.001
    ):
        return cubic_at(spline, row, column, fraction, True)
    return filtered_at(spline, row, column, fraction, widths)


cdef inline index wide_taps(
    const Spline* spline, int axis, index* cell, float fraction, float width, vec* taps
) noexcept nogil:
    """Write the taps on one axis and return their number; `cell` moves to the first of them."""
    cdef index size = spline.size[axis], k
    if not 0 <= cell[0] < size:
        cell[0] = wrapped(cell[0], size if spline.periodic[axis] else 2 * size)
        if cell[0] >= size:
            cell[0], fraction = 2 * size - 2 - cell[0], 1 - fraction
    cdef index before = min(<index> (2 * width - fraction), MAX_TAPS // 2 - 1)
    cdef index count = before + 1 + min(<index> (2 * width + fraction), MAX_TAPS // 2)
    cdef vec distance, outer, inner
    cell[0] -= before
    for k in range((count + 3) // 4):
        distance = vabs(pack(0, 1, 2, 3) + splat(4 * k - before - fraction)) / splat(width)
        outer, inner = vmax(splat(2) - distance, splat(0)), vmax(splat(1) - distance, splat(0))
        outer = outer * (outer * outer + splat(1.0 / 7))
        inner = inner * (inner * inner + splat(1.0 / 7))
        taps[k] = outer - splat(4) * inner
    return count


cdef vec filtered_at(
    const Spline* spline, index row, index column, vec fraction, vec widths
) noexcept nogil:
    cdef vec down[MAX_WIDTH]
    cdef vec across[MAX_WIDTH]
    cdef vec row_taps[MAX_TAPS]
    widths = vmin(vmax(widths, splat(1)), splat(MAX_WIDTH))
    cdef index n_rows = wide_taps(spline, 0, &row, lane(fraction, 0), lane(widths, 0), down)
    cdef index n_columns = wide_taps(spline, 1, &column, lane(fraction, 1), lane(widths, 1), across)
    cdef const vec* corner = spline.origin + row * spline.stride + column
    cdef vec total = splat(0), partial, tap, down_sum = splat(0), across_sum = splat(0)
    cdef index i, j
    for i in range(n_rows):
        row_taps[i] = splat((<float*> down)[i])
        down_sum = down_sum + row_taps[i]
    for j in range(n_columns):
        partial = combine(corner + j, spline.stride, row_taps)
        for i in range(4, n_rows):
            partial = partial + row_taps[i] * corner[i * spline.stride + j]
        tap = splat((<float*> across)[j])
        total, across_sum = total + tap * partial, across_sum + tap
    return total / (down_sum * across_sum)


def fit_spline(float[:, :, ::1] values, int n_threads):
    cdef Spline spline = as_spline(values, (False, False))
    cdef vec* corner = <vec*> &values[0, 0, 0]
    cdef index n_rows = values.shape[0], stride = spline.stride, i
    for i in prange(n_rows, nogil=True, num_threads=n_threads, schedule="static"):
        deconvolve(corner + i * stride, stride, 1, 1)
    for i in prange(0, stride, 64, nogil=True, num_threads=n_threads, schedule="static"):
        deconvolve(corner + i, n_rows, stride, min(64, stride - i))


def sample(const float[:, :, ::1] field, periodic, const float[:, :, ::1] points):
    cdef Spline spline = as_spline(field, periodic)
    cdef index i, j
    if points.shape[2] != 2:
        raise ValueError("points must be (row, column) pairs")
    result = np.empty((points.shape[0], points.shape[1], 4), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for i in range(points.shape[0]):
            for j in range(points.shape[1]):
                (<vec*> &out[i, j, 0])[0] = field_at(
                    &spline, pack(points[i, j, 0], points[i, j, 1], 0, 0)
                )
    return result
