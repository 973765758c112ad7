# Each folder adds one extension to `extensions`; every public subroutine of its files is wrapped.
# `common` holds what the kernels share and Python does not call.
extensions = {}
unwrapped = {}  # files that only one extension's kernels use
subdir('common')
subdir('grid')
subdir('atmodata')
subdir('simulation')
subdir('obstacles')
subdir('boundary')
subdir('transport')
subdir('chemistry/offline')
subdir('isentropic')
subdir('chemistry/processes')
subdir('atmosphere/dynamics')
subdir('atmosphere/pressure')
subdir('atmosphere/clouds')
subdir('atmosphere/radiation')
subdir('atmosphere/surface')
subdir('atmosphere/turbulence')
subdir('chemistry/kinetics')
subdir('atmosphere/walls')
subdir('seaice')

# Absolute paths through include_directories() are refused when the environment lies in the tree.
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
f2py_include = run_command(py, '-c', 'import numpy.f2py as f; print(f.get_include())', check: true).stdout().strip()
c_args = ['-I' + numpy_include, '-I' + f2py_include, '-DNPY_NO_DEPRECATED_API=NPY_1_9_API_VERSION', '-O1', '-w']
f2py_runtime = static_library('f2py_runtime', import('fs').copyfile(f2py_include / 'fortranobject.c'),
                              c_args: c_args, dependencies: py.dependency(), pic: true)

# No -ffast-math, which would remove the NaN checks. Unroll-and-jam would round a row differently
# depending on where a thread's share of the rows begins.
fortran_args = meson.get_compiler('fortran').get_supported_arguments(
  '-fno-math-errno', '-fno-trapping-math', '-fno-loop-unroll-and-jam', '-fno-semantic-interposition',
  '-Wno-unused-dummy-argument')
if get_option('checked')
  fortran_args += ['-O1', '-g', '-fcheck=bounds,do,mem,pointer', '-finit-real=nan']
endif

if get_option('instruction_sets') == 'native'
  levels = {'native': host_machine.cpu_family() == 'x86_64' ? ['-march=native', '-mprefer-vector-width=512']
                                                            : ['-mcpu=native']}
else
  levels = {'baseline': []}
  if host_machine.cpu_family() == 'x86_64' and not get_option('checked')
    levels += {'avx2': ['-mavx2', '-mfma', '-mtune=haswell']}
  endif
endif

openmp = dependency('openmp', language: 'fortran')
shared = {}
foreach level, flags : levels
  shared += {level: static_library('common_' + level, common_sources, fortran_args: fortran_args + flags,
                                   dependencies: openmp, pic: true)}
endforeach

foreach name, sources : extensions
  wrappers = custom_target(name + '_wrappers', input: sources,
    output: ['_' + name + 'module.c', '_' + name + '-f2pywrappers2.f90'],
    depend_files: common_includes,
    command: [py, files('../tools/wrap_fortran.py'), '_' + name, '@OUTDIR@',
              meson.current_source_dir() / 'common', '@INPUT@'])
  foreach level, flags : levels
    py.extension_module('_@0@_@1@'.format(name, level), sources, unwrapped.get(name, []), wrappers,
      c_args: c_args + ['-DPyInit__@0@=PyInit__@0@_@1@'.format(name, level)],
      fortran_args: fortran_args + flags, include_directories: 'common',
      link_with: [f2py_runtime, shared[level]], link_language: 'fortran', dependencies: openmp,
      install: true, subdir: 'msys/_fortran')
  endforeach
endforeach
