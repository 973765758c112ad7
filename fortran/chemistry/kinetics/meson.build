extensions += {'kinetics': files('solver.f90', 'cloud_columns.f90')}
