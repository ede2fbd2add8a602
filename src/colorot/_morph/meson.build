# A pixel is four floats, whatever the width of the registers.
kernels += {
  'warp': {
    'source': files('warp.pyx'),
    'dtypes': ['float32'],
    'c_args': ['-UVECTOR_BYTES', '-DVECTOR_BYTES=16'],
  },
}
