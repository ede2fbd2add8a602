# The velocity that a flow, given halfway, has at another time.

cdef enum:
    MAX_ITERATIONS = 48


def advect(const float[:, :, ::1] velocity, periodic, float time, index rim, int n_threads):
    cdef Spline spline = as_spline(velocity, periodic)
    cdef index i, n_rows = spline.size[0] + 2 * rim
    result = np.empty((n_rows, spline.size[1] + 2 * rim, 4), np.float32)
    cdef float[:, :, ::1] out = result
    for i in prange(n_rows, nogil=True, num_threads=n_threads, schedule="dynamic"):
        advect_row(&spline, time, i - rim, -rim, out.shape[1], <vec*> &out[i, 0, 0])
    return result


cdef void advect_row(
    const Spline* spline, float time, index row, index first, index count, vec* out
) noexcept nogil:
    """Solve v = velocity(x - time v) by iteration, damped so that expansion cannot upset it."""
    cdef vec damping = splat(1 / (1 + 0.5 * abs(time))), point, change, velocity
    cdef index j, _
    for j in range(count):
        point = pack(row, first + j, 0, 0)
        velocity = field_at(spline, point)
        for _ in range(MAX_ITERATIONS):
            change = field_at(spline, point - splat(time) * velocity) - velocity
            velocity = velocity + damping * change
            if not any_positive(vabs(change) - splat(5e-4)):
                break
        out[j] = velocity
