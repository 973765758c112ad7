!> Saturation over liquid water.
module msys_thermodynamics
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: saturation_pressure, saturation_humidity, saturation_slope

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
    real(wp) :: vapour_pressure

    vapour_pressure = min(saturation_pressure(temperature), pressure)
    saturation_humidity = 0.622_wp * vapour_pressure / (pressure - 0.378_wp * vapour_pressure)
  end function saturation_humidity

  !> kg/(kg K): the derivative of saturation_humidity by temperature, given its value
  elemental real(wp) function saturation_slope(temperature, saturation)
    !$omp declare simd(saturation_slope) notinbranch
    real(wp), value, intent(in) :: temperature, saturation

    saturation_slope = saturation * (1.0_wp + 0.378_wp / 0.622_wp * saturation) &
                       * (17.67_wp * 243.5_wp) / (temperature - 29.65_wp)**2
  end function saturation_slope
end module msys_thermodynamics
