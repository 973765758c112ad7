extensions += {'offline': files('bott.f90', 'continuity.f90', 'column_mixing.f90')}
