extensions += {'radiation': files('horizon.f90', 'sunlight.f90', 'longwave.f90', 'shortwave.f90', 'two_stream.f90')}
