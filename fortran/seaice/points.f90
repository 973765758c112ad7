!> The sea ice's formulae on rows of points, for msys.kernels.
module msys_ice_points
  use msys_constants, only: wp
  use msys_ice_formulae, only: ice_albedo, sunlight, sky_longwave, draft, edge_drag, keel_factor, ocean_friction
  implicit none (type, external)
  private
  public :: albedo_at_points, radiation_at_points, form_drag_at_points, friction_at_points

contains

  subroutine albedo_at_points(scheme, thickness, depth, skin, albedo, n)
    integer, intent(in) :: scheme, n
    real(wp), intent(in) :: thickness(n), depth(n), skin(n)
    real(wp), intent(out) :: albedo(n)
    integer :: i

    do i = 1, n
      albedo(i) = ice_albedo(scheme, thickness(i), depth(i), skin(i), 0.0_wp, 0.0_wp)
    end do
  end subroutine albedo_at_points

  subroutine radiation_at_points(cosine, air, vapour, cloud_depth, cloud_base, albedo, shortwave, longwave, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: cosine(n), air(n), vapour(n), cloud_depth(n), cloud_base(n), albedo(n)
    real(wp), intent(out) :: shortwave(n), longwave(n)
    integer :: i

    do i = 1, n
      shortwave(i) = sunlight(max(cosine(i), 0.0_wp), vapour(i), cloud_depth(i), albedo(i))
      longwave(i) = sky_longwave(air(i), vapour(i), cloud_depth(i), cloud_base(i))
    end do
  end subroutine radiation_at_points

  subroutine form_drag_at_points(thickness, depth, length, spacing, z0, in_air, in_water, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: thickness(n), depth(n), length(n), spacing(n), z0(n)
    real(wp), intent(out) :: in_air(n), in_water(n)
    real(wp) :: below
    integer :: i

    do i = 1, n
      below = draft(thickness(i), depth(i))
      in_air(i) = edge_drag(thickness(i) + depth(i) - below, length(i), spacing(i), z0(i), 0.0_wp)
      in_water(i) = keel_factor(below, length(i), spacing(i)) - 1.0_wp
    end do
  end subroutine form_drag_at_points

  subroutine friction_at_points(speed, coriolis, friction, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: speed(n), coriolis(n)
    real(wp), intent(out) :: friction(n)
    integer :: i

    do i = 1, n
      friction(i) = ocean_friction(speed(i), coriolis(i))
    end do
  end subroutine friction_at_points
end module msys_ice_points
