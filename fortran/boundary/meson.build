extensions += {'boundary': files('open_side.f90', 'stratified_inflow.f90', 'large_scale.f90')}
