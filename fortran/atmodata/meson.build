extensions += {'atmodata': files('aerodynamic.f90', 'attenuation.f90', 'biogenic.f90', 'land_cover.f90',
                                 'saturation.f90', 'visible_light.f90', 'wesely.f90', 'zhang.f90')}
