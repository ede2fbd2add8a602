kernels += {'measuring': {'source': files('measuring.pyx'), 'dtypes': ['float64']}}
