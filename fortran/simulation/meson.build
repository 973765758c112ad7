extensions += {'simulation': files('moments.f90')}
