extensions += {'simulation': files('moments.f90', 'subgrid_flux.f90')}
