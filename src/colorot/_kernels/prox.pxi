# The dual step: Newton's projection of (a, b) onto K_p = {|a|^q / q + b <= 0}.
#
# By Moreau's identity this is the prox of J_p. It works on a chunk of cells in short loops, one
# for each Newton step, so that the long chains of dependent operations overlap. It starts from
# the previous iterate, and late in a run needs one or two steps.

from libc.math cimport log2, pow, sqrt

cdef enum:
    CHUNK = 32  # vectors
    MAX_NEWTON_STEPS = 200
    WARM_STEPS = 2  # before an upper bound is worth its cost

cdef struct Chunk:
    vec trial[MAX_AXES][CHUNK]  # b, then the components of a
    vec guess[CHUNK]  # p = 2: the multiplier, sigma v. Otherwise: |a|^2 of the last projection.
    vec squares[CHUNK]  # |a|^2
    vec shrink[CHUNK]  # the projection is (shrink * a, height)
    vec height[CHUNK]


cdef inline index count_chunks(Mesh mesh) noexcept nogil:
    return (mesh.n_vectors + CHUNK - 1) // CHUNK


cdef inline void project_quadratic(Chunk* chunk, index n) noexcept nogil:
    """Solve (mu - b) (1 + mu)^2 = |a|^2 / 2 for mu >= max(b, 0).

    Halley's correction of the Newton step costs four operations, and mostly saves a second step.
    """
    cdef vec zero = splat(0), one = splat(1), half = splat(0.5)
    cdef vec tolerance = splat(5e-3 if sizeof(real) == 4 else 5e-6)  # about cbrt(epsilon)
    cdef vec* b = chunk.trial[0]
    cdef vec* mu = chunk.guess
    cdef vec worst, old, gap, m, value, slope, step
    cdef index i
    cdef int _
    for _ in range(MAX_NEWTON_STEPS):
        worst = zero
        for i in range(n):
            old = vmax(mu[i], vmax(b[i], zero))
            gap, m = old - b[i], one + old
            value, slope = gap * (m * m) - half * chunk.squares[i], m * m + gap * (m + m)
            step = vmin(value * slope / (slope * slope - value * (m + m + gap)), old)
            mu[i] = old - step
            worst = vmax(worst, vabs(step) - tolerance * m)
        if not any_positive(worst):
            break
    for i in range(n):
        m = one / (one + mu[i])
        chunk.shrink[i] = m
        chunk.height[i] = vmin(b[i], -half * chunk.squares[i] * m * m)


cdef inline void project_power(Chunk* chunk, index n, double q) noexcept nogil:
    """Solve z + (b + z^q / q) z^(q - 1) = |a| for the projection's radius z."""
    cdef vec zero = splat(0), one = splat(1)
    cdef vec tiny = splat(1e-18 if sizeof(real) == 4 else 1e-150)
    cdef vec tolerance = splat(sqrt(REAL_EPSILON / q) + 2 * REAL_EPSILON)
    # Keeps z^(2q - 1) finite.
    cdef vec ceiling = splat(pow(1e32 if sizeof(real) == 4 else 1e290, 1 / (2 * q - 1)))
    cdef vec inverse_q = splat(1 / q), q_less_1 = splat(q - 1), q_less_2 = splat(q - 2)
    cdef vec* b = chunk.trial[0]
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


cdef struct Stencil:
    vec* before[MAX_AXES]
    vec* after[MAX_AXES]
    vec* dual[MAX_AXES]
    vec lift[MAX_AXES]


cdef inline void place_stencil(Mesh mesh, Row* row, vec* spare, Stencil* stencil) noexcept nogil:
    cdef int k
    for k in range(mesh.n_axes):
        stencil.before[k] = mesh.faces(k, row)
        stencil.after[k] = ahead(&mesh.axes[k], row, stencil.before[k], spare)
        stencil.dual[k] = mesh.duals(k, row)
        stencil.lift[k] = splat(mesh.axes[k].lift)


cdef inline void gather_trial(
    int n_axes, bint quadratic, Stencil* stencil, index first, index n, Chunk* chunk
) noexcept nogil:
    cdef Stencil s
    cdef vec density, squares, old_squares, old, trial
    cdef index i, j
    cdef int k
    for k in range(n_axes):  # A local copy stays in registers across the stores.
        s.before[k], s.after[k] = stencil.before[k], stencil.after[k]
        s.dual[k], s.lift[k] = stencil.dual[k], stencil.lift[k]
    for i in range(n):
        j = first + i
        density = s.lift[0] * (s.before[0][j] + s.after[0][j])
        chunk.trial[0][i] = s.dual[0][j] + density
        squares = old_squares = splat(0)
        for k in range(1, n_axes):
            old = s.dual[k][j]
            trial = old + s.lift[k] * (s.before[k][j] + s.after[k][j])
            chunk.trial[k][i] = trial
            squares += trial * trial
            old_squares += old * old
        chunk.squares[i] = squares
        if quadratic:
            chunk.guess[i] = density
        else:
            chunk.guess[i] = old_squares


cdef void project_chunk(
    Mesh mesh, Stencil* stencil, index first, index n, Chunk* chunk
) noexcept nogil:
    """Average the faces onto `n` vectors of cells, add the dual, and project."""
    cdef bint quadratic = mesh.q == 2
    if mesh.n_axes == 4:  # A constant count unrolls the usual case.
        gather_trial(4, quadratic, stencil, first, n, chunk)
    else:
        gather_trial(mesh.n_axes, quadratic, stencil, first, n, chunk)
    if quadratic:
        project_quadratic(chunk, n)
    else:
        project_power(chunk, n, mesh.q)
