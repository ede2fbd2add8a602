# Passes over a whole image, in the type that it came in.

ctypedef fused sample:
    uint8_t
    uint16_t
    float
    double

cdef enum:
    STRIP = 32  # independent running sums, which the compiler keeps in vectors
    SPAN = 1024  # values of an output row that stay in cache while the taps go by


def survey(const sample[:, ::1] image, double[::1] row_sums, double[::1] column_sums):
    """Add up the rows and the columns of an image, and return its least value or 0."""
    cdef index n = image.shape[1], whole = n - n % STRIP, row, strip, k
    cdef double sums[STRIP]
    cdef sample least[STRIP]
    cdef sample value
    cdef const sample* values
    cdef double* columns
    cdef double total
    with nogil:
        for k in range(STRIP):
            least[k] = 0
        for row in range(image.shape[0]):
            values, columns, total = &image[row, 0], &column_sums[0], 0
            if whole:
                for k in range(STRIP):
                    sums[k] = 0
                for strip in range(n // STRIP):
                    for k in range(STRIP):
                        value = values[strip * STRIP + k]
                        sums[k] += value
                        least[k] = value if value < least[k] else least[k]
                for k in range(STRIP):
                    total += sums[k]
            for k in range(whole, n):
                total += values[k]
                least[0] = min(least[0], values[k])
            for k in range(n):
                columns[k] += values[k]
            row_sums[row] = total
        for k in range(STRIP):
            least[0] = min(least[0], least[k])
    return least[0]


cdef void combine_line(
    const sample* lines, index n, const int64_t* sources, const double* weights, index n_taps,
    double* out,
) noexcept nogil:
    cdef index first = 0, last, tap, k
    cdef const sample* line
    cdef double weight
    while first < n:
        last = min(first + SPAN, n)
        for k in range(first, last):
            out[k] = 0
        for tap in range(n_taps):
            line, weight = lines + sources[tap] * n, weights[tap]
            for k in range(first, last):
                out[k] += weight * line[k]
        first = last


def combine(
    const sample[:, :, ::1] image, const int64_t[:, ::1] sources, const double[:, ::1] weights,
    int n_threads,
):
    """Return ``out[:, j] = sum over t of weights[j, t] * image[:, sources[j, t]]``."""
    cdef index m = sources.shape[0], n = image.shape[2], n_taps = sources.shape[1]
    result = np.empty((image.shape[0], m, n))
    cdef double[:, :, ::1] out = result
    cdef index i, j, tap, k
    cdef double total
    if n >= LANES:
        for k in prange(image.shape[0] * m, nogil=True, num_threads=n_threads, schedule="static"):
            i, j = k // m, k % m
            combine_line(&image[i, 0, 0], n, &sources[j, 0], &weights[j, 0], n_taps, &out[i, j, 0])
        return result
    for i in prange(image.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        for j in range(m):
            for k in range(n):
                total = 0
                for tap in range(n_taps):
                    total = total + weights[j, tap] * image[i, sources[j, tap], k]
                out[i, j, k] = total
    return result


def merge_pairs(const sample[:, :, ::1] image):
    """Add up neighbours a and b along the middle axis; and sum (a - b)^2 / (a + b) over them."""
    cdef index m = image.shape[1], n = image.shape[2], i, j, k
    result, unevenness = np.empty((image.shape[0], (m + 1) // 2, n)), np.zeros(n)
    cdef double[:, :, ::1] out = result
    cdef double[::1] terms = unevenness
    cdef double a, b
    with nogil:
        for i in range(image.shape[0]):
            for j in range(m // 2):
                for k in range(n):
                    a, b = image[i, 2 * j, k], image[i, 2 * j + 1, k]
                    out[i, j, k] = a + b
                    terms[k] += (a - b) * (a - b) / (a + b + 1e-300)
            for k in range(n * (m % 2)):
                out[i, m // 2, k] = image[i, m - 1, k]
    return result, float(unevenness.sum())


def block_moments(
    const sample[:, :, ::1] image, const int64_t[:, ::1] origins, const int64_t[::1] block
):
    """Measure blocks of an image. Along each axis, t in (0, 1) is a pixel's centre in its block.

    Return the shares of each block's mass that linear weights give its corners, of shape (n, 8);
    and its mass, three means of t and three of t^2, of shape (n, 7).
    """
    shares, moments = np.zeros((origins.shape[0], 8)), np.zeros((origins.shape[0], 7))
    cdef double[:, ::1] all_shares = shares, all_moments = moments
    cdef double step0 = 1.0 / block[0], step1 = 1.0 / block[1], step2 = 1.0 / block[2]
    cdef double t0, t1, t2, value, mass, first, second, weight
    cdef double* corner
    cdef double* moment
    cdef const sample* row
    cdef index cell, i, j, k
    with nogil:
        for cell in range(origins.shape[0]):
            corner, moment = &all_shares[cell, 0], &all_moments[cell, 0]
            if origins[cell, 2] >= image.shape[2]:
                continue
            for i in range(min(block[0], image.shape[0] - origins[cell, 0])):
                for j in range(min(block[1], image.shape[1] - origins[cell, 1])):
                    row = &image[origins[cell, 0] + i, origins[cell, 1] + j, origins[cell, 2]]
                    t0, t1, t2 = (i + 0.5) * step0, (j + 0.5) * step1, 0.5 * step2
                    mass = first = second = 0
                    for k in range(min(block[2], image.shape[2] - origins[cell, 2])):
                        value = row[k]
                        mass, first, second = mass + value, first + value * t2, (
                            second + value * t2 * t2
                        )
                        t2 += step2
                    for k in range(4):
                        weight = (t0 if k & 2 else 1 - t0) * (t1 if k & 1 else 1 - t1)
                        corner[2 * k] += weight * (mass - first)
                        corner[2 * k + 1] += weight * first
                    moment[0] += mass
                    moment[1] += mass * t0
                    moment[2] += mass * t1
                    moment[3] += first
                    moment[4] += mass * t0 * t0
                    moment[5] += mass * t1 * t1
                    moment[6] += second
            if moment[0] < 1e-200:  # Far below rounding, and its reciprocal could overflow.
                moment[0] = 0
                continue
            weight = 1 / moment[0]
            for k in range(8):
                corner[k] *= weight
            for k in range(1, 7):
                moment[k] *= weight
    return shares, moments


def merge_equal(const int64_t[::1] keys, const double[::1] masses):
    """Return each key once, in the order of their first appearance, and the sum of its masses."""
    cdef index n = keys.shape[0], n_found = 0, i, slot
    cdef int bits = int(2 * n).bit_length()
    found, sums = np.empty(n, np.int64), np.zeros(n)
    cdef int64_t[::1] key = found
    cdef double[::1] total = sums
    cdef int32_t[::1] table = np.zeros(2 ** <object> bits, np.int32)  # places in `found`, plus 1
    with nogil:
        for i in range(n):
            slot = (<uint64_t> keys[i] * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
            while table[slot] and key[table[slot] - 1] != keys[i]:
                slot = (slot + 1) & (table.shape[0] - 1)
            if not table[slot]:
                key[n_found] = keys[i]
                n_found += 1
                table[slot] = n_found
            total[table[slot] - 1] += masses[i]
    return found[:n_found], sums[:n_found].copy()
