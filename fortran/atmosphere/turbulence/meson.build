extensions += {'turbulence': files(
  'boundary_layer.f90',
  'deardorff.f90',
  'dunst.f90',
  'energy_budget.f90',
  'k_epsilon.f90',
  'mixing_length.f90',
  'nonlocal.f90',
  'scripted.f90',
  'tke.f90',
)}
