!> The surface schemes on plain lists of points. Tables have one row of `batch` points after another.
module msys_surface_points
  use msys_constants, only: wp
  use msys_force_restore, only: warm_soil, wet_soil
  use msys_similarity, only: phi_m, phi_h, psi_m, psi_h
  use msys_surface_exchange, only: texture, profiles, solve_layer, roughness_lengths
  use msys_surface_layout, only: highest_roughness, water_share, urban_share, solid_z0, plant_z0h, urban_z0
  implicit none (type, external)
  private
  public :: similarity_at_points, roughness_at_points, layer_at_points, soil_at_points

contains

  subroutine similarity_at_points(given, found, rows)
    integer, intent(in) :: rows
    real(wp), intent(in) :: given(24, rows, 1)      !< z / L
    real(wp), intent(inout) :: found(24, rows, 4)

    found(:, :, 1) = phi_m(given(:, :, 1))
    found(:, :, 2) = phi_h(given(:, :, 1))
    found(:, :, 3) = psi_m(given(:, :, 1))
    found(:, :, 4) = psi_h(given(:, :, 1))
  end subroutine similarity_at_points

  subroutine roughness_at_points(given, found, rows)
    integer, intent(in) :: rows
    real(wp), intent(in) :: given(24, rows, 6)      !< u*, then the planes water_share to urban_z0
    real(wp), intent(inout) :: found(24, rows, 3)   !< z0 for momentum, heat and vapour
    type(texture) :: ground
    integer :: r

    do r = 1, rows
      call read_texture(given(:, r, :), ground)
      call roughness_lengths(ground, given(:, r, 1), found(:, r, 1), found(:, r, 2), found(:, r, 3))
    end do
  end subroutine roughness_at_points

  subroutine layer_at_points(given, found, flux_given, rows)
    integer, intent(in) :: rows
    real(wp), intent(in) :: given(24, rows, 9)   !< speed, water_share to urban_z0, height, forcing, gust depth
    real(wp), intent(inout) :: found(24, rows, 6)
    logical, intent(in) :: flux_given
    type(texture) :: ground
    type(profiles) :: layer
    integer :: r

    do r = 1, rows
      call read_texture(given(:, r, :), ground)
      ground%log_m = -log(min(max(ground%solid_z0 / given(:, r, 7), tiny(1.0_wp)), highest_roughness))
      ground%log_h = -log(min(max(ground%plant_z0h / given(:, r, 7), tiny(1.0_wp)), highest_roughness))
      call solve_layer(ground, given(:, r, 1)**2, given(:, r, 7), given(:, r, 8), flux_given, given(:, r, 9), layer)
      found(:, r, :) = reshape([layer%zeta, layer%speed, layer%momentum, layer%heat, layer%vapour, layer%z0], [24, 6])
    end do
  end subroutine layer_at_points

  subroutine soil_at_points(given, found, dt, rows)
    integer, intent(in) :: rows
    !> Skin and deep temperature, wetness, gains of heat and of water, thermal inertia, water capacity
    real(wp), intent(in) :: given(24, rows, 7)
    real(wp), intent(inout) :: found(24, rows, 4)   !< the first three after the step, and the runoff
    real(wp), intent(in) :: dt
    real(wp) :: never(24), melt(24)
    integer :: r

    never = huge(dt)
    found(:, :, 1:3) = given(:, :, 1:3)
    do r = 1, rows
      call warm_soil(given(:, r, 4), given(:, r, 6), never, dt, .true., found(:, r, 1), found(:, r, 2), melt)
      call wet_soil(given(:, r, 5), given(:, r, 7), dt, found(:, r, 3), found(:, r, 4))
    end do
  end subroutine soil_at_points

  pure subroutine read_texture(planes, ground)
    real(wp), intent(in) :: planes(:, :)
    type(texture), intent(out) :: ground

    ground%water_share = planes(:, water_share)
    ground%urban_share = planes(:, urban_share)
    ground%solid_z0 = planes(:, solid_z0)
    ground%plant_z0h = planes(:, plant_z0h)
    ground%urban_z0 = planes(:, urban_z0)
    ground%blend_m = 1.0_wp
    ground%blend_h = 1.0_wp
  end subroutine read_texture
end module msys_surface_points
