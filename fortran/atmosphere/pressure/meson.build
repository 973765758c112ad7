extensions += {'pressure': files('mass_flux.f90', 'gradient.f90', 'transform.f90', 'separable.f90')}
