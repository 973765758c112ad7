!> What passes between the air, the leads and each class of ice (M-SYS eqs. 10.8-10.12 and 10.42-10.51).
module msys_ice_exchange
  use msys_constants, only: wp, gravity, von_karman, vapour_buoyancy
  use msys_geometry, only: worth_threads
  use msys_ice_formulae, only: ice_albedo, ice_emissivity, sunlight, sky_longwave, draft, floe_spacing, edge_drag, &
    keel_factor
  use msys_ice_layout, only: ice_density, snow_density, sea_density, freezing_point, area, volume, snow, floe, skin, &
    bulk, wind_u, wind_v, ocean_u, ocean_v, air_temperature, humidity, shortwave, longwave, cloud_depth, &
    cloud_temperature, snow_albedo, cos_zenith, air_density, pressure, exner, height, gust_depth, &
    screen_temperature, coriolis, sea, water_temperature, share, temperature, saturation, heat_link, vapour_link, &
    wind_link, stress, z0, z0_heat, albedo, emissivity, albedo_scheme, bare_albedo, water_albedo, fixed_emissivity, &
    heating, water_drag, air_drag, form_drag, ice_z0, compressive_strength, strength_decay, rotating, by_air
  use msys_similarity, only: psi_m
  use msys_surface_exchange, only: texture, profiles, solve_layer
  use msys_surface_layout, only: batch, first_point, last_point
  use msys_thermodynamics, only: saturation_humidity, ice_saturation_humidity, vapour_pressure
  implicit none (type, external)
  private
  public :: renew_exchange, own_radiation, drift_forcing

contains

  subroutine renew_exchange(ice, site, options, exchange, nx, ny, planes)
    integer, intent(in) :: nx, ny, planes
    real(wp), intent(in) :: ice(-2:nx+3, -2:ny+3, planes, 4), site(-2:nx+3, -2:ny+3, 28), options(20)
    real(wp), intent(inout) :: exchange(-2:nx+3, -2:ny+3, 0:4, 11)
    integer :: first

    !$omp parallel do if (worth_threads(nx, ny, 40))
    do first = first_point(nx), last_point(nx, ny), batch
      call renew_batch(first, first + batch - 1, (nx + 6) * (ny + 6), planes, ice, site, options, exchange)
    end do
  end subroutine renew_exchange

  !> The points a to b of fields that are taken as one row of n. `sea` is 0 in the halo.
  pure subroutine renew_batch(a, b, n, planes, ice, site, options, exchange)
    integer, intent(in) :: a, b, n, planes
    real(wp), intent(in) :: ice(n, planes, 4), site(n, 28), options(20)
    real(wp), intent(inout) :: exchange(n, 0:4, 11)
    real(wp), dimension(batch) :: wind_squared, top, q, buoyancy, ustar, water_zeta
    real(wp) :: cell(bulk, 4), thickness, depth, freeboard, length, form
    type(texture) :: ground
    type(profiles) :: found
    integer :: i, s

    if (.not. any(site(a:b, sea) > 0.0_wp)) return
    wind_squared = site(a:b, wind_u)**2 + site(a:b, wind_v)**2
    ground%urban_share = 0.0_wp
    ground%urban_z0 = 1.0_wp
    ground%blend_m = 1.0_wp
    ground%blend_h = 1.0_wp
    ground%log_m = log(site(a:b, height) / options(ice_z0))
    ground%log_h = ground%log_m + log(10.0_wp)   ! M-SYS eq. 3.30
    do s = 0, 4
      ground%water_share = merge(1.0_wp, 0.0_wp, s == 0)
      ground%solid_z0 = merge(0.0_wp, options(ice_z0), s == 0)
      ground%plant_z0h = 0.1_wp * ground%solid_z0
      if (s == 0) then
        exchange(a:b, 0, share) = 1.0_wp - sum(ice(a:b, area, :), dim=2)
        top = site(a:b, water_temperature)
        q = saturation_humidity(top, site(a:b, pressure))
      else
        exchange(a:b, s, share) = ice(a:b, area, s)
        top = merge(ice(a:b, skin, s) / max(ice(a:b, area, s), tiny(form)), freezing_point, ice(a:b, area, s) > 0.0_wp)
        q = ice_saturation_humidity(top, site(a:b, pressure))
      end if
      buoyancy = 0.0_wp
      if (nint(options(heating)) >= by_air) then
        buoyancy = gravity * ((top / site(a:b, exner) - site(a:b, air_temperature)) / site(a:b, air_temperature) &
                   + vapour_buoyancy * (q - site(a:b, humidity)) / (1.0_wp + vapour_buoyancy * site(a:b, humidity)))
      end if
      call solve_layer(ground, wind_squared, site(a:b, height), buoyancy, .false., site(a:b, gust_depth), found)
      if (s == 0) water_zeta = found%zeta
      ustar = von_karman * found%speed / found%momentum
      exchange(a:b, s, temperature) = top
      exchange(a:b, s, saturation) = q
      exchange(a:b, s, heat_link) = von_karman * ustar / found%heat
      exchange(a:b, s, vapour_link) = von_karman * ustar / found%vapour
      exchange(a:b, s, wind_link) = von_karman * ustar / found%momentum
      if (s > 0 .and. options(air_drag) >= 0.0_wp) then
        exchange(a:b, s, wind_link) = options(air_drag) * sqrt(wind_squared)
      end if
      exchange(a:b, s, stress) = exchange(a:b, s, wind_link) * found%speed
      exchange(a:b, s, z0) = found%z0
      exchange(a:b, s, z0_heat) = found%z0h
    end do

    exchange(a:b, :, albedo) = options(water_albedo)
    exchange(a:b, :, emissivity) = ice_emissivity(0, 0.0_wp, options(fixed_emissivity))
    do i = a, b
      if (site(i, sea) <= 0.0_wp) cycle
      cell = ice(i, :bulk, :)
      do s = 1, 4
        if (cell(area, s) <= 0.0_wp) cycle
        thickness = cell(volume, s) / cell(area, s)
        depth = cell(snow, s) / cell(area, s)
        exchange(i, s, albedo) = ice_albedo(nint(options(albedo_scheme)), thickness, depth, &
                                            exchange(i, s, temperature), options(bare_albedo), site(i, snow_albedo))
        exchange(i, s, emissivity) = ice_emissivity(nint(options(albedo_scheme)), depth, options(fixed_emissivity))
        if (options(form_drag) <= 0.0_wp) cycle
        freeboard = thickness + depth - draft(thickness, depth)
        ! A floe that is shorter than it is thick rolls over. Eq. 10.10 would drive it faster than the wind.
        length = max(cell(floe, s) / cell(area, s), thickness + depth)
        form = edge_drag(freeboard, length, floe_spacing(cell, s, bulk), exchange(i, 0, z0), &
                         psi_m(water_zeta(i - a + 1) * 0.5_wp * freeboard / site(i, height)))
        exchange(i, s, wind_link:stress) = exchange(i, s, wind_link:stress) + form * exchange(i, 0, wind_link:stress)
      end do
    end do
  end subroutine renew_batch

  !> Under cloud, the light that goes back and forth sees the cell's mean albedo.
  subroutine own_radiation(site, exchange, finds_shortwave, finds_longwave, nx, ny)
    integer, intent(in) :: nx, ny
    real(wp), intent(inout) :: site(-2:nx+3, -2:ny+3, 28)
    real(wp), intent(in) :: exchange(-2:nx+3, -2:ny+3, 0:4, 11)
    logical, intent(in) :: finds_shortwave, finds_longwave
    real(wp) :: vapour
    integer :: i, j

    do j = 1, ny
      do i = 1, nx
        if (site(i, j, sea) <= 0.0_wp) cycle
        vapour = vapour_pressure(max(site(i, j, humidity), 0.0_wp), site(i, j, pressure))
        if (finds_shortwave) then
          site(i, j, shortwave) = sunlight(site(i, j, cos_zenith), vapour, site(i, j, cloud_depth), &
                                           sum(exchange(i, j, :, share) * exchange(i, j, :, albedo)))
        end if
        if (finds_longwave) then
          site(i, j, longwave) = sky_longwave(site(i, j, screen_temperature), vapour, site(i, j, cloud_depth), &
                                              site(i, j, cloud_temperature))
        end if
      end do
    end do
  end subroutine own_radiation

  !> The `cells` of msys_ice_momentum, on this tile
  subroutine drift_forcing(ice, site, exchange, options, cells, nx, ny, planes)
    integer, intent(in) :: nx, ny, planes
    real(wp), intent(in) :: ice(-2:nx+3, -2:ny+3, planes, 4), site(-2:nx+3, -2:ny+3, 28)
    real(wp), intent(in) :: exchange(-2:nx+3, -2:ny+3, 0:4, 11), options(20)
    real(wp), intent(inout) :: cells(nx, ny, 10)
    real(wp) :: cell(bulk, 4), cover, keels, wind
    integer :: i, j, c

    !$omp parallel do private(i, c, cell, cover, keels, wind) if (worth_threads(nx, ny, 10))
    do j = 1, ny
      do i = 1, nx
        cell = ice(i, j, :bulk, :)
        cover = sum(cell(area, :))
        keels = cover
        do c = 1, 4
          if (cell(area, c) <= 0.0_wp .or. options(form_drag) <= 0.0_wp) cycle
          keels = keels + cell(area, c) * (keel_factor(draft(cell(volume, c), cell(snow, c)) / cell(area, c), &
                                           cell(floe, c) / cell(area, c), floe_spacing(cell, c, bulk)) - 1.0_wp)
        end do
        wind = site(i, j, air_density) * sum(cell(area, :) * exchange(i, j, 1:, wind_link))
        cells(i, j, :) = [cover, ice_density * sum(cell(volume, :)) + snow_density * sum(cell(snow, :)), &
                          sea_density * options(water_drag) * keels, wind * site(i, j, wind_u:wind_v), &
                          site(i, j, ocean_u:ocean_v), options(rotating) * site(i, j, coriolis), &
                          1.0_wp - site(i, j, sea), options(compressive_strength) * sum(cell(volume, :)) &
                          * exp(-options(strength_decay) * (1.0_wp - cover))]
      end do
    end do
  end subroutine drift_forcing
end module msys_ice_exchange
