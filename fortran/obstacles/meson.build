extensions += {'obstacles': files('canopy.f90', 'facade.f90', 'rotor.f90', 'shade.f90')}
