extensions += {'boundary': files('open_side.f90', 'stratified_inflow.f90')}
