!> Rain of content m in g/cm3 falls at fall_factor sqrt(reference_density / rho) m^(1/8) (M-SYS eq. 3.70).
module msys_rain
  use msys_constants, only: wp
  implicit none (type, external)
  private

  real(wp), parameter, public :: fall_factor = 29.13_wp        !< m/s
  real(wp), parameter, public :: reference_density = 1.29_wp   !< kg/m3
end module msys_rain
