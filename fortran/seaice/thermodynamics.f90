!> A step of the thermodynamic part in each cell: floes, their flanks, and the water between (M-SYS section 10.3).
module msys_ice_thermodynamics
  use msys_constants, only: wp, cp_dry, latent_heat, r_vapour, stefan_boltzmann
  use msys_geometry, only: worth_threads
  use msys_ice_classes, only: settle
  use msys_ice_floe, only: conduct, reshape_floe
  use msys_ice_formulae, only: snow_cover, ice_albedo, ice_emissivity, draft, ocean_friction
  use msys_ice_layout, only: ice_density, snow_density, sea_density, freezing_point, snow_melts, ice_fusion, &
    snow_fusion, area, volume, snow, floe, skin, bulk, ocean_u, ocean_v, air_temperature, humidity, shortwave, &
    longwave, sensible, latent, snowfall, ocean_heat, cloud_depth, given_skin, snow_albedo, air_density, exner, &
    coriolis, sea, water_temperature, drift_u, drift_v, temperature, saturation, heat_link, vapour_link, stress, &
    from_surface, from_snowfall, from_deep, from_flooding, from_held_water, sensible_given, latent_given, frozen, &
    melted, fallen, flooded, albedo_scheme, bare_albedo, water_albedo, fixed_emissivity, emission_factor, &
    penetration, fixed_salinity, mixed_depth, mixed_under_ice, new_thickness, new_floe, heating, drifting, &
    water_drag, by_skin, by_air, least_cover
  use msys_ice_material, only: salinity, snow_heat
  implicit none (type, external)
  private
  public :: grow_ice

  real(wp), parameter :: water_capacity = 4.19e6_wp   !< J/(m3 K)
  real(wp), parameter :: rafted = 0.1001_wp           !< m, the most to which the wind piles up new ice
  real(wp), parameter :: least_friction = 5.0e-4_wp   !< m/s, so that a mixed layer also warms ice at rest

contains

  !> `failed` counts the cells whose temperatures have not settled, or have left all reason.
  subroutine grow_ice(ice, site, exchange, totals, options, widths, dt, ns, failed, nx, ny, planes)
    integer, intent(in) :: nx, ny, planes, ns
    real(wp), intent(inout) :: ice(-2:nx+3, -2:ny+3, planes, 4), site(-2:nx+3, -2:ny+3, 28)
    real(wp), intent(inout) :: totals(-2:nx+3, -2:ny+3, 13)
    real(wp), intent(in) :: exchange(-2:nx+3, -2:ny+3, 0:4, 11), options(20), widths(-2:nx+3, -2:ny+3), dt
    integer, intent(out) :: failed
    real(wp) :: cell(planes, 4), here(28), links(0:4, 11), gained(13), salt(planes - bulk, 4)
    integer :: i, j, k, c
    logical :: unsettled

    salt = 0.0_wp
    do c = 1, 4
      do k = ns + 1, planes - bulk
        salt(k, c) = salinity((k - ns - 0.5_wp) / (planes - bulk - ns), c, options(fixed_salinity))
      end do
    end do
    failed = 0
    !$omp parallel do collapse(2) schedule(static, 16) private(cell, here, links, gained, unsettled) &
    !$omp reduction(+:failed) if (worth_threads(nx, ny, 100))
    do j = 1, ny
      do i = 1, nx
        if (site(i, j, sea) <= 0.0_wp) cycle
        cell = ice(i, j, :, :)
        here = site(i, j, :)
        links = exchange(i, j, :, :)
        call grow_cell(cell, here, links, options, salt, widths(i, j), dt, gained, unsettled, ns, planes)
        if (unsettled .or. .not. (abs(sum(cell)) < huge(dt) .and. abs(here(water_temperature) - 300.0_wp) < 60.0_wp &
                                  .and. all(cell(skin, :) >= 100.0_wp * cell(area, :)))) failed = failed + 1
        ice(i, j, :, :) = cell
        site(i, j, water_temperature) = here(water_temperature)
        totals(i, j, :) = totals(i, j, :) + gained
      end do
    end do
  end subroutine grow_ice

  pure subroutine grow_cell(cell, site, links, options, salt, width, dt, gained, unsettled, ns, planes)
    integer, intent(in) :: ns, planes
    real(wp), intent(inout) :: cell(planes, 4), site(28)
    real(wp), intent(in) :: links(0:4, 11), options(20), salt(planes - bulk, 4), width, dt
    real(wp), intent(out) :: gained(13)
    logical, intent(out) :: unsettled
    real(wp) :: before(bulk, 4), cover, lead, excess, to_water, from_water, lead_gain, sunlit, upward(3)
    real(wp) :: friction, melting_snow, kept, depth, taken, old_volume
    real(wp) :: new_ice(4)   ! m, in the leads of each class
    integer :: c

    gained = 0.0_wp
    unsettled = .false.
    before = cell(:bulk, :)
    cover = sum(cell(area, :))
    lead = 1.0_wp - cover
    excess = site(water_temperature) - freezing_point

    ! Open water (M-SYS eq. 10.57), in W/m2
    lead_gain = 0.0_wp
    sunlit = 0.0_wp
    if (nint(options(heating)) /= by_skin) then
      upward = turbulent_fluxes(site, links(0, :), options)
      sunlit = (1.0_wp - options(water_albedo)) * site(shortwave)
      lead_gain = ice_emissivity(0, 0.0_wp, options(fixed_emissivity)) &
                  * (site(longwave) - options(emission_factor) * stefan_boltzmann * site(water_temperature)**4) &
                  - upward(1) - upward(2)
      gained(from_surface) = dt * lead * (lead_gain + sunlit)
      gained(sensible_given:latent_given) = dt * lead * upward(:2)
    end if
    melting_snow = -snow_fusion * site(snowfall) / snow_density
    gained(from_snowfall) = dt * lead * melting_snow
    gained(from_deep) = dt * site(ocean_heat)
    lead_gain = lead_gain + melting_snow + site(ocean_heat)
    to_water = dt * lead * (lead_gain + sunlit)

    ! M-SYS eq. 10.53. A mixed layer cannot give more than it has.
    from_water = 0.0_wp
    if (excess > 0.0_wp .and. cover > 0.0_wp) then
      friction = ocean_friction(norm2(site(drift_u:drift_v) - site(ocean_u:ocean_v)), site(coriolis))
      if (options(mixed_under_ice) > 0.0_wp) friction = max(friction, least_friction)
      from_water = sea_density * 3980.0_wp * 6.0e-3_wp * friction * excess
      if (options(mixed_under_ice) > 0.0_wp) then
        from_water = min(from_water, water_capacity * options(mixed_depth) * excess / dt)
      end if
      to_water = to_water - dt * cover * from_water
    end if

    do c = 1, 4
      if (cell(area, c) <= 0.0_wp) cycle
      call grow_class(cell(:, c), site, links(c, :), options, salt(:, c), from_water + site(ocean_heat), dt, &
                      gained, to_water, unsettled, ns, planes - bulk)
      if (excess <= 0.0_wp .or. lead < 1.0e-9_wp .or. cell(area, c) <= 0.0_wp) cycle
      ! M-SYS eqs. 10.67-10.69: the area shrinks as the floes' length does.
      kept = max(1.0_wp - 2.0_wp * 2.85e-7_wp * excess**1.36_wp * dt * cell(area, c) / cell(floe, c), 0.0_wp)
      gained(melted) = gained(melted) + (1.0_wp - kept) * (ice_density * cell(volume, c) + snow_density * cell(snow, c))
      to_water = to_water + (1.0_wp - kept) * sum(cell(bulk+1:, c))
      cell(:, c) = kept * cell(:, c)
      cell(floe, c) = kept * cell(floe, c)
    end do

    new_ice = 0.0_wp
    lead = 1.0_wp - sum(cell(area, :))
    if (cover < least_cover .or. options(mixed_under_ice) > 0.0_wp) then
      to_water = to_water + water_capacity * options(mixed_depth) * excess
      if (to_water < 0.0_wp .and. lead > 1.0e-9_wp) then
        new_ice = -to_water / (ice_fusion * lead)
        to_water = 0.0_wp
      end if
      site(water_temperature) = freezing_point + to_water / (water_capacity * options(mixed_depth))
      call freeze_leads(cell, before, new_ice, site, links(0, stress), options, width, dt, gained, ns, planes)
    else
      ! Under ice, M-SYS lets the water give or take any heat without a change of its temperature.
      do c = 1, 4
        if (before(area, c) <= 0.0_wp .or. lead <= 1.0e-9_wp) cycle
        depth = draft(before(volume, c), before(snow, c)) / before(area, c)
        taken = dt * (lead_gain + min(absorbed(depth, site(cloud_depth)) * site(shortwave), sunlit))
        new_ice(c) = max(-taken - water_capacity * depth * excess, 0.0_wp) / ice_fusion * (1.0_wp - cover) / lead
      end do
      old_volume = sum(cell(volume, :))
      call freeze_leads(cell, before, new_ice, site, links(0, stress), options, width, dt, gained, ns, planes)
      gained(from_held_water) = -to_water - ice_fusion * (sum(cell(volume, :)) - old_volume)
    end if
    call settle(cell, planes)
  end subroutine grow_cell

  !> The share of the sunlight that stays in the water above the floes' base. M-SYS eq. 10.58 lacks the logarithm.
  pure real(wp) function absorbed(depth, cloud)
    real(wp), intent(in) :: depth, cloud

    absorbed = max(merge(0.3938_wp, 0.5676_wp, cloud > 0.0_wp) &
                   + merge(0.1208_wp, 0.1046_wp, cloud > 0.0_wp) * log(max(depth, 1.0e-9_wp)), 0.0_wp)
  end function absorbed

  !> Sensible and latent heat upward, and how their sum grows with the surface temperature
  pure function turbulent_fluxes(site, link, options) result(upward)
    real(wp), intent(in) :: site(28), link(11), options(20)
    real(wp) :: upward(3), to_heat, to_vapour

    upward = [site(sensible), site(latent), 0.0_wp]
    if (nint(options(heating)) < by_air) return
    to_heat = site(air_density) * cp_dry * link(heat_link)
    to_vapour = site(air_density) * latent_heat * link(vapour_link)
    upward(1) = to_heat * (link(temperature) / site(exner) - site(air_temperature))
    upward(2) = to_vapour * (link(saturation) - site(humidity))
    upward(3) = to_heat / site(exner) + to_vapour * link(saturation) * 2.834e6_wp / (r_vapour * link(temperature)**2)
  end function turbulent_fluxes

  pure subroutine grow_class(amounts, site, link, options, salt, from_below, dt, gained, to_water, unsettled, ns, n)
    integer, intent(in) :: ns, n
    real(wp), intent(inout) :: amounts(bulk + n), gained(13), to_water
    logical, intent(inout) :: unsettled
    real(wp), intent(in) :: site(28), link(11), options(20), salt(n), from_below, dt
    real(wp) :: heat(n), thick(n), a, depth, top, first_top, sunlit, light, emits, upward(3), lag, new_snow, snow_gain
    real(wp) :: entering, surplus, basal, through, masses(3), flood_heat, left
    integer :: scheme
    logical :: fixed

    a = amounts(area)
    depth = amounts(snow) / a
    thick(:ns) = depth / ns
    thick(ns+1:) = amounts(volume) / (a * (n - ns))
    heat = amounts(bulk+1:) / a
    fixed = nint(options(heating)) == by_skin
    first_top = merge(site(given_skin), amounts(skin) / a, fixed)
    top = first_top
    scheme = nint(options(albedo_scheme))
    sunlit = site(shortwave) * (1.0_wp - ice_albedo(scheme, amounts(volume) / a, depth, top, options(bare_albedo), &
                                                    site(snow_albedo)))
    light = merge(0.35_wp, 0.18_wp, site(cloud_depth) > 0.0_wp)   ! M-SYS eq. 10.43
    light = merge(options(penetration), light, options(penetration) >= 0.0_wp) &
            * (1.0_wp - snow_cover(scheme, depth)) * sunlit
    emits = ice_emissivity(scheme, depth, options(fixed_emissivity))
    upward = turbulent_fluxes(site, link, options)
    call conduct(heat, thick, salt, top, fixed, sunlit - light + emits * site(longwave) - upward(1) - upward(2), &
                 upward(3), emits * options(emission_factor) * stefan_boltzmann, light, dt, &
                 entering, surplus, basal, through, unsettled, ns, n)

    ! An atmosphere has already taken the fluxes of the old skin. What the new one adds goes back to the base.
    lag = upward(3) * (top - first_top)
    if (nint(options(heating)) == by_air) then
      upward(1) = upward(1) + site(air_density) * cp_dry * link(heat_link) * (top - first_top)
      upward(2) = upward(2) + lag - site(air_density) * cp_dry * link(heat_link) * (top - first_top)
      lag = 0.0_wp
    end if
    if (.not. fixed) then
      entering = sunlit + emits * (site(longwave) - options(emission_factor) * stefan_boltzmann * top**4) &
                 - upward(1) - upward(2)
      gained(sensible_given:latent_given) = gained(sensible_given:latent_given) + a * dt * upward(:2)
    end if

    new_snow = dt * site(snowfall) / snow_density
    snow_gain = new_snow * snow_heat(min(top, snow_melts) - freezing_point)
    call reshape_floe(heat, thick, new_snow, snow_gain, dt * surplus, dt * (from_below - basal + lag), &
                      masses(1), masses(2), masses(3), flood_heat, left, ns, n)
    gained(from_surface) = gained(from_surface) + a * dt * entering
    gained(from_snowfall) = gained(from_snowfall) + a * snow_gain
    gained(from_flooding) = gained(from_flooding) + a * flood_heat
    gained([frozen, melted, flooded]) = gained([frozen, melted, flooded]) + a * masses
    gained(fallen) = gained(fallen) + a * dt * site(snowfall)
    to_water = to_water + a * (left + dt * through)
    amounts(volume) = a * thick(n) * (n - ns)
    amounts(snow) = a * thick(1) * ns
    amounts(skin) = a * top
    amounts(bulk+1:) = a * heat
    if (thick(n) <= 0.0_wp) amounts = 0.0_wp
  end subroutine grow_class

  !> The wind drives new ice against the floes, and it joins class 1 (M-SYS eqs. 10.62-10.66).
  pure subroutine freeze_leads(cell, before, new_ice, site, water_stress, options, width, dt, gained, ns, planes)
    integer, intent(in) :: ns, planes
    real(wp), intent(inout) :: cell(planes, 4), gained(13)
    real(wp), intent(in) :: before(bulk, 4), new_ice(4), site(28), water_stress, options(20), width, dt
    real(wp) :: cover, lead, drift, water, gap, piled, added, grown
    integer :: c

    if (all(new_ice <= 0.0_wp)) return
    cover = sum(before(area, :))
    lead = 1.0_wp - sum(cell(area, :))
    drift = sqrt(site(air_density) * water_stress / (sea_density * max(options(water_drag), 1.0e-9_wp)))
    drift = dt * max(drift - norm2(site(drift_u:drift_v)), 0.0_wp)
    if (cover < least_cover .and. options(drifting) > 0.0_wp) drift = 0.0_wp
    do c = 1, merge(4, 1, cover > 0.0_wp)
      water = lead
      gap = width
      if (cover > 0.0_wp) then
        if (before(area, c) <= 0.0_wp .or. new_ice(c) <= 0.0_wp) cycle
        water = lead * before(area, c) / cover
        gap = before(floe, c) / before(area, c) * lead / cover
      end if
      piled = rafted
      if (drift < gap) piled = min(new_ice(c) * gap / (gap - drift), rafted)
      grown = water * new_ice(c)
      added = grown / max(piled, new_ice(c), options(new_thickness))
      if (c == 1 .and. drift >= gap .and. cell(area, 1) > 0.0_wp) added = 0.0_wp
      cell(:bulk, 1) = cell(:bulk, 1) + [added, grown, 0.0_wp, added * options(new_floe), added * freezing_point]
      cell(bulk+ns+1:, 1) = cell(bulk+ns+1:, 1) - ice_fusion * grown / (planes - bulk - ns)
      gained(frozen) = gained(frozen) + ice_density * grown
    end do
  end subroutine freeze_leads
end module msys_ice_thermodynamics
