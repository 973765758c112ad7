extensions += {'dynamics': files('momentum.f90', 'stress.f90', 'buoyancy.f90', 'wind_update.f90', 'shapiro.f90',
                                 'step_limits.f90')}
