extensions += {'turbulence': files(
  'boundary_layer.f90',
  'mixing_length.f90',
)}
