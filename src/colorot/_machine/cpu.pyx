"""What the processor and the OpenMP runtime offer."""

from cython.parallel cimport prange
from libc.stdlib cimport free, malloc

cdef extern from *:
    """
    #ifdef __x86_64__
    /* With Clang on Windows, __builtin_cpu_supports needs a library that is not linked, and
       <cpuid.h> clashes with <intrin.h>. */
    typedef struct { unsigned a, b, c, d; } Leaf;
    static Leaf leaf(unsigned number) {
        Leaf r;
        __asm__("cpuid" : "=a"(r.a), "=b"(r.b), "=c"(r.c), "=d"(r.d) : "a"(number), "c"(0));
        return r;
    }

    /* 0 for the baseline, 1 for AVX2, 2 for AVX-512. */
    static int vector_level(void) {
        const unsigned fma_xsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
        const unsigned avx2 = 1 << 5, avx512_f_dq = 1 << 16 | 1 << 17;
        unsigned saved, unused, offered;
        if (leaf(0).a < 7 || (leaf(1).c & fma_xsave_avx) != fma_xsave_avx) return 0;
        /* The registers that the operating system saves. */
        __asm__ volatile("xgetbv" : "=a"(saved), "=d"(unused) : "c"(0));
        offered = leaf(7).b;
        if (!(offered & avx2) || (saved & 0x06) != 0x06) return 0;
        return (offered & avx512_f_dq) == avx512_f_dq && (saved & 0xe0) == 0xe0 ? 2 : 1;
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
