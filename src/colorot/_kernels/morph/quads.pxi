# Declarations of quads.h.

cdef extern from "morph/quads.h" nogil:
    ctypedef double quad
    const index QUADS

    quad pack(float, float, float, float)
    float lane(quad, index)
    quad fourfold(float)
    quad quad_abs(quad)
    float quad_sum(quad)
    float clamp(float, float, float)
    vec vclamp(vec, float, float)
    vec round_down(vec)
    vec lane_numbers()
    void store_indices(int32_t*, vec, int32_t, vec)
    float lane_max(vec)
    vec spread(const float*, int)
    vec fold(vec, vec)
    void transpose_quads(vec*)

cdef enum:
    # Cython needs a number for the length of an array.
    MAX_LANES = 16
