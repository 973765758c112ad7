extensions += {'transport': files('smolarkiewicz.f90', 'horizontal_diffusion.f90', 'vertical_diffusion.f90',
                                  'ripples.f90')}
