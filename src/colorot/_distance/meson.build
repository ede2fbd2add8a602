# These kernels gain little from wider vectors, so one build serves every processor.
kernels += {
  'measuring': {
    'source': files('measuring.pyx'),
    'dtypes': ['float64'],
    'instruction_sets': ['baseline'],
  },
}
