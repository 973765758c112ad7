extensions += {'boundary': files('open_side.f90')}
