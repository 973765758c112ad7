extensions += {'isentropic': files('layers.f90', 'flow.f90', 'regions.f90', 'remap.f90', 'sulphur.f90')}
