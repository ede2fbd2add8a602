kernels += {'pixels': {'source': files('pixels.pyx'), 'dtypes': ['float32']}}
