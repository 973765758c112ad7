!> The planes of the surface scheme's tables; msys/atmosphere/_surface/_planes.py lists the same.
!>
!> A cell's ground is split into slots: one per class under flux averaging, and one in all under parameter
!> averaging. The land and the water of a slot have their own temperatures but share its turbulence.
!>
!> Kernels take a surface field as one long row, in batches of fixed length that may reach into the halo.
!> Every column thus meets the same vector instructions, however the domain is split.
module msys_surface_layout
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: first_point, last_point

  integer, parameter, public :: batch = 24   !< the smallest tile has as many halo points after its last cell
  !> Of the lowest centre's height; binds only on cliffs and in storms at sea
  real(wp), parameter, public :: highest_roughness = 0.5_wp

  integer, parameter, public :: insulated = 0, given_flux = 1, given_temperature = 2, budget = 3

  ! Planes of `cover`, per slot. All but the roughness lengths describe the slot's land.
  integer, parameter, public :: portion = 1                    !< of the cell; 0 in the halo
  integer, parameter, public :: water_share = 2, urban_share = 3   !< of the slot
  integer, parameter, public :: solid_z0 = 4                   !< m: share times z0, summed over all but water
  integer, parameter, public :: plant_z0h = 5                  !< m: the same for heat, also without towns
  integer, parameter, public :: urban_z0 = 6                   !< m
  integer, parameter, public :: blend_m = 7, blend_h = 8       !< factors on z0 and z0h from the blending height
  integer, parameter, public :: albedo = 9, emissivity = 10
  integer, parameter, public :: inertia = 11                   !< J/(m2 K s^0.5)
  integer, parameter, public :: water_capacity = 12            !< m, W_k
  integer, parameter, public :: heat_source = 13               !< W/m2, anthropogenic
  integer, parameter, public :: warmest = 14                   !< K: the melting point on ice
  integer, parameter, public :: water_wetness = 15             !< alpha_q of the slot's water
  integer, parameter, public :: log_m = 16, log_h = 17         !< ln(height / roughness), without water and towns

  ! Planes of `soil`, per slot. Velocities are per horizontal area.
  integer, parameter, public :: skin = 1, deep = 2             !< K
  integer, parameter, public :: wetness = 3                    !< alpha_q
  integer, parameter, public :: heat_link = 4, vapour_link = 5 !< m/s, between the land and the air
  integer, parameter, public :: saturation = 6                 !< kg/kg, at the skin's temperature

  ! Planes of `site`, on the terrain at its full height
  integer, parameter, public :: water_temperature = 1          !< K
  integer, parameter, public :: exner = 2, pressure = 3        !< of the basic state at the ground; Pa
  integer, parameter, public :: mean_emissivity = 4
  integer, parameter, public :: gust_depth = 5                 !< m
  integer, parameter, public :: level_height = 6               !< m, of the lowest centre along the ground's normal
  integer, parameter, public :: true_area = 7                  !< per horizontal area

  ! Planes of `layer`; SurfaceLayer and GroundFlux give their meaning.
  integer, parameter, public :: friction_velocity = 1, drag = 2, stability = 3, roughness = 4, buoyancy_flux = 5
  integer, parameter, public :: radiative_temperature = 6      !< K
  integer, parameter, public :: heat_constant = 7, heat_velocity = 8, vapour_constant = 9, vapour_velocity = 10
  integer, parameter, public :: heat_roughness = 11            !< m
  integer, parameter, public :: surface_theta = 12             !< K

  ! Planes of `totals`: sums over time, per horizontal area
  integer, parameter, public :: heat_given = 1, melt_heat = 2  !< J/m2
  integer, parameter, public :: evaporated = 3, runoff = 4     !< kg/m2

contains

  pure integer function first_point(nx)
    integer, intent(in) :: nx

    first_point = 3 * (nx + 6) + 4
  end function first_point

  pure integer function last_point(nx, ny)
    integer, intent(in) :: nx, ny

    last_point = (ny + 3) * (nx + 6) - 3
  end function last_point
end module msys_surface_layout
