# The steps of a dense search for each pixel of one picture in another.
#
# Features are quads. A motion is (h, w, 2), and `links` (h, w, 2) says how much each pixel belongs
# with the one above it and the one to its left. Each kernel runs on one thread, without the GIL.

cdef enum:
    TRIALS = 16

N_TRIALS = TRIALS


cdef void check_shape(const float[:, :, ::1] array, index height, index width, int depth) except *:
    if array.shape[0] != height or array.shape[1] != width or array.shape[2] != depth:
        raise ValueError(f"expected an array of shape {height, width, depth}")


cdef inline bint in_frame(const Spline* spline, float y, float x) noexcept nogil:
    return (spline.periodic[0] or -0.5 <= y <= spline.size[0] - <float> 0.5) and (
        spline.periodic[1] or -0.5 <= x <= spline.size[1] - <float> 0.5
    )


cdef inline quad linear_at(const Spline* spline, float y, float x) noexcept nogil:
    cdef index row = cell_at(spline, 0, &y), column = cell_at(spline, 1, &x)
    cdef const quad* above = spline.origin + row * spline.stride + column
    cdef const quad* below = above + spline.stride
    cdef quad left = above[0] + fourfold(y) * (below[0] - above[0])
    return left + fourfold(x) * (above[1] + fourfold(y) * (below[1] - above[1]) - left)


def try_motions(
    const float[:, :, ::1] first,
    const float[:, :, ::1] last,
    periodic,
    const float[:, :, ::1] pose,
    const float[:, :, ::1] motion,
    const float[:, ::1] trials,
    float worst,
    float unseen,
):
    cdef Spline spline = as_spline(last, periodic)
    cdef index height = spline.size[0], width = spline.size[1], i, j, k
    check_shape(first, height, width, 4)
    check_shape(pose, height, width, 2)
    check_shape(motion, height, width, 2)
    if trials.shape[0] != TRIALS or trials.shape[1] != 4:
        raise ValueError("trials must be N_TRIALS rows of four")
    result = np.empty((height, width, TRIALS), np.float32)
    cdef float[:, :, ::1] costs = result
    cdef const float* rows[TRIALS]
    cdef const float* tried
    cdef index shifts[TRIALS]
    cdef float y, x
    cdef quad gap
    cdef bint own_first = not np.any(trials[0])
    with nogil:
        for i in range(height):
            for k in range(TRIALS):
                rows[k] = &motion[<index> clamp(i + trials[k, 0], 0, height - 1), 0, 0]
                shifts[k] = <index> clamp(trials[k, 1], -width, width)
            for j in range(width):
                for k in range(TRIALS):
                    tried = rows[k] + 2 * min(max(j + shifts[k], 0), width - 1)
                    # Motion is mostly smooth, so most trials are the pixel's own again.
                    y = tried[0] + trials[k, 2] - motion[i, j, 0]
                    x = tried[1] + trials[k, 3] - motion[i, j, 1]
                    if k and own_first and y * y + x * x < <float> 0.05:
                        costs[i, j, k] = costs[i, j, 0]
                        continue
                    y = i + pose[i, j, 0] + tried[0] + trials[k, 2]
                    x = j + pose[i, j, 1] + tried[1] + trials[k, 3]
                    if in_frame(&spline, y, x):
                        gap = linear_at(&spline, y, x) - (<const quad*> &first[i, j, 0])[0]
                        costs[i, j, k] = clamp(quad_sum(quad_abs(gap)), 0, worst)
                    else:
                        costs[i, j, k] = unseen
    return result


def keep_best(
    const float[:, :, ::1] costs,
    const float[::1] handicaps,
    const float[:, :, ::1] motion,
    const float[:, ::1] trials,
    float[:, :, ::1] best,
    float[:, :, ::1] lowest,
):
    cdef index height = costs.shape[0], width = costs.shape[1], i, j, k, chosen, row, column
    check_shape(costs, height, width, TRIALS)
    check_shape(motion, height, width, 2)
    check_shape(best, height, width, 2)
    check_shape(lowest, height, width, 1)
    if not trials.shape[0] == handicaps.shape[0] == TRIALS or trials.shape[1] != 4:
        raise ValueError("trials must be N_TRIALS rows of four, each with a handicap")
    cdef float least
    with nogil:
        for i in range(height):
            for j in range(width):
                least, chosen = lowest[i, j, 0], -1
                for k in range(TRIALS):
                    if costs[i, j, k] + handicaps[k] < least:
                        least, chosen = costs[i, j, k] + handicaps[k], k
                if chosen >= 0:
                    row = <index> clamp(i + trials[chosen, 0], 0, height - 1)
                    column = <index> clamp(j + trials[chosen, 1], 0, width - 1)
                    lowest[i, j, 0] = least
                    for k in range(2):
                        best[i, j, k] = motion[row, column, k] + trials[chosen, 2 + k]


def diffuse(float[:, :, ::1] values, const float[:, :, ::1] links):
    check_shape(links, values.shape[0], values.shape[1], 2)
    check_shape(values, values.shape[0], values.shape[1], TRIALS if values.shape[2] > 4 else 4)
    with nogil:
        if values.shape[2] == TRIALS:
            sweep(TRIALS // 4, False, <quad*> &values[0, 0, 0], links)
        else:
            sweep(1, False, <quad*> &values[0, 0, 0], links)


def claim(float[:, :, ::1] values, const float[:, :, ::1] links):
    check_shape(links, values.shape[0], values.shape[1], 2)
    check_shape(values, values.shape[0], values.shape[1], 4)
    with nogil:
        sweep(1, True, <quad*> &values[0, 0, 0], links)


cdef inline unrolled sweep(
    index n, bint strongest, quad* cells, const float[:, :, ::1] links
) noexcept nogil:
    """Pass values on in all four directions. A pixel has `n` quads."""
    cdef index height = links.shape[0], width = links.shape[1], stride = n * width, i, j
    cdef uint64_t flags = flush_subnormals()
    for i in range(height):
        for j in range(1, width):
            lean(n, strongest, cells + i * stride + j * n, -n, links[i, j, 1])
        for j in range(width - 2, -1, -1):
            lean(n, strongest, cells + i * stride + j * n, n, links[i, j + 1, 1])
        for j in range(width if i else 0):
            lean(n, strongest, cells + i * stride + j * n, -stride, links[i, j, 0])
    for i in range(height - 2, -1, -1):
        for j in range(width):
            lean(n, strongest, cells + i * stride + j * n, stride, links[i + 1, j, 0])
    restore_subnormals(flags)


cdef inline unrolled lean(
    index n, bint strongest, quad* cell, index neighbour, float link
) noexcept nogil:
    cdef index k
    for k in range(n):
        if not strongest:
            cell[k] = fourfold(link) * cell[k + neighbour] + fourfold(1 - link) * cell[k]
        elif link * lane(cell[k + neighbour], 3) > lane(cell[k], 3):
            cell[k] = cell[k + neighbour] * pack(1, 1, 1, link)


def linearize(
    const float[:, :, ::1] first,
    const float[:, :, ::1] carried,
    const float[:, :, ::1] weights,
    const float[:, ::1] turn,
    float noise,
):
    cdef index height = first.shape[0], width = first.shape[1], i, j
    check_shape(first, height, width, 4)
    check_shape(carried, height, width, 4)
    check_shape(weights, height, width, 1)
    if turn.shape[0] != 2 or turn.shape[1] != 2:
        raise ValueError("turn must be a 2 x 2 matrix")
    result = np.zeros((height, width, 5), np.float32)
    cdef float[:, :, ::1] out = result
    cdef const quad* a
    cdef const quad* b
    cdef quad down, across, gap
    cdef float weight
    with nogil:
        for i in range(1, height - 1):
            for j in range(1, width - 1):
                a, b = <const quad*> &first[i, j, 0], <const quad*> &carried[i, j, 0]
                down = fourfold(0.25) * (a[width] + b[width] - a[-width] - b[-width])
                across = fourfold(0.25) * (a[1] + b[1] - (a - 1)[0] - (b - 1)[0])
                down, across = (
                    fourfold(turn[0, 0]) * down + fourfold(turn[0, 1]) * across,
                    fourfold(turn[1, 0]) * down + fourfold(turn[1, 1]) * across,
                )
                gap = a[0] - b[0]
                weight = weights[i, j, 0] / sqrtf(quad_sum(gap * gap) + noise * noise)
                out[i, j, 0] = weight * quad_sum(down * down)
                out[i, j, 1] = weight * quad_sum(down * across)
                out[i, j, 2] = weight * quad_sum(across * across)
                out[i, j, 3] = weight * quad_sum(down * gap)
                out[i, j, 4] = weight * quad_sum(across * gap)
    return result


cdef struct Equation:
    float above, left  # the stiffness of the links
    float yy, xy, xx  # the inverse of the diagonal block
    float y, x  # the right-hand side
    float value[2]


def relax(
    float[:, :, ::1] motion,
    const float[:, :, ::1] moments,
    const float[:, :, ::1] links,
    float slope,
    index n_sweeps,
):
    cdef index height = motion.shape[0], width = motion.shape[1], stride = width + 2, i, j, _
    check_shape(motion, height, width, 2)
    check_shape(moments, height, width, 5)
    check_shape(links, height, width, 2)
    # A rim of zeros, so that no loop knows of the border.
    cdef uint8_t[::1] memory = np.zeros((height + 2) * stride * sizeof(Equation), np.uint8)
    cdef Equation* origin = <Equation*> &memory[0] + stride + 1
    cdef Equation* cell
    cdef uint64_t flags
    with nogil:
        flags = flush_subnormals()
        for i in range(height):
            for j in range(width):
                cell = origin + i * stride + j
                cell.value[0], cell.value[1] = motion[i, j, 0], motion[i, j, 1]
                if i:
                    cell.above = links[i, j, 0] / gap_between(cell, cell - stride, slope)
                if j:
                    cell.left = links[i, j, 1] / gap_between(cell, cell - 1, slope)
        for i in range(height):
            for j in range(width):
                invert(origin + i * stride + j, stride, &moments[i, j, 0])
        for _ in range(n_sweeps):
            # Red and black squares of a row in turn, since neighbours wait for each other.
            for i in range(2 * height):
                for j in range(i % 2, width, 2):
                    over_relax(origin + i // 2 * stride + j, stride)
        for i in range(height):
            for j in range(width):
                cell = origin + i * stride + j
                motion[i, j, 0], motion[i, j, 1] = cell.value[0], cell.value[1]
        restore_subnormals(flags)


cdef inline float gap_between(const Equation* a, const Equation* b, float slope) noexcept nogil:
    cdef float y = a.value[0] - b.value[0], x = a.value[1] - b.value[1]
    return sqrtf(y * y + x * x + slope * slope)


cdef inline void invert(Equation* cell, index stride, const float* moments) noexcept nogil:
    cdef float inertia = 1e-3, y = cell.value[0], x = cell.value[1]
    cdef float yy = moments[0] + inertia, xy = moments[1], xx = moments[2] + inertia
    cell.y, cell.x = moments[3] + yy * y + xy * x, moments[4] + xy * y + xx * x
    cdef float stiffness = cell.above + cell.left + cell[1].left + cell[stride].above
    yy, xx = yy + stiffness, xx + stiffness
    cdef float scale = 1 / (yy * xx - xy * xy)
    cell.yy, cell.xy, cell.xx = scale * xx, -scale * xy, scale * yy


cdef inline void over_relax(Equation* cell, index stride) noexcept nogil:
    cdef float pull[2]
    cdef float excess = 1.7
    cdef index k
    for k in range(2):
        pull[k] = cell.above * cell[-stride].value[k] + cell[stride].above * cell[stride].value[k]
        pull[k] += cell.left * (cell - 1).value[k] + cell[1].left * cell[1].value[k]
    cdef float y = pull[0] + cell.y, x = pull[1] + cell.x
    cell.value[0] += excess * (cell.yy * y + cell.xy * x - cell.value[0])
    cell.value[1] += excess * (cell.xy * y + cell.xx * x - cell.value[1])
