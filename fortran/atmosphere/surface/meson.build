extensions += {'surface': files('layer.f90', 'points.f90', 'screen.f90', 'sea.f90', 'soil.f90')}
