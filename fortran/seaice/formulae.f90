!> What the sea ice's surfaces reflect, receive and resist, at a point.
module msys_ice_formulae
  use msys_constants, only: wp, von_karman, stefan_boltzmann
  use msys_ice_layout, only: ice_density, snow_density, sea_density, snow_melts, ice_melts, area, floe
  implicit none (type, external)
  private
  public :: snow_cover, ice_albedo, ice_emissivity, sunlight, sky_longwave
  public :: draft, floe_spacing, edge_drag, keel_factor, ocean_friction

  integer, parameter :: ccsm3 = 1, ebert_curry = 2

contains

  !> The share of a floe that its snow hides
  pure real(wp) function snow_cover(scheme, depth)
    integer, intent(in) :: scheme
    real(wp), intent(in) :: depth

    snow_cover = merge(depth / (depth + 0.02_wp), min(depth / 0.01_wp, 1.0_wp), scheme == ccsm3)
  end function snow_cover

  !> Briegleb et al. (2004), Ebert and Curry (1993), or the given values
  pure real(wp) function ice_albedo(scheme, thickness, depth, skin, given_bare, given_snow)
    integer, intent(in) :: scheme
    real(wp), intent(in) :: thickness, depth, skin, given_bare, given_snow
    real(wp), parameter :: bands(2) = [0.636_wp, 0.364_wp], ocean = 0.06_wp
    real(wp) :: bare, white, thaw, thick

    select case (scheme)
    case (ccsm3)
      thaw = min(max(skin - merge(snow_melts, ice_melts, depth > 0.0_wp) + 1.0_wp, 0.0_wp), 1.0_wp)
      thick = min(atan(4.0_wp * thickness) / atan(1.2_wp), 1.0_wp)
      bare = sum(bands * max(thick * [0.78_wp, 0.36_wp] + (1.0_wp - thick) * ocean - 0.075_wp * thaw, ocean))
      white = sum(bands * ([0.98_wp, 0.70_wp] - thaw * [0.10_wp, 0.15_wp]))
    case (ebert_curry)
      bare = 0.561632_wp
      if (thickness < 2.0_wp) bare = 0.414492_wp + 0.07616_wp * thickness
      if (thickness < 1.0_wp) bare = 0.485472_wp + 0.082409_wp * log(max(thickness, 0.01_wp))
      white = 0.83_wp
      if (skin > snow_melts - 1.0e-6_wp) white = bare + (0.701009_wp - bare) * min(depth / 0.1_wp, 1.0_wp)
    case default
      bare = given_bare
      white = given_snow
    end select
    ice_albedo = bare + (white - bare) * snow_cover(scheme, depth)
  end function ice_albedo

  !> Also of water, which has no snow
  pure real(wp) function ice_emissivity(scheme, depth, fixed)
    integer, intent(in) :: scheme
    real(wp), intent(in) :: depth, fixed

    ice_emissivity = merge(fixed, 0.97_wp + 0.02_wp * snow_cover(scheme, depth), fixed >= 0.0_wp)
  end function ice_emissivity

  !> W/m2 downward (M-SYS eqs. 10.44, 10.45), from the vapour pressure in Pa and the clouds' depth in m
  pure real(wp) function sunlight(cosine, vapour, cloud_depth, albedo)
    real(wp), intent(in) :: cosine, vapour, cloud_depth, albedo

    if (cloud_depth > 0.0_wp) then
      sunlight = (53.5_wp + 1274.5_wp * cosine) * sqrt(cosine) &
                 / (1.0_wp + 0.139_wp * (1.0_wp - 0.9435_wp * albedo) * 0.042_wp * cloud_depth)
    else
      sunlight = 1368.0_wp * cosine**2 / (1.2_wp * cosine + (1.0_wp + cosine) * vapour * 1.0e-5_wp + 0.0455_wp)
    end if
  end function sunlight

  !> W/m2 downward (M-SYS eqs. 10.47, 10.48)
  pure real(wp) function sky_longwave(air, vapour, cloud_depth, cloud_base)
    real(wp), intent(in) :: air, vapour, cloud_depth, cloud_base

    sky_longwave = stefan_boltzmann * merge(cloud_base**4, (0.67_wp + 0.005_wp * sqrt(vapour)) * air**4, &
                                            cloud_depth > 0.0_wp)
  end function sky_longwave

  pure real(wp) function draft(thickness, depth)
    real(wp), intent(in) :: thickness, depth

    draft = (ice_density * thickness + snow_density * depth) / sea_density
  end function draft

  !> The gaps between the floes of a class that is present. Class 1 is too thin to fill those of thicker ice.
  pure real(wp) function floe_spacing(cell, ice_class, planes)
    integer, intent(in) :: ice_class, planes
    real(wp), intent(in) :: cell(planes, 4)
    real(wp) :: floes

    floes = sum(cell(area, min(ice_class, 2):))
    floe_spacing = cell(floe, ice_class) / cell(area, ice_class) * max(1.0_wp - floes, 0.0_wp) / floes
  end function floe_spacing

  !> The form drag on a square metre of ice over the stress on the water (M-SYS eqs. 10.10, 10.11).
  !> `psi` is psi_m at half the freeboard.
  pure real(wp) function edge_drag(freeboard, length, spacing, z0, psi)
    real(wp), intent(in) :: freeboard, length, spacing, z0, psi
    real(wp) :: integral

    edge_drag = 0.0_wp
    if (freeboard <= z0) return
    integral = freeboard * ((log(freeboard / z0) - psi - 1.0_wp)**2 + 1.0_wp) - z0 * ((psi + 1.0_wp)**2 + 1.0_wp)
    edge_drag = 0.5_wp / (von_karman**2 * length) * (1.0_wp - exp(-0.18_wp * spacing / freeboard))**2 * integral
  end function edge_drag

  !> The bracket of M-SYS eq. 10.12
  pure real(wp) function keel_factor(depth, length, spacing)
    real(wp), intent(in) :: depth, length, spacing
    real(wp), parameter :: z0 = 1.0e-4_wp

    keel_factor = 1.0_wp
    if (depth <= exp(1.0_wp) * z0) return
    keel_factor = 1.0_wp + 0.5_wp * depth / (length + spacing) &
                  * ((log(depth / z0) - 1.0_wp) / von_karman * (1.0_wp - exp(-0.18_wp * spacing / depth)))**2
  end function keel_factor

  !> m/s, from the speed of the ice through the water (M-SYS eq. 10.54), by Newton's method
  pure real(wp) function ocean_friction(speed, coriolis)
    real(wp), intent(in) :: speed, coriolis
    real(wp), parameter :: z0 = 0.1_wp
    real(wp) :: b, root
    integer :: pass

    ocean_friction = 0.08_wp * speed
    if (speed < 1.0e-12_wp) return
    do pass = 1, 4
      b = log(ocean_friction / (max(abs(coriolis), 1.0e-6_wp) * z0)) - 2.0_wp
      root = sqrt(b**2 + 4.0_wp)
      ocean_friction = (von_karman * speed + ocean_friction * b / root) / (root + b / root)
    end do
  end function ocean_friction
end module msys_ice_formulae
