"""The solver's kernels, compiled once for each precision and instruction set.

Every kernel works in place, without the GIL, on buffers made before the first iteration.
"""

cimport cython
from cython.parallel cimport prange, threadid
from libc.stdint cimport uint64_t

from colorot._machine import aligned_zeros

include "_kernels/simd.pxi"
include "_kernels/arithmetic.pxi"
include "_kernels/mesh.pxi"
include "_kernels/differences.pxi"
include "_kernels/prox.pxi"
include "_kernels/dual_step.pxi"
include "_kernels/push.pxi"
include "_kernels/sweep.pxi"
include "_kernels/measure.pxi"
include "_kernels/regularizers.pxi"
include "_kernels/dense_transform.pxi"
include "_kernels/row_transform.pxi"
include "_kernels/tridiagonal.pxi"
include "_kernels/poisson.pxi"
