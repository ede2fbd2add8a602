# The c-transform: for each x, the least of cost(x - y) - height(y) over a cloud of points y.
#
# The cloud comes in an order that keeps neighbours together, so runs of FAN points, and runs of
# those runs, make a tree of boxes. A box is opened only if its nearest point with its greatest
# height could beat the best so far.

cdef enum:
    FAN = 16
    MAX_DEPTH = 16
    QUERIES = 256  # in a row on one thread, each starting from the answer before it

cdef struct Boxes:
    double centre[3][FAN]
    double radius[3][FAN]
    double height[FAN]

cdef struct Best:
    double value
    index point


cdef inline vec wrapped(vec offset, double period) noexcept nogil:
    cdef vec rounder = splat(6755399441055744.0)  # Adding 1.5 * 2^52 drops the fraction.
    if period == 0:
        return offset
    return offset - splat(period) * ((offset * splat(1 / period) + rounder) - rounder)


def squared_lengths(
    const double[:, ::1] start, const double[:, ::1] end, const int32_t[:, :] arcs,
    const double[::1] periods,
):
    """Those of the arcs from ``start[arcs[0]]`` to ``end[arcs[1]]``. A period of 0 is none."""
    squares = np.zeros(arcs.shape[1])
    cdef double[::1] square = squares
    cdef double gap
    cdef index arc, k
    with nogil:
        for arc in range(arcs.shape[1]):
            for k in range(periods.shape[0]):
                gap = start[arcs[0, arc], k] - end[arcs[1, arc], k]
                if periods[k]:
                    gap -= periods[k] * floor(gap / periods[k] + 0.5)
                square[arc] += gap * gap
    return squares


@cython.final
cdef class Envelope:
    """The cost is that of `Ground.cost`: |x - y|^p, lowered by way of ``slack``."""

    cdef double[:, ::1] storage
    cdef Boxes* levels[MAX_DEPTH]
    cdef int depth, n_axes
    cdef double periods[3]
    cdef double p, slack, chord

    def __init__(
        self, const double[:, ::1] points, const double[::1] heights, const double[::1] periods,
        double p, double slack,
    ):
        cdef index n = points.shape[0], i
        cdef int k, level
        self.n_axes, self.p, self.slack = points.shape[1], p, slack
        self.chord = pow(slack, p / 2 - 1) if slack else 1e300
        for k in range(self.n_axes):
            self.periods[k] = periods[k]
        counts = [(n + FAN - 1) // FAN]
        while counts[len(counts) - 1] > 1:
            counts.append((counts[len(counts) - 1] + FAN - 1) // FAN)
        storage = np.zeros((sum(counts), sizeof(Boxes) // sizeof(double)))
        storage[:, 6 * FAN:] = -INFINITY
        self.storage, self.depth = storage, len(counts)
        for level in range(self.depth):
            i = sum(counts[:level])
            self.levels[level] = <Boxes*> &self.storage[i, 0]
        for i in range(n):
            self.levels[0][i // FAN].height[i % FAN] = heights[i]
            for k in range(self.n_axes):
                self.levels[0][i // FAN].centre[k][i % FAN] = points[i, k]
        for level in range(1, self.depth):
            for i in range(<index> counts[level - 1]):
                self.enclose(&self.levels[level - 1][i], &self.levels[level][i // FAN], i % FAN)

    cdef void enclose(self, Boxes* children, Boxes* parents, index slot) noexcept nogil:
        cdef double low, high
        cdef int k, i
        for i in range(FAN):
            parents.height[slot] = max(parents.height[slot], children.height[i])
        for k in range(self.n_axes):
            low, high = INFINITY, -INFINITY
            for i in range(FAN):
                if children.height[i] > -INFINITY:
                    low = min(low, children.centre[k][i] - children.radius[k][i])
                    high = max(high, children.centre[k][i] + children.radius[k][i])
            parents.centre[k][slot], parents.radius[k][slot] = (low + high) / 2, (high - low) / 2

    cdef inline vec cost(self, vec squares) noexcept nogil:
        cdef vec lowered = squares - splat(self.slack), power
        if self.p == 2:
            return lowered
        power = vmax(lowered, splat(0))
        power = vsqrt(power) if self.p == 1 else vexp2(splat(self.p / 2) * vlog2(power))
        return vmin(power, lowered * splat(self.chord))

    cdef void search(self, int level, index run, const double* x, Best* best) noexcept nogil:
        cdef Boxes* boxes = &self.levels[level][run]
        cdef double bounds[FAN]
        cdef vec squares, gap, least = splat(INFINITY)
        cdef index i
        cdef int k
        for i in range(FAN // LANES):
            squares = splat(0)
            for k in range(self.n_axes):
                gap = wrapped((<vec*> boxes.centre[k])[i] - splat(x[k]), self.periods[k])
                if level:
                    gap = vmax(vabs(gap) - (<vec*> boxes.radius[k])[i], splat(0))
                squares += gap * gap
            (<vec*> bounds)[i] = self.cost(squares) - (<vec*> boxes.height)[i]
            least = vmin(least, (<vec*> bounds)[i])
        if not any_positive(splat(best.value) - least):
            return
        for i in range(FAN):
            if bounds[i] < best.value:
                if level:
                    self.search(level - 1, run * FAN + i, x, best)
                else:
                    best.value, best.point = bounds[i], run * FAN + i

    cdef void answer(
        self, const double* queries, index n, double* values, int32_t* points
    ) noexcept nogil:
        cdef Best best = Best(INFINITY, 0)
        cdef index i
        for i in range(n):
            best.value = INFINITY
            self.search(0, best.point // FAN, queries + i * self.n_axes, &best)
            self.search(self.depth - 1, 0, queries + i * self.n_axes, &best)
            values[i], points[i] = best.value, best.point

    def __call__(self, const double[:, ::1] queries, int n_threads):
        """Return the least value at each query, and the point that gives it."""
        cdef index n = queries.shape[0], part, first
        values, points = np.empty(n), np.empty(n, np.int32)
        cdef double[::1] value = values
        cdef int32_t[::1] point = points
        for part in prange(
            (n + QUERIES - 1) // QUERIES, nogil=True, num_threads=n_threads, schedule="dynamic"
        ):
            first = part * QUERIES
            self.answer(
                &queries[first, 0], min(<index> QUERIES, n - first), &value[first], &point[first]
            )
        return values, points
