!> The ground's side of a step: it loses exactly the heat and water that the air has received.
module msys_soil
  use msys_constants, only: wp, cp_dry, latent_heat, stefan_boltzmann
  use msys_force_restore, only: warm_soil, wet_soil
  use msys_geometry, only: worth_threads
  use msys_surface_layout, only: batch, first_point, last_point, budget, portion, water_share, albedo, emissivity, &
    inertia, water_capacity, heat_source, warmest, skin, deep, wetness, heat_link, vapour_link, saturation, exner, &
    true_area, heat_constant, heat_velocity, vapour_constant, vapour_velocity, heat_given, melt_heat, evaporated, runoff
  implicit none (type, external)
  private
  public :: step_soil

contains

  subroutine step_soil(rho, shortwave, longwave, rain, heat, vapour, cover, site, layer, soil, &
                       totals, mode, moist, deep_follows, dt, nx, ny, nz, slots)
    integer, intent(in) :: nx, ny, nz, slots
    real(wp), intent(in) :: rho(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), dimension(-2:nx+3, -2:ny+3), intent(in) :: shortwave, longwave   !< W/m2 of sloping ground
    real(wp), dimension(-2:nx+3, -2:ny+3), intent(in) :: rain                  !< kg/(m2 s)
    real(wp), dimension(-2:nx+3, -2:ny+3), intent(in) :: heat, vapour          !< the applied kinematic fluxes
    real(wp), intent(in) :: cover(-2:nx+3, -2:ny+3, slots, 17), site(-2:nx+3, -2:ny+3, 7)
    real(wp), intent(in) :: layer(-2:nx+3, -2:ny+3, 12)
    real(wp), intent(inout) :: soil(-2:nx+3, -2:ny+3, slots, 6), totals(-2:nx+3, -2:ny+3, 4)
    integer, intent(in) :: mode
    logical, intent(in) :: moist, deep_follows
    real(wp), intent(in) :: dt
    integer :: first

    totals(:, :, heat_given) = totals(:, :, heat_given) + dt * cp_dry * rho(:, :, 1) * heat
    if (moist) totals(:, :, evaporated) = totals(:, :, evaporated) + dt * rho(:, :, 1) * vapour
    if (mode /= budget) return
    !$omp parallel do if (worth_threads(nx, ny, 2 * slots))
    do first = first_point(nx), last_point(nx, ny), batch
      call step_batch(first, first + batch - 1, (nx + 6) * (ny + 6), slots, rho(:, :, 1), shortwave, longwave, &
                      rain, heat, vapour, cover, site, layer, soil, totals, deep_follows, dt)
    end do
  end subroutine step_soil

  !> Steps the points a to b of fields that are taken as one row of n.
  pure subroutine step_batch(a, b, n, slots, rho, shortwave, longwave, rain, heat, vapour, cover, site, layer, &
                             soil, totals, deep_follows, dt)
    integer, intent(in) :: a, b, n, slots
    real(wp), intent(in) :: rho(n), shortwave(n), longwave(n), rain(n), heat(n), vapour(n)
    real(wp), intent(in) :: cover(n, slots, 17), site(n, 7), layer(n, 12), dt
    real(wp), intent(inout) :: soil(n, slots, 6), totals(n, 4)
    logical, intent(in) :: deep_follows
    real(wp), dimension(batch) :: area, per_area, theta, q, land, sensible, evaporation, gain, lost, upper, lower, wet
    integer :: s

    area = site(a:b, true_area)
    per_area = 1.0_wp / area
    ! The air's values with which transport has found the fluxes; with them the slots' fluxes add up to those.
    theta = (layer(a:b, heat_constant) - heat(a:b)) / max(layer(a:b, heat_velocity), 1.0e-30_wp)
    q = (layer(a:b, vapour_constant) - vapour(a:b)) / max(layer(a:b, vapour_velocity), 1.0e-30_wp)
    do s = 1, slots
      land = area * cover(a:b, s, portion) * (1.0_wp - cover(a:b, s, water_share))
      if (.not. any(land > 0.0_wp)) cycle
      upper = soil(a:b, s, skin)
      lower = soil(a:b, s, deep)
      wet = soil(a:b, s, wetness)
      sensible = cp_dry * rho(a:b) * per_area * soil(a:b, s, heat_link) * (upper / site(a:b, exner) - theta)
      evaporation = rho(a:b) * per_area * soil(a:b, s, vapour_link) * (soil(a:b, s, saturation) - q)
      gain = (1.0_wp - cover(a:b, s, albedo)) * shortwave(a:b) + cover(a:b, s, heat_source) &
             + cover(a:b, s, emissivity) * (longwave(a:b) - stefan_boltzmann * upper**4) &
             - sensible - latent_heat * evaporation

      call warm_soil(gain, cover(a:b, s, inertia), cover(a:b, s, warmest), dt, deep_follows, upper, lower, lost)
      totals(a:b, melt_heat) = totals(a:b, melt_heat) + land * lost
      call wet_soil(rain(a:b) * per_area - evaporation, cover(a:b, s, water_capacity), dt, wet, lost)
      totals(a:b, runoff) = totals(a:b, runoff) + land * lost
      soil(a:b, s, skin) = merge(upper, soil(a:b, s, skin), land > 0.0_wp)
      soil(a:b, s, deep) = merge(lower, soil(a:b, s, deep), land > 0.0_wp)
      soil(a:b, s, wetness) = merge(wet, soil(a:b, s, wetness), land > 0.0_wp)
    end do
  end subroutine step_batch
end module msys_soil
