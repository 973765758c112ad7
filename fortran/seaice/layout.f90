!> The planes of the sea ice's tables, and its constants; msys/seaice/_planes.py lists the same.
module msys_ice_layout
  use msys_constants, only: wp
  implicit none (type, external)
  private

  real(wp), parameter, public :: ice_density = 900.0_wp, snow_density = 330.0_wp, sea_density = 1026.0_wp
  real(wp), parameter, public :: freezing_point = 271.35_wp, ice_melts = 273.05_wp, snow_melts = 273.15_wp
  real(wp), parameter, public :: ice_fusion = 3.014e8_wp, snow_fusion = 1.097e8_wp   !< J/m3
  real(wp), parameter, public :: least_cover = 1.0e-4_wp   !< less is a trace in open water

  ! Planes of `ice`, for each of the four classes. All are amounts on a square metre of sea, so classes add up.
  integer, parameter, public :: area = 1
  integer, parameter, public :: volume = 2, snow = 3   !< m
  integer, parameter, public :: floe = 4, skin = 5     !< area times the floes' length, and the surface temperature
  !> Planes after these hold the heat of each layer in J/m2, from the top of the snow to the base of the ice.
  integer, parameter, public :: bulk = 5

  ! Planes of `site`: the forcing, and the sea. Vectors lie along the grid's axes.
  integer, parameter, public :: wind_u = 1, wind_v = 2, ocean_u = 3, ocean_v = 4
  integer, parameter, public :: air_temperature = 5    !< K, potential; times `exner` it compares with the surface
  integer, parameter, public :: humidity = 6, shortwave = 7, longwave = 8
  integer, parameter, public :: sensible = 9, latent = 10   !< W/m2, upward, where they are given
  integer, parameter, public :: snowfall = 11          !< kg/(m2 s)
  integer, parameter, public :: ocean_heat = 12        !< W/m2, upward from the deep
  integer, parameter, public :: cloud_depth = 13, cloud_temperature = 14, given_skin = 15, snow_albedo = 16
  integer, parameter, public :: cos_zenith = 17, air_density = 18, pressure = 19, exner = 20
  integer, parameter, public :: height = 21, gust_depth = 22, screen_temperature = 23
  integer, parameter, public :: coriolis = 24          !< 1/s, whether or not the drift feels it
  integer, parameter, public :: sea = 25               !< 1, or 0 on land
  integer, parameter, public :: water_temperature = 26, drift_u = 27, drift_v = 28

  ! Planes of `exchange`, for the water (0) and each class. Fluxes are a link in m/s times a difference.
  integer, parameter, public :: share = 1              !< of the sea
  integer, parameter, public :: temperature = 2, saturation = 3, heat_link = 4, vapour_link = 5
  integer, parameter, public :: wind_link = 6          !< with the form drag
  integer, parameter, public :: stress = 7             !< m2/s2, likewise
  integer, parameter, public :: z0 = 8, z0_heat = 9, albedo = 10, emissivity = 11

  ! Planes of `totals`: what a square metre of sea has gained since the start, in J and then in kg
  integer, parameter, public :: from_surface = 1, from_snowfall = 2, from_deep = 3, from_flooding = 4
  integer, parameter, public :: from_held_water = 5, from_sides = 6
  integer, parameter, public :: sensible_given = 7, latent_given = 8   !< parts of the first, upward
  integer, parameter, public :: frozen = 9, melted = 10, fallen = 11, flooded = 12, entered = 13

  ! Elements of `options`. A negative value leaves the choice to a formula.
  integer, parameter, public :: albedo_scheme = 1, bare_albedo = 2, water_albedo = 3, fixed_emissivity = 4
  integer, parameter, public :: emission_factor = 5, penetration = 6, fixed_salinity = 7
  integer, parameter, public :: mixed_depth = 8, mixed_under_ice = 9, new_thickness = 10, new_floe = 11
  integer, parameter, public :: heating = 12, drifting = 13, water_drag = 14, air_drag = 15, form_drag = 16
  integer, parameter, public :: ice_z0 = 17, compressive_strength = 18, strength_decay = 19, rotating = 20
  ! Values of options(heating)
  integer, parameter, public :: unheated = 0, by_skin = 1, by_fluxes = 2, by_air = 3, by_atmosphere = 4
end module msys_ice_layout
