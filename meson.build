project(
  'colorot',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
if not openmp.found()
  warning('Building without OpenMP: colorot will run on one thread.')
endif

checks = get_option('bounds_checks') ? 'True' : 'False'
directives = [
  '-Xboundscheck=' + checks,
  '-Xinitializedcheck=' + checks,
  '-Xwraparound=False',
  '-Xcdivision=True',
  '-Xauto_pickle=False',
]

# Never -ffast-math: linking with it changes the floating-point state of the whole process.
add_project_arguments(
  cc.get_supported_arguments('-fno-math-errno', '-ffp-contract=fast'),
  language: 'c',
)

instruction_sets = {'baseline': ['-DVECTOR_BYTES=16']}
if host_machine.cpu_family() == 'x86_64' and cc.get_argument_syntax() == 'gcc'
  instruction_sets += {
    'avx2': ['-DVECTOR_BYTES=32', '-mavx2', '-mfma'],
    'avx512': ['-DVECTOR_BYTES=64', '-mavx2', '-mfma', '-mavx512f', '-mavx512dq'],
  }
endif

foreach instruction_set, flags : instruction_sets
  foreach dtype, bytes : {'float32': '4', 'float64': '8'}
    name = '_core_' + instruction_set + '_' + dtype
    py.extension_module(
      name,
      'src/colorot/_core.pyx',
      cython_args: directives + ['--module-name', 'colorot.' + name],
      c_args: flags + ['-DREAL_BYTES=' + bytes],
      include_directories: 'src/colorot/_kernels',
      dependencies: openmp,
      subdir: 'colorot',
      install: true,
    )
  endforeach
endforeach

# A pixel is four floats, whatever the width of the registers.
foreach instruction_set, flags : instruction_sets
  name = '_warp_' + instruction_set
  py.extension_module(
    name,
    'src/colorot/_warp.pyx',
    cython_args: directives + ['--module-name', 'colorot.' + name],
    c_args: flags + ['-UVECTOR_BYTES', '-DVECTOR_BYTES=16', '-DREAL_BYTES=4'],
    include_directories: 'src/colorot/_kernels',
    dependencies: openmp,
    subdir: 'colorot',
    install: true,
  )
endforeach

py.extension_module(
  '_machine',
  'src/colorot/_machine.pyx',
  cython_args: directives,
  dependencies: openmp,
  subdir: 'colorot',
  install: true,
)

not_installed = ['_kernels', '__pycache__']
foreach package : ['_cli', '_films', '_morph', '_pictures', '_poisson']
  not_installed += package / '__pycache__'
endforeach

install_subdir(
  'src/colorot',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_directories: not_installed,
  exclude_files: ['_core.pyx', '_machine.pyx', '_warp.pyx'],
)
