common_includes = files('geometry.inc')
common_sources = files(
  'constants.f90',
  'geometry.f90',
  'thermodynamics.f90',
  'tridiagonal.f90',
)
