extensions += {'chemistry': files('carriage.f90', 'emission.f90', 'dry_deposition.f90', 'washout.f90')}
