!> Heat in snow and sea ice (M-SYS eqs. 10.30-10.35). Temperatures count from the sea's freezing point.
!>
!> Heat is in J/m3 and is zero for water. Ice at the freezing point holds minus its heat of fusion, and
!> from there the heat follows the integral of eq. 10.32, which needs no guard: the ice is water before the pole.
module msys_ice_material
  use msys_constants, only: wp
  use msys_ice_layout, only: freezing_point, ice_melts, snow_melts, ice_fusion, snow_fusion, snow_density
  implicit none (type, external)
  private
  public :: salinity, ice_heat, ice_warmth, ice_conductivity, snow_heat, snow_warmth, snow_conductivity

  real(wp), parameter :: fresh_capacity = 1.884e6_wp, brine_capacity = 1.716e7_wp, gap = ice_melts - freezing_point
  real(wp), parameter :: snow_slope = 7.364_wp * snow_density
  real(wp), parameter :: melting_capacity = 92.88_wp * snow_density + snow_slope * snow_melts

contains

  !> In parts per thousand, at the relative depth z. The trace of salt in fresh ice keeps its heat smooth.
  pure real(wp) function salinity(z, ice_class, fixed)
    real(wp), intent(in) :: z, fixed
    integer, intent(in) :: ice_class

    if (fixed >= 0.0_wp) then
      salinity = max(fixed, 1.0e-4_wp)
    else if (ice_class <= 2) then
      salinity = 11.63_wp - z * (18.46_wp + z * (1.53_wp - 18.78_wp * z))
    else
      salinity = z * (2.785_wp + 1.984_wp * z**3)
    end if
  end function salinity

  pure real(wp) function ice_heat(warmth, salt)
    real(wp), intent(in) :: warmth, salt

    ice_heat = fresh_capacity * warmth + brine_capacity * salt * (1.0_wp / (gap - warmth) - 1.0_wp / gap) - ice_fusion
  end function ice_heat

  pure subroutine ice_warmth(heat, salt, warmth, capacity)
    real(wp), intent(in) :: heat, salt
    real(wp), intent(out) :: warmth, capacity
    real(wp) :: brine, b, root, cold

    brine = brine_capacity * salt
    b = heat + ice_fusion - fresh_capacity * gap + brine * (1.0_wp / gap)
    root = abs(b) + sqrt(b**2 + 4.0_wp * fresh_capacity * brine)
    cold = merge(2.0_wp * brine / root, root * (0.5_wp / fresh_capacity), b > 0.0_wp)
    warmth = gap - cold
    capacity = fresh_capacity + brine / cold**2
  end subroutine ice_warmth

  !> Eq. 10.33 turns negative near the melting point, hence the floor.
  pure real(wp) function ice_conductivity(warmth, salt)
    real(wp), intent(in) :: warmth, salt

    ice_conductivity = max(2.035_wp - 0.1172_wp * salt / max(gap - warmth, 0.1_wp), 0.1_wp)
  end function ice_conductivity

  pure real(wp) function snow_heat(warmth)
    real(wp), intent(in) :: warmth
    real(wp) :: cold

    cold = snow_melts - freezing_point - warmth
    snow_heat = -snow_fusion - cold * (melting_capacity - 0.5_wp * snow_slope * cold)
  end function snow_heat

  pure subroutine snow_warmth(heat, warmth, capacity)
    real(wp), intent(in) :: heat
    real(wp), intent(out) :: warmth, capacity

    capacity = sqrt(melting_capacity**2 + 2.0_wp * snow_slope * (heat + snow_fusion))
    warmth = snow_melts - freezing_point + 2.0_wp * (heat + snow_fusion) / (melting_capacity + capacity)
  end subroutine snow_warmth

  pure real(wp) function snow_conductivity(warmth)
    real(wp), intent(in) :: warmth

    snow_conductivity = 2.845e-6_wp * snow_density**2 &
                        + 2.7e-4_wp * exp(0.2_wp * log(2.0_wp) * (warmth + freezing_point - 233.0_wp))
  end function snow_conductivity
end module msys_ice_material
