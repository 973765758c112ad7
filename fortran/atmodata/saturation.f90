!> The model's saturation pressure, for arrays.
module msys_saturation
  use msys_constants, only: wp
  use msys_thermodynamics, only: saturation_pressure
  implicit none (type, external)
  private
  public :: saturation_pressures

contains

  subroutine saturation_pressures(temperature, pressure, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n)   !< K
    real(wp), intent(inout) :: pressure(n)   !< Pa

    pressure = saturation_pressure(temperature)
  end subroutine saturation_pressures
end module msys_saturation
