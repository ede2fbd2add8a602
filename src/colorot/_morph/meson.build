kernels += {'warp': {'source': files('warp.pyx'), 'dtypes': ['float32']}}
