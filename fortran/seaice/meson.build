extensions += {'seaice': files('advection.f90', 'exchange.f90', 'momentum.f90', 'multigrid.f90', 'points.f90',
                               'profiles.f90', 'ridging.f90', 'thermodynamics.f90')}
unwrapped += {'seaice': files('classes.f90', 'floe.f90', 'formulae.f90', 'layout.f90', 'material.f90', 'nodes.f90')}
