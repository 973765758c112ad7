extensions += {'grid': files('halo.f90', 'profile.f90', 'threads.f90', 'vectors.f90')}
