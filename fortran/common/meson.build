common_includes = files(
  'closure_state.inc',
  'exchange_arguments.inc',
  'geometry.inc',
  'horizontal_ratio.inc',
  'local_stability.inc',
)
common_sources = files(
  'batches.f90',
  'constants.f90',
  'flux_planes.f90',
  'force_restore.f90',
  'fourier_stages.f90',
  'geometry.f90',
  'lane_program.f90',
  'lane_steps.f90',
  'local_mixing.f90',
  'rain.f90',
  'similarity.f90',
  'surface_exchange.f90',
  'surface_layout.f90',
  'thermodynamics.f90',
  'tridiagonal.f90',
)
