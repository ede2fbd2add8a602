# Declarations of simd.h. Cython takes `vec` for a number, and so passes arithmetic on it to C.

ctypedef Py_ssize_t index

cdef extern from "simd.h" nogil:
    ctypedef double real
    ctypedef double vec
    # For a function that is fast only where its leading arguments are constants.
    ctypedef void unrolled "__attribute__((always_inline)) void"
    const index LANES
    const double REAL_EPSILON

    vec splat(real)
    vec vmax(vec, vec)
    vec vmin(vec, vec)
    vec vabs(vec)
    vec vsqrt(vec)
    vec vlog2(vec)
    vec vexp2(vec)
    vec reverse_pairs(vec)
    vec swap_in_pairs(vec)
    vec zip_evens(vec, vec)
    vec zip_odds(vec, vec)
    vec conjugate(vec)
    vec real_parts(vec, vec)
    vec imaginary_parts(vec, vec)
    vec complex_low(vec, vec)
    vec complex_high(vec, vec)
    vec if_positive(vec, vec, vec)
    double lane_sum(vec)
    bint any_positive(vec)
    bint unlikely(bint)
    void prefetch(const void*)
    uint64_t flush_subnormals()
    void restore_subnormals(uint64_t)

N_LANES = LANES
DTYPE = "float32" if sizeof(real) == 4 else "float64"


cdef inline vec* shifted(vec* line, index cells) noexcept nogil:
    return <vec*> (<real*> line + cells)


cdef inline void prefetch_ahead(vec* place) noexcept nogil:
    """A constant distance needs no register."""
    prefetch(<char*> place + 4096)


cdef inline void prefetch_pair(vec* pair) noexcept nogil:
    prefetch(pair)
    if sizeof(vec) == 64:
        prefetch(pair + 1)


cdef inline index share(index total, index part, index n_parts) noexcept nogil:
    """Where part `part` begins when `total` items are split evenly."""
    return total * part // n_parts
