# Full-size frames, from a coarse grid of nodes that say where to look in each picture.

# What a node of the grid holds, a vector each.
cdef enum:
    OFFSETS, WIDTHS, TINT, FILL, NODE_VECTORS

cdef enum:
    # Nodes beyond each side of the grid.
    RIM = 2
    # Pixels that a thread renders at a time; their sources stay in the cache from row to row.
    TILE_ROWS = 32
    TILE_COLUMNS = 256

GRID_RIM = RIM


cdef struct Frame:
    const vec* nodes
    index grid[2]  # nodes on each axis, without the rim
    index size[2]
    float* out


cdef Frame as_frame(const float[:, :, ::1] nodes, float* out, index height, index width) except *:
    cdef Frame frame
    frame.grid[0], frame.grid[1] = nodes.shape[0] - 2 * RIM, nodes.shape[1] - 2 * RIM
    if nodes.shape[2] != 4 * NODE_VECTORS or not (
        0 < frame.grid[0] <= height and 0 < frame.grid[1] <= width
    ):
        raise ValueError("nodes must be a grid with a rim, no finer than the picture")
    frame.nodes, frame.out = <const vec*> &nodes[0, 0, 0], out
    frame.size[0], frame.size[1] = height, width
    return frame


def render(
    const float[:, :, ::1] nodes,
    const float[:, :, ::1] start,
    const float[:, :, ::1] end,
    periodic,
    int n_threads,
):
    cdef Spline[2] pictures = [as_spline(start, periodic), as_spline(end, periodic)]
    cdef index height = pictures[0].size[0], width = pictures[0].size[1], tile
    if (pictures[1].size[0], pictures[1].size[1]) != (height, width):
        raise ValueError("start and end must have one shape")
    result = np.empty((height, width, 3), np.float32)
    cdef float[:, :, ::1] out = result
    cdef Frame frame = as_frame(nodes, &out[0, 0, 0], height, width)
    for tile in prange(count_tiles(&frame), nogil=True, num_threads=n_threads, schedule="dynamic"):
        fill_tile(&frame, pictures, tile)
    return result


def enlarge_offsets(const float[:, :, ::1] nodes, index height, index width, int n_threads):
    cdef index tile
    result = np.empty((2, 2, height, width), np.float32)
    cdef float[:, :, :, ::1] out = result
    cdef Frame frame = as_frame(nodes, &out[0, 0, 0, 0], height, width)
    for tile in prange(count_tiles(&frame), nogil=True, num_threads=n_threads, schedule="dynamic"):
        fill_tile(&frame, NULL, tile)
    return result


cdef inline index tiles_across(const Frame* frame) noexcept nogil:
    return (frame.size[1] + TILE_COLUMNS - 1) // TILE_COLUMNS


cdef inline index count_tiles(const Frame* frame) noexcept nogil:
    return (frame.size[0] + TILE_ROWS - 1) // TILE_ROWS * tiles_across(frame)


cdef inline index first_node(const Frame* frame, int axis, index pixel, vec* taps) noexcept nogil:
    """Return the first of the four nodes around a pixel, and write their weights."""
    cdef double place = (pixel + 0.5) * frame.grid[axis] / frame.size[axis] - 0.5 + RIM
    cdef index node = <index> place
    cubic_taps(splat(place - node), taps)
    return node - 1


cdef void fill_tile(const Frame* frame, const Spline* pictures, index tile) noexcept nogil:
    """Write a tile of the blend of two pictures or, without pictures, of the offsets."""
    cdef index top = tile // tiles_across(frame) * TILE_ROWS
    cdef index left = tile % tiles_across(frame) * TILE_COLUMNS
    cdef index count = min(<index> TILE_COLUMNS, frame.size[1] - left)
    cdef index stride = (frame.grid[1] + 2 * RIM) * NODE_VECTORS
    cdef index plane = frame.size[0] * frame.size[1], row, pixel, j, k
    cdef index firsts[TILE_COLUMNS]
    cdef vec across[TILE_COLUMNS][4]
    cdef vec down[4]
    # The grid is no finer than the picture, so a tile spans no more nodes than this.
    cdef vec line[(TILE_COLUMNS + 4) * NODE_VECTORS]
    cdef vec local[TILE_COLUMNS][NODE_VECTORS]
    cdef vec color
    cdef const vec* nodes
    cdef uint64_t flags = flush_subnormals()
    for j in range(count):
        firsts[j] = first_node(frame, 1, left + j, across[j]) * NODE_VECTORS
    for row in range(top, min(top + TILE_ROWS, frame.size[0])):
        nodes = frame.nodes + first_node(frame, 0, row, down) * stride + firsts[0]
        for k in range(firsts[count - 1] - firsts[0] + 4 * NODE_VECTORS):
            line[k] = combine(nodes + k, stride, down)
        for j in range(count):
            for k in range(NODE_VECTORS):
                local[j][k] = combine(line + firsts[j] - firsts[0] + k, NODE_VECTORS, across[j])
        pixel = row * frame.size[1] + left
        if pictures == NULL:
            for j in range(count):
                for k in range(4):
                    frame.out[k * plane + pixel + j] = lane(local[j][OFFSETS], k)
        else:
            for j in range(count):
                color = blend(pictures, row, left + j, local[j])
                memcpy(frame.out + 3 * (pixel + j), &color, 3 * sizeof(float))
    restore_subnormals(flags)


cdef inline vec blend(
    const Spline* pictures, index row, index column, const vec* node
) noexcept nogil:
    cdef vec offsets = bounded(node[OFFSETS]), widths = node[WIDTHS]
    cdef vec whole = round_down(offsets), fraction = offsets - whole
    cdef vec color = splat(lane(node[TINT], 3)) * picture_at(
        pictures,
        row + <index> lane(whole, 0),
        column + <index> lane(whole, 1),
        fraction,
        widths,
    )
    color = color + splat(lane(node[FILL], 3)) * picture_at(
        pictures + 1,
        row + <index> lane(whole, 2),
        column + <index> lane(whole, 3),
        reverse_pairs(fraction),
        reverse_pairs(widths),
    )
    color = color + splat(lane(color, 0) + lane(color, 1) + lane(color, 2)) * node[TINT]
    return vmin(vmax(color + node[FILL], splat(0)), splat(1))
