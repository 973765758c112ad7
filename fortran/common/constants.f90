!> Working precision and physical constants, in SI units. msys/_constants.py holds the same values.
module msys_constants
  use, intrinsic :: iso_fortran_env, only: real64
  implicit none (type, external)
  private

  integer, parameter, public :: wp = real64
  real(wp), parameter, public :: pi = acos(-1.0_wp)
  real(wp), parameter, public :: gravity = 9.81_wp
  real(wp), parameter, public :: von_karman = 0.4_wp
  real(wp), parameter, public :: r_dry = 287.05_wp
  real(wp), parameter, public :: r_vapour = 461.51_wp
  real(wp), parameter, public :: cp_dry = 1005.0_wp
  real(wp), parameter, public :: latent_heat = 2.5e6_wp
  real(wp), parameter, public :: reference_pressure = 1.0e5_wp
  real(wp), parameter, public :: stefan_boltzmann = 5.67032e-8_wp
  real(wp), parameter, public :: water_density = 1000.0_wp
  real(wp), parameter, public :: air_viscosity = 1.5e-5_wp   !< kinematic
  real(wp), parameter, public :: air_prandtl = 0.71_wp
  !> 0.608: the weight of specific humidity in the virtual temperature
  real(wp), parameter, public :: vapour_buoyancy = r_vapour / r_dry - 1.0_wp
end module msys_constants
