!> The exchange between the ground and the lowest level, for the next step (M-SYS sections 3.3 and 7.1).
module msys_surface_layer
  use msys_constants, only: wp, gravity, von_karman, vapour_buoyancy, cp_dry, latent_heat, r_vapour
  use msys_force_restore, only: skin_capacity
  use msys_geometry, only: worth_threads, slope_x, slope_y
  use msys_similarity, only: lowest_zeta, highest_zeta
  use msys_surface_exchange, only: texture, profiles, solve_layer
  use msys_surface_layout, only: batch, first_point, last_point, given_flux, given_temperature, budget, &
    portion, water_share, urban_share, solid_z0, plant_z0h, urban_z0, blend_m, blend_h, emissivity, inertia, &
    water_wetness, log_m, log_h, skin, wetness, heat_link, vapour_link, saturation, &
    water_temperature, exner, pressure, mean_emissivity, gust_depth, level_height, true_area, &
    friction_velocity, drag, stability, roughness, buoyancy_flux, heat_constant, heat_velocity, &
    vapour_constant, vapour_velocity, heat_roughness, surface_theta, radiative_temperature
  use msys_thermodynamics, only: saturation_humidity
  implicit none (type, external)
  private
  public :: renew_layer

contains

  subroutine renew_layer(xm, ym, zm, sm, u, v, theta, vapour, rho, cover, site, soil, layer, mode, moist, no_slip, &
                         viscosity, heat_flux, vapour_flux, land_change, water_change, step, nx, ny, nz, slots)
    include "geometry.inc"
    integer, intent(in) :: slots
    real(wp), dimension(-2:nx+3, -2:ny+3, 0:nz+1), intent(in) :: u, v, theta, vapour, rho
    real(wp), intent(in) :: cover(-2:nx+3, -2:ny+3, slots, 17), site(-2:nx+3, -2:ny+3, 7)
    real(wp), intent(inout) :: soil(-2:nx+3, -2:ny+3, slots, 6), layer(-2:nx+3, -2:ny+3, 12)
    integer, intent(in) :: mode
    logical, intent(in) :: moist                        !< whether `vapour` holds any
    logical, intent(in) :: no_slip
    real(wp), intent(in) :: viscosity                   !< m2/s, replaces similarity unless negative
    real(wp), intent(in) :: heat_flux, vapour_flux      !< kinematic and upward, unless a temperature decides them
    real(wp), intent(in) :: land_change, water_change   !< K, added to the stored temperatures
    real(wp), intent(in) :: step                        !< s: the soil stays stable with steps twice as long
    integer :: first

    !$omp parallel do if (worth_threads(nx, ny, 8 * slots))
    do first = first_point(nx), last_point(nx, ny), batch
      call renew_batch(first, first + batch - 1, (nx + 6) * (ny + 6), nx + 6, slots, sm, &
                       u(:, :, 1), v(:, :, 1), theta(:, :, 1), vapour(:, :, 1), rho(:, :, 1), cover, site, soil, &
                       layer, mode, moist, no_slip, viscosity, heat_flux, vapour_flux, land_change, water_change, step)
    end do
  end subroutine renew_layer

  !> Renews the points a to b of fields that are taken as one row of n.
  pure subroutine renew_batch(a, b, n, row, slots, sm, u, v, theta_1, vapour_1, rho, cover, site, soil, &
                              layer, mode, moist, no_slip, viscosity, heat_flux, vapour_flux, land_change, &
                              water_change, step)
    integer, intent(in) :: a, b, n, row, slots, mode
    real(wp), intent(in) :: sm(n, 8), u(n), v(n), theta_1(n), vapour_1(n), rho(n)
    real(wp), intent(in) :: cover(n, slots, 17), site(n, 7)
    real(wp), intent(inout) :: soil(n, slots, 6), layer(n, 12)
    logical, intent(in) :: moist, no_slip
    real(wp), intent(in) :: viscosity, heat_flux, vapour_flux, land_change, water_change, step
    real(wp), dimension(batch) :: east, north, wind_squared, area, height, theta, q, per_heat, per_vapour, per_exner
    real(wp), dimension(batch) :: sea, q_sea, wet_sea, land, q_land, wet_land, theta_s, forcing, part, water
    real(wp), dimension(batch) :: ustar, to_wind, to_heat, to_vapour, weight, radiance
    real(wp) :: sums(batch, 12)
    type(texture) :: ground
    type(profiles) :: found
    integer :: s, plane

    east = 0.5_wp * (u(a-1:b-1) + u(a:b))
    north = 0.5_wp * (v(a-row:b-row) + v(a:b))
    wind_squared = east**2 + north**2 + (east * sm(a:b, slope_x) + north * sm(a:b, slope_y))**2
    area = site(a:b, true_area)
    height = site(a:b, level_height)
    theta = theta_1(a:b)
    q = 0.0_wp
    if (moist) q = vapour_1(a:b)
    per_heat = gravity / theta   ! buoyancy per K, and per kg/kg (M-SYS eq. 3.19)
    per_vapour = 0.0_wp
    if (moist) per_vapour = gravity * vapour_buoyancy / (1.0_wp + vapour_buoyancy * q)
    forcing = per_heat * heat_flux + per_vapour * vapour_flux
    if (mode >= given_temperature) then
      per_exner = 1.0_wp / site(a:b, exner)
      sea = site(a:b, water_temperature) + water_change
      q_sea = 0.0_wp
      q_land = 0.0_wp
      if (moist) q_sea = saturated(sea, site(a:b, pressure))
    end if

    sums = 0.0_wp
    radiance = 0.0_wp
    do s = 1, slots
      part = cover(a:b, s, portion)
      if (.not. any(part > 0.0_wp)) cycle
      water = cover(a:b, s, water_share)
      if (mode >= given_temperature) then
        land = soil(a:b, s, skin) + land_change
        if (moist) q_land = saturated(land, site(a:b, pressure))
        ! M-SYS eq. 7.10: dew forms as on a wet surface.
        wet_land = merge(1.0_wp, max(soil(a:b, s, wetness), 0.0_wp), q > q_land)
        wet_sea = water * merge(1.0_wp, cover(a:b, s, water_wetness), q > q_sea)
        theta_s = ((1.0_wp - water) * land + water * sea) * per_exner
        forcing = per_heat * (theta_s - theta) &
                  + per_vapour * ((1.0_wp - water) * wet_land * (q_land - q) + wet_sea * (q_sea - q))
      end if

      if (viscosity < 0.0_wp) then
        ground%water_share = water
        ground%urban_share = cover(a:b, s, urban_share)
        ground%solid_z0 = cover(a:b, s, solid_z0)
        ground%plant_z0h = cover(a:b, s, plant_z0h)
        ground%urban_z0 = cover(a:b, s, urban_z0)
        ground%blend_m = cover(a:b, s, blend_m)
        ground%blend_h = cover(a:b, s, blend_h)
        ground%log_m = cover(a:b, s, log_m)
        ground%log_h = cover(a:b, s, log_h)
        call solve_layer(ground, wind_squared, height, forcing, mode < given_temperature, site(a:b, gust_depth), found)
        weight = von_karman / found%momentum
        ustar = weight * found%speed
        to_wind = weight * ustar
        to_heat = von_karman * ustar / found%heat
        if (moist) to_vapour = von_karman * ustar / found%vapour
      else
        to_wind = viscosity / height
        to_heat = to_wind
        to_vapour = to_wind
        ustar = sqrt(to_wind * sqrt(wind_squared))
        found%z0 = max(cover(a:b, s, solid_z0), 1.5e-5_wp)
        found%z0h = found%z0
      end if
      if (.not. moist) to_vapour = 0.0_wp

      if (mode == budget) then
        weight = soil_can_follow(to_heat, wet_land * to_vapour, land, q_land, rho(a:b), cover(a:b, s, inertia), step)
        weight = merge(weight, 1.0_wp, water < 1.0_wp)
        to_heat = weight * to_heat
        to_vapour = weight * to_vapour
        soil(a:b, s, heat_link) = merge(area * to_heat, 0.0_wp, part > 0.0_wp)
        soil(a:b, s, vapour_link) = merge(area * to_vapour * wet_land, 0.0_wp, part > 0.0_wp)
        soil(a:b, s, saturation) = merge(q_land, 0.0_wp, part > 0.0_wp)
      end if
      if (mode >= given_temperature) then
        wet_land = (1.0_wp - water) * wet_land
        call add(sums(:, heat_velocity), part, to_heat)
        call add(sums(:, heat_constant), part, to_heat * theta_s)
        call add(sums(:, vapour_velocity), part, to_vapour * (wet_land + wet_sea))
        call add(sums(:, vapour_constant), part, to_vapour * (wet_land * q_land + wet_sea * q_sea))
        weight = part * (1.0_wp - water) * cover(a:b, s, emissivity) / site(a:b, mean_emissivity)
        call add(radiance, weight, land**4 - sea**4)
      else if (mode == given_flux .and. viscosity < 0.0_wp) then
        ! Where the wind cannot carry a downward flux, the profile is that of the highest z / L.
        weight = highest_zeta * ustar**3
        theta_s = theta + heat_flux * weight / (to_heat * max(weight, -von_karman * height * forcing))
      else if (mode == given_flux .and. viscosity > 0.0_wp) then
        theta_s = theta + heat_flux / to_heat
      else
        theta_s = theta
      end if
      call add(sums(:, surface_theta), part, theta_s)
      call add(sums(:, friction_velocity), part, ustar**2)   ! M-SYS eq. 3.22
      call add(sums(:, drag), part, to_wind)
      if (slots > 1) then
        ! M-SYS eq. 3.28, at the lowest level
        call add(sums(:, roughness), part, 1.0_wp / min(log(found%z0 * cover(a:b, s, blend_m) / height), -0.5_wp)**2)
        call add(sums(:, heat_roughness), part, log(found%z0h))
      else
        sums(:, roughness) = found%z0
        sums(:, heat_roughness) = found%z0h
      end if
    end do

    if (slots > 1) then
      sums(:, roughness) = height * exp(-1.0_wp / sqrt(max(sums(:, roughness), 1.0e-4_wp)))
      sums(:, heat_roughness) = exp(sums(:, heat_roughness))
    end if
    if (mode >= given_temperature) then
      forcing = per_heat * (sums(:, heat_constant) - sums(:, heat_velocity) * theta) &
                + per_vapour * (sums(:, vapour_constant) - sums(:, vapour_velocity) * q)
      sums(:, radiative_temperature) = sqrt(sqrt(sea**4 + radiance))
    else
      sums(:, heat_constant) = heat_flux
      sums(:, vapour_constant) = vapour_flux
      sums(:, radiative_temperature) = sums(:, surface_theta) * site(a:b, exner)
    end if
    ustar = sqrt(sums(:, friction_velocity))
    if (viscosity < 0.0_wp) then
      sums(:, stability) = -von_karman * height * forcing / max(ustar**3, 1.0e-30_wp)
      sums(:, stability) = min(max(sums(:, stability), lowest_zeta), highest_zeta)
    end if
    sums(:, buoyancy_flux) = forcing
    sums(:, friction_velocity) = merge(ustar, 0.0_wp, no_slip)
    sums(:, drag) = merge(area * sums(:, drag), 0.0_wp, no_slip)
    do plane = heat_constant, vapour_velocity
      sums(:, plane) = area * sums(:, plane)
    end do
    do plane = 1, 12
      if (.not. moist .and. (plane == vapour_constant .or. plane == vapour_velocity)) cycle
      layer(a:a+batch-1, plane) = sums(:, plane)
    end do
  end subroutine renew_batch

  pure subroutine add(total, weight, term)
    real(wp), intent(inout) :: total(batch)
    real(wp), intent(in) :: weight(batch), term(batch)

    total = total + weight * term
  end subroutine add

  pure function saturated(temperature, air_pressure) result(q)
    real(wp), intent(in) :: temperature(batch), air_pressure(batch)
    real(wp) :: q(batch)
    integer :: i

    !$omp simd
    do i = 1, batch
      q(i) = saturation_humidity(temperature(i), air_pressure(i))
    end do
  end function saturated

  !> The soil takes the air's fluxes explicitly, so that budgets close. This factor, 1 in all but gales
  !> over thin soil, keeps one step from taking the skin past its balance with the air.
  pure function soil_can_follow(to_heat, to_vapour, temperature, q, rho, thermal_inertia, step) result(factor)
    real(wp), dimension(batch), intent(in) :: to_heat, to_vapour, temperature, q, rho, thermal_inertia
    real(wp), intent(in) :: step
    real(wp) :: factor(batch), conductance(batch)

    conductance = rho * (cp_dry * to_heat + latent_heat**2 / r_vapour * to_vapour * q / temperature**2)
    factor = skin_capacity * thermal_inertia / max(conductance * step, skin_capacity * thermal_inertia)
  end function soil_can_follow
end module msys_surface_layer
