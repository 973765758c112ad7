!> Conduction, growth, melt and flooding on a square metre of one class (M-SYS sections 10.3.1 and 10.3.2).
!>
!> Snow and ice each have equal layers, numbered from the top. `heat` is in J/m2 and `thick` in m.
module msys_ice_floe
  use msys_constants, only: wp
  use msys_ice_layout, only: freezing_point, ice_melts, snow_melts, ice_fusion, ice_density, snow_density, sea_density
  use msys_ice_material, only: ice_warmth, ice_conductivity, snow_warmth, snow_conductivity
  implicit none (type, external)
  private
  public :: conduct, reshape_floe

  real(wp), parameter :: extinction = 1.5_wp   !< 1/m
  real(wp), parameter :: thinnest = 1.0e-7_wp  !< m: thinner layers conduct no better, which bounds the round-off

contains

  !> The skin holds no heat and gains `gain - slope * (its warming) - emission * skin^4` W/m2, unless it is
  !> `fixed`. The step is fully implicit, as Crank-Nicolson rings in thin layers. Every pass conserves heat.
  pure subroutine conduct(heat, thick, salt, skin, fixed, gain, slope, emission, light, dt, &
                          entering, surplus, basal, through, unsettled, ns, n)
    integer, intent(in) :: ns, n
    real(wp), intent(inout) :: heat(n), skin
    real(wp), intent(in) :: thick(n), salt(n), gain, slope, emission, dt
    real(wp), intent(in) :: light                !< W/m2 into the top of the ice
    logical, intent(in) :: fixed
    real(wp), intent(out) :: entering, surplus   !< W/m2 conducted down from the skin, and left there for melting
    real(wp), intent(out) :: basal, through      !< W/m2 conducted up from the base, and of light into the water
    logical, intent(inout) :: unsettled          !< set if the passes run out
    real(wp), dimension(n) :: source, warmth, capacity, resistance, solved
    real(wp) :: link(0:n), offset(n + 1), factor(n + 1)
    real(wp) :: warmest, first_skin, top, net, stiffness, change, dimming, before
    integer :: first, k, pass

    first = merge(1, ns + 1, thick(1) > 0.0_wp)
    warmest = merge(snow_melts, ice_melts, first == 1)
    first_skin = skin
    skin = min(skin, warmest)
    source = 0.0_wp   ! W/m2 that a layer has yet to take up
    through = light
    dimming = exp(-extinction * thick(n))
    do k = ns + 1, n
      source(k) = through * (1.0_wp - dimming)
      through = through - source(k)
    end do

    change = huge(change)
    do pass = 1, 50 + n   ! a freezing front in fresh ice advances by one layer a pass
      do k = first, ns
        call snow_warmth(heat(k) / thick(k), warmth(k), capacity(k))
        if (pass <= 2) resistance(k) = 0.5_wp * max(thick(k), thinnest) / snow_conductivity(warmth(k))
      end do
      do k = ns + 1, n
        call ice_warmth(heat(k) / thick(k), salt(k), warmth(k), capacity(k))
        if (pass <= 2) resistance(k) = 0.5_wp * max(thick(k), thinnest) / ice_conductivity(warmth(k), salt(k))
      end do
      if (pass > 1) then
        if (max(change, maxval(abs(warmth(first:) - solved(first:)))) < 1.0e-3_wp) return
      end if
      link(first - 1) = 1.0_wp / resistance(first)
      link(first:n-1) = 1.0_wp / (resistance(first:n-1) + resistance(first+1:))
      link(n) = 1.0_wp / resistance(n)

      ! From the base up, each layer's new warmth is offset + factor * (that of the one above).
      offset(n + 1) = 0.0_wp
      factor(n + 1) = 0.0_wp
      do k = n, first, -1
        capacity(k) = capacity(k) * thick(k) / dt
        stiffness = 1.0_wp / (capacity(k) + link(k - 1) + link(k) * (1.0_wp - factor(k + 1)))
        offset(k) = stiffness * (source(k) + capacity(k) * warmth(k) + link(k) * offset(k + 1))
        factor(k) = stiffness * link(k - 1)
      end do
      before = skin
      net = gain - slope * (skin - first_skin) - emission * skin**4
      stiffness = slope + 4.0_wp * emission * skin**3
      entering = link(first - 1) * ((1.0_wp - factor(first)) * (skin - freezing_point) - offset(first))
      if (.not. fixed) then
        skin = min(skin + (net - entering) / (stiffness + link(first - 1) * (1.0_wp - factor(first))), warmest)
      end if
      change = abs(skin - before)
      top = skin - freezing_point
      do k = first, n
        solved(k) = offset(k) + factor(k) * top
        top = solved(k)
        heat(k) = heat(k) + dt * capacity(k) * (top - warmth(k))
        source(k) = source(k) - capacity(k) * (top - warmth(k))
      end do
      entering = link(first - 1) * (skin - freezing_point - solved(first))
      surplus = 0.0_wp
      if (.not. fixed .and. skin >= warmest) surplus = max(net - stiffness * (skin - before) - entering, 0.0_wp)
      basal = -link(n) * solved(n)
    end do
    unsettled = .true.
  end subroutine conduct

  !> Adds snow, melts, freezes and floods, and makes the layers equal again. Masses are in kg/m2.
  pure subroutine reshape_floe(heat, thick, new_snow, new_snow_heat, above, below, &
                               frozen, melted, flooded, flood_heat, left, ns, n)
    integer, intent(in) :: ns, n
    real(wp), intent(inout) :: heat(n), thick(n)
    real(wp), intent(in) :: new_snow, new_snow_heat   !< m, J/m2
    real(wp), intent(in) :: above, below              !< J/m2 that the top and the base gain
    real(wp), intent(out) :: frozen, melted, flooded
    real(wp), intent(out) :: flood_heat               !< J/m2 that flooding brings from nowhere
    real(wp), intent(out) :: left                     !< J/m2 for the water
    ! The stack: new snow, snow, flooded snow, ice, new ice
    real(wp) :: h(n + 3), e(n + 3), density(n + 3), energy, sunk, part
    integer :: k

    h = [new_snow, thick(:ns), 0.0_wp, thick(ns+1:), max(-below, 0.0_wp) / ice_fusion]
    e = [new_snow_heat, heat(:ns), 0.0_wp, heat(ns+1:), min(below, 0.0_wp)]
    density(:ns+1) = snow_density
    density(ns+2:) = ice_density
    frozen = ice_density * h(n + 3)
    melted = 0.0_wp
    energy = above
    do k = 1, n + 3
      ! Light may have turned a layer to water, whose heat then goes on downward.
      if (energy > 0.0_wp .or. e(k) > 0.0_wp) call melt(h(k), e(k), density(k), energy, melted)
    end do
    energy = energy + max(below, 0.0_wp)
    do k = n + 3, 1, -1
      if (energy > 0.0_wp) call melt(h(k), e(k), density(k), energy, melted)
    end do
    left = energy
    flooded = 0.0_wp
    flood_heat = 0.0_wp
    if (sum(h(ns+2:)) < 1.0e-12_wp) then   ! the snow falls into the water
      melted = melted + sum(density * h)
      left = left + sum(e)
      heat = 0.0_wp
      thick = 0.0_wp
      return
    end if

    ! Where repeated use of M-SYS eq. 10.56 ends: the top of the ice at the water line
    sunk = (snow_density * sum(h(:ns+1)) - (sea_density - ice_density) * sum(h(ns+2:))) &
           / (sea_density - ice_density + snow_density)
    do k = ns + 1, 1, -1
      if (sunk <= 0.0_wp .or. h(k) <= 0.0_wp) cycle
      part = min(sunk, h(k))
      energy = e(k) * (part / h(k))
      e(k) = e(k) - energy
      h(k) = h(k) - part
      e(ns + 2) = e(ns + 2) - ice_fusion * part
      h(ns + 2) = h(ns + 2) + part
      flood_heat = flood_heat - energy - ice_fusion * part
      flooded = flooded + (ice_density - snow_density) * part
      sunk = sunk - part
    end do
    call equalize(h(:ns+1), e(:ns+1), thick(:ns), heat(:ns), ns + 1, ns)
    call equalize(h(ns+2:), e(ns+2:), thick(ns+1:), heat(ns+1:), n - ns + 2, n - ns)
  end subroutine reshape_floe

  pure subroutine melt(thick, heat, density, energy, melted)
    real(wp), intent(inout) :: thick, heat, energy, melted
    real(wp), intent(in) :: density
    real(wp) :: kept

    kept = 0.0_wp
    if (energy + heat < 0.0_wp) kept = (energy + heat) / heat
    melted = melted + density * thick * (1.0_wp - kept)
    thick = thick * kept
    heat = heat + energy
    energy = max(heat, 0.0_wp)
    heat = heat - energy
  end subroutine melt

  pure subroutine equalize(h, e, thick, heat, old, new)
    integer, intent(in) :: old, new
    real(wp), intent(in) :: h(old), e(old)
    real(wp), intent(out) :: thick(new), heat(new)
    real(wp) :: room, rest, part, moved, rest_heat
    integer :: k, l

    thick = sum(h) / new
    heat = 0.0_wp
    l = 1
    room = thick(1)
    do k = 1, old
      rest = h(k)
      rest_heat = e(k)
      do while (rest > room .and. l < new)
        part = room / rest
        moved = part * rest_heat
        heat(l) = heat(l) + moved
        rest_heat = rest_heat - moved
        rest = rest - room
        l = l + 1
        room = thick(1)
      end do
      heat(l) = heat(l) + rest_heat
      room = room - rest
    end do
  end subroutine equalize
end module msys_ice_floe
