common_includes = files('geometry.inc', 'closure_state.inc', 'local_stability.inc')
common_sources = files(
  'constants.f90',
  'geometry.f90',
  'local_mixing.f90',
  'similarity.f90',
  'thermodynamics.f90',
  'tridiagonal.f90',
)
