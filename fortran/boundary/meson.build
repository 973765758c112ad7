extensions += {'boundary': files('open_side.f90', 'scalar_sides.f90', 'large_scale.f90')}
