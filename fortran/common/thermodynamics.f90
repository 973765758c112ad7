!> Saturation, over liquid water unless ice is named.
module msys_thermodynamics
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: saturation_pressure, saturation_humidity, saturation_slope, ice_saturation_humidity, vapour_pressure

contains

  !> Pa, from the temperature in K (AtmoData eq. 10)
  elemental real(wp) function saturation_pressure(temperature)
    !$omp declare simd(saturation_pressure) notinbranch
    real(wp), value, intent(in) :: temperature

    saturation_pressure = 611.2_wp * exp(17.67_wp * (temperature - 273.15_wp) / (temperature - 29.65_wp))
  end function saturation_pressure

  !> kg/kg, from K and Pa. Where water boils, the air can be all vapour.
  elemental real(wp) function saturation_humidity(temperature, pressure)
    !$omp declare simd(saturation_humidity) notinbranch
    real(wp), value, intent(in) :: temperature, pressure

    saturation_humidity = humidity_of(min(saturation_pressure(temperature), pressure), pressure)
  end function saturation_humidity

  !> kg/(kg K): the derivative of saturation_humidity by temperature, given its value
  elemental real(wp) function saturation_slope(temperature, saturation)
    !$omp declare simd(saturation_slope) notinbranch
    real(wp), value, intent(in) :: temperature, saturation

    saturation_slope = saturation * (1.0_wp + 0.378_wp / 0.622_wp * saturation) &
                       * (17.67_wp * 243.5_wp) / (temperature - 29.65_wp)**2
  end function saturation_slope

  !> kg/kg, from K and Pa, by Magnus's formula for ice
  elemental real(wp) function ice_saturation_humidity(temperature, pressure)
    real(wp), value, intent(in) :: temperature, pressure

    ice_saturation_humidity = humidity_of(611.2_wp * exp(22.46_wp * (temperature - 273.15_wp) &
                                                         / (temperature - 0.53_wp)), pressure)
  end function ice_saturation_humidity

  !> Pa, from kg/kg and Pa
  elemental real(wp) function vapour_pressure(humidity, pressure)
    real(wp), value, intent(in) :: humidity, pressure

    vapour_pressure = pressure * humidity / (0.622_wp + 0.378_wp * humidity)
  end function vapour_pressure

  !> The inverse of vapour_pressure
  elemental real(wp) function humidity_of(vapour, pressure)
    real(wp), value, intent(in) :: vapour, pressure

    humidity_of = 0.622_wp * vapour / (pressure - 0.378_wp * vapour)
  end function humidity_of
end module msys_thermodynamics
