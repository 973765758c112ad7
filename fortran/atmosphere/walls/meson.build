extensions += {'walls': files('ghosts.f90', 'wall_layer.f90', 'remainder.f90', 'smoothing.f90', 'sweeps.f90',
                              'energy.f90')}
