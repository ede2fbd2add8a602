"""What the processor and the OpenMP runtime offer."""

cdef extern from *:
    """
    #if defined(__x86_64__) && !defined(_MSC_VER)
    #define SUPPORTS(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature) != 0)
    #else
    #define SUPPORTS(feature) 0
    #endif
    #define HAS_AVX2 (SUPPORTS("avx2") && SUPPORTS("fma"))
    #define HAS_AVX512 (HAS_AVX2 && SUPPORTS("avx512f") && SUPPORTS("avx512dq"))

    #ifdef _OPENMP
    #include <omp.h>
    #define HAS_OPENMP 1
    #else
    #define HAS_OPENMP 0
    #define omp_get_max_threads() 1
    #endif
    """
    const bint HAS_AVX2, HAS_AVX512, HAS_OPENMP
    int omp_get_max_threads() nogil

OPENMP = HAS_OPENMP


def instruction_sets():
    """Return the instruction sets that this processor runs, slowest first."""
    return ["baseline"] + ["avx2"] * HAS_AVX2 + ["avx512"] * HAS_AVX512


def openmp_threads():
    """Return OpenMP's current limit, which follows OMP_NUM_THREADS and threadpoolctl."""
    return omp_get_max_threads()
