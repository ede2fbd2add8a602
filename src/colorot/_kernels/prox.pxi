# Newton's projection of (a, b) onto K_p = {|a|^q / q + b <= 0}.
#
# By Moreau's identity this is the prox of J_p. It starts from the previous iterate. For p = 2 one
# step nearly always does, and a vector of cells goes through in registers. Other exponents work on
# a chunk of cells in short loops, so that their long chains of dependent operations overlap.

from libc.math cimport log2, pow, sqrt

cdef enum:
    CHUNK = 32  # vectors
    MAX_NEWTON_STEPS = 200
    WARM_STEPS = 2  # before an upper bound is worth its cost

cdef struct Stencil:
    vec* before[MAX_AXES]
    vec* after[MAX_AXES]
    vec* dual[MAX_AXES]
    vec lift[MAX_AXES]

cdef struct Cells:
    vec trial[MAX_AXES]  # b, then the components of a
    vec shrink  # the projection is (shrink * a, height)
    vec height

cdef struct Chunk:
    vec b[CHUNK]
    vec squares[CHUNK]  # |a|^2
    vec guess[CHUNK]  # |a|^2 of the last projection
    vec shrink[CHUNK]
    vec height[CHUNK]


cdef inline index count_chunks(index n_vectors) noexcept nogil:
    return (n_vectors + CHUNK - 1) // CHUNK


cdef inline unrolled place_stencil(
    int n_axes, Mesh mesh, Row* row, vec* spare, Stencil* stencil
) noexcept nogil:
    cdef int k
    for k in range(n_axes):
        stencil.before[k] = mesh.faces(k, row)
        stencil.after[k] = mesh.ahead(k, row, stencil.before[k], spare)
        stencil.dual[k] = mesh.duals(k, row)
        stencil.lift[k] = splat(mesh.axes[k].lift)


cdef inline unrolled gather_trial(
    int n_axes, Stencil* s, index j, Cells* cells, vec* squares
) noexcept nogil:
    """Average the faces onto vector `j` of a row, and add the dual."""
    cdef vec trial
    cdef int k
    squares[0] = splat(0)
    for k in range(n_axes):
        cells.trial[k] = trial = s.dual[k][j] + s.lift[k] * (s.before[k][j] + s.after[k][j])
        if k > 0:
            squares[0] = squares[0] + trial * trial if k > 1 else trial * trial


cdef inline bint halley_step(vec b, vec depth, vec mu, vec* shrink) noexcept nogil:
    """Improve mu >= max(b, 0) in (mu - b) (1 + mu)^2 + depth = 0, and store 1 / (1 + mu).

    `depth` is -|a|^2 / 2. Return whether to go on: a step leaves an error of about its cube.
    """
    cdef vec one = splat(1)
    mu = vmax(vmax(mu, splat(0)), b)
    cdef vec gap = mu - b, m = one + mu, bend = m + gap
    cdef vec value = gap * m * m + depth, slope = m * (bend + gap)
    cdef vec divisor = slope * slope - value * (bend + m)
    shrink[0] = vmin(divisor / (m * divisor - value * slope), one)
    cdef vec step = m * shrink[0] - one
    return any_positive(step * step - splat(5e-5 if sizeof(real) == 4 else 5e-11))


cdef inline unrolled project_quadratic(
    int n_axes, Stencil* s, index j, Cells* cells
) noexcept nogil:
    """Project vector `j` of a row, for p = 2."""
    cdef vec density = s.lift[0] * (s.before[0][j] + s.after[0][j])  # mu, in the limit
    cdef vec one = splat(1), depth, b, shrink
    cdef int _
    gather_trial(n_axes, s, j, cells, &depth)
    b, depth = cells.trial[0], splat(-0.5) * depth
    if unlikely(halley_step(b, depth, density, &shrink)):
        for _ in range(MAX_NEWTON_STEPS):
            if not halley_step(b, depth, one / shrink - one, &shrink):
                break
    cells.shrink, cells.height = shrink, vmin(b, depth * shrink * shrink)


cdef void solve_radius(Chunk* chunk, index n, double q) noexcept nogil:
    """Solve z + (b + z^q / q) z^(q - 1) = |a| for the projection's radius z."""
    cdef vec zero = splat(0), one = splat(1)
    cdef vec tiny = splat(1e-18 if sizeof(real) == 4 else 1e-150)
    cdef vec tolerance = splat(sqrt(REAL_EPSILON / q) + 2 * REAL_EPSILON)
    # Keeps z^(2q - 1) finite.
    cdef vec ceiling = splat(pow(1e32 if sizeof(real) == 4 else 1e290, 1 / (2 * q - 1)))
    cdef vec inverse_q = splat(1 / q), q_less_1 = splat(q - 1), q_less_2 = splat(q - 2)
    cdef vec* b = chunk.b
    cdef vec* z = chunk.guess
    cdef vec* curvature = chunk.shrink
    cdef vec size[CHUNK]
    cdef vec limit[CHUNK]
    cdef vec worst, slope, rise, mu, new, exponent
    cdef index i
    cdef int attempt
    for i in range(n):
        size[i] = vsqrt(chunk.squares[i])
        limit[i] = vmin(size[i], ceiling)
        z[i] = vmin(vsqrt(z[i]), limit[i])
    for attempt in range(MAX_NEWTON_STEPS):
        if attempt == WARM_STEPS:
            for i in range(n):
                exponent = vmax(
                    (vlog2(vmax(-b[i], zero)) + splat(log2(2 * q))) * inverse_q,
                    (vlog2(size[i]) + splat(log2(2 * q))) * splat(1 / (2 * q - 1)),
                )
                limit[i] = vmin(limit[i], vexp2(exponent))
                z[i] = vmin(z[i], limit[i])
        for i in range(n):
            curvature[i] = q_less_2 * vlog2(z[i])
        for i in range(n):
            curvature[i] = vexp2(curvature[i])
        worst = zero
        for i in range(n):
            slope = curvature[i] * z[i]
            rise = slope * z[i] * inverse_q
            mu = b[i] + rise
            # Below K_p's edge the curvature term would turn the derivative negative.
            new = z[i] - (z[i] + mu * slope - size[i]) / (
                one + slope * slope + vmax(mu, zero) * q_less_1 * curvature[i]
            )
            new = vmin(vmax(new, zero), limit[i])
            chunk.height[i] = vmin(b[i], slope * (z[i] - new) - rise)
            worst = vmax(worst, vabs(new - z[i]) - tolerance * new)
            z[i] = new
        if not any_positive(worst - tiny):
            break
    for i in range(n):
        chunk.shrink[i] = (z[i] + tiny) / (size[i] + tiny)


cdef inline unrolled project_power(
    int n_axes, double q, Stencil* s, index first, index n, Cells* cells
) noexcept nogil:
    """Project `n` vectors of a row, for any p."""
    cdef Chunk chunk
    cdef vec old_squares
    cdef index i
    cdef int k
    for i in range(n):
        gather_trial(n_axes, s, first + i, &cells[i], &chunk.squares[i])
        old_squares = splat(0)
        for k in range(1, n_axes):
            old_squares += s.dual[k][first + i] * s.dual[k][first + i]
        chunk.b[i], chunk.guess[i] = cells[i].trial[0], old_squares
    solve_radius(&chunk, n, q)
    for i in range(n):
        cells[i].shrink, cells[i].height = chunk.shrink[i], chunk.height[i]


cdef inline vec projected(Cells* cells, int k) noexcept nogil:
    return cells.shrink * cells.trial[k] if k else cells.height
