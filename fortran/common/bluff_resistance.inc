!> The resistance of the sublayer on bluff bodies, times u*. Included rather than used, so that it is inlined.
elemental real(wp) function bluff_resistance(factor, reynolds, schmidt)
  real(wp), intent(in) :: factor     !< 7.3 after Brutsaert (1975), 3.83 after Kanda et al. (2007)
  real(wp), intent(in) :: reynolds   !< u* z0 / air_viscosity
  real(wp), intent(in) :: schmidt    !< for heat, the Prandtl number

  bluff_resistance = factor * sqrt(sqrt(reynolds)) * sqrt(schmidt) - 5.0_wp
end function bluff_resistance
