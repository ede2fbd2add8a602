# Declarations of quads.h.

cdef extern from "morph/quads.h" nogil:
    ctypedef double quad
    # For arrays that are read as vectors.
    ctypedef float aligned "__attribute__((aligned(64))) float"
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
    bint any_outside(vec, float, float)
    float lane_max(vec)
    void transpose_quads(vec*)

cdef enum:
    # Cython needs a number for the length of an array.
    MAX_LANES = 16
