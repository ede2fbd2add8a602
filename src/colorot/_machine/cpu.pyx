"""What the processor and the OpenMP runtime offer."""

from cython.parallel cimport prange
from libc.stdlib cimport free, malloc

cdef extern from *:
    """
    #ifdef __x86_64__
    #include <cpuid.h>
    /* 0 for the baseline, 1 for AVX2, 2 for AVX-512. __builtin_cpu_supports would need a library
       that Clang does not link on Windows. */
    static int vector_level(void) {
        unsigned a, b, c, d, saved;
        const unsigned fma = bit_OSXSAVE | bit_AVX | bit_FMA, avx512 = bit_AVX512F | bit_AVX512DQ;
        if (!__get_cpuid(1, &a, &b, &c, &d) || (c & fma) != fma) return 0;
        if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
        /* The registers that the operating system saves. */
        __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
        if (!(b & bit_AVX2) || (saved & 0x06) != 0x06) return 0;
        return (b & avx512) == avx512 && (saved & 0xe0) == 0xe0 ? 2 : 1;
    }
    #else
    #define vector_level() 0
    #endif
    """
    int vector_level()

cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define HAS_OPENMP 1
    #else
    #define HAS_OPENMP 0
    #define omp_get_max_threads() 1
    #endif

    #if defined(_OPENMP) && defined(__linux__)
    /* Under the policy "primary", which is 2, a team stays on its first thread's place. */
    #define count_places() (omp_get_proc_bind() == 0 ? 0 \\
        : omp_get_proc_bind() == 2 && omp_get_num_places() ? 1 : omp_get_num_places())
    #else
    #define count_places() 0
    #define omp_get_place_num_procs(place) 0
    #define omp_get_place_proc_ids(place, cores)
    #endif

    #include <stdio.h>
    static double seconds_queued(void) {
        unsigned long long running, queued = 0;
    #ifdef __linux__
        FILE *file = fopen("/proc/thread-self/schedstat", "re");
        if (!file) return 0;
        if (fscanf(file, "%llu %llu", &running, &queued) != 2) queued = 0;
        fclose(file);
    #endif
        return 1e-9 * queued;
    }
    """
    const bint HAS_OPENMP
    int omp_get_max_threads() nogil
    int count_places()
    int omp_get_place_num_procs(int place)
    void omp_get_place_proc_ids(int place, int* cores)
    double seconds_queued() nogil

OPENMP = HAS_OPENMP


def instruction_sets():
    """Return the instruction sets that this processor runs, slowest first."""
    return ["baseline", "avx2", "avx512"][: 1 + vector_level()]


def openmp_threads():
    """Return OpenMP's current limit, which follows OMP_NUM_THREADS and threadpoolctl."""
    return omp_get_max_threads()


def bound_cores():
    """Return the cores that OMP_PROC_BIND or OMP_PLACES binds a team to; none without them."""
    cdef int place, count, k
    cdef int* cores
    found = set()
    for place in range(count_places()):
        count = omp_get_place_num_procs(place)
        cores = <int*> malloc(count * sizeof(int))
        if cores == NULL:
            raise MemoryError
        omp_get_place_proc_ids(place, cores)
        found.update([cores[k] for k in range(count)])
        free(cores)
    return frozenset(found)


def team_seconds_queued(int n_threads):
    """Return how long this thread's team has waited for cores, in all. Only Linux tells."""
    cdef int _thread
    cdef double total = 0
    for _thread in prange(n_threads, num_threads=n_threads, schedule="static", nogil=True):
        total += seconds_queued()
    return total
