extensions += {'clouds': files('humidity.f90', 'kessler.f90')}
