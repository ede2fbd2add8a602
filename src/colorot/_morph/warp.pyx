"""The kernels of `morph`, compiled once for each instruction set; ``warp.pyi`` describes them.

A vector has four lanes here: the channels of a pixel, or a (row, column) pair for each picture.
Every position is bounded before it becomes an index, so no value can lead outside an array.
"""

from cython.parallel cimport prange
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np

include "../_kernels/simd.pxi"
include "../_kernels/morph/splines.pxi"
include "../_kernels/morph/convolution.pxi"
include "../_kernels/morph/advection.pxi"
include "../_kernels/morph/rendering.pxi"
