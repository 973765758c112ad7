!> Surface resistance after Zhang, Brook and Vet (2003); AtmoData eqs. 55-65.
module msys_zhang
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_thermodynamics, only: saturation_pressure
  implicit none (type, external)
  private
  public :: zhang_resistance

  ! Entries of a row of `surfaces`, made for one gas by msys/atmodata/_zhang.py.
  ! The conductances of cuticle and ground (m/s) are each followed by their values in dew and rain.
  integer, parameter :: rs_min = 1, b_rs = 2, t_min = 3, t_max = 4, t_opt = 5, b_vpd = 6, psi_1 = 7, psi_2 = 8, &
                        tall = 9, lai_min = 10, lai_max = 11, rac_min = 12, rac_max = 13, cuticle = 14, ground = 17

contains

  !> Each of n cells holds m kinds of surface. Those with no share of the cell are skipped.
  subroutine zhang_resistance(surfaces, diffusivity_ratio, mesophyll, row, share, lai, u_star, temperature, &
                              radiation, direct, diffuse, cos_zenith, humidity, dew, rain, rc, n, m, rows)
    integer, intent(in) :: n, m, rows
    real(wp), intent(in) :: surfaces(19, rows)
    real(wp), intent(in) :: diffusivity_ratio, mesophyll            !< D(water) / D(gas), s/m
    integer, intent(in) :: row(n, m)                                !< from 0
    real(wp), intent(in) :: share(n, m), lai(n, m), u_star(n, m)    !< 1, 1, m/s
    real(wp), intent(in) :: temperature(n), radiation(n)            !< K, W/m2
    real(wp), intent(in) :: direct(n), diffuse(n), cos_zenith(n)    !< visible light in W/m2, 1
    real(wp), intent(in) :: humidity(n), dew(n), rain(n)            !< relative; 0 or 1
    real(wp), intent(inout) :: rc(n, m)                             !< s/m
    real(wp) :: celsius, moist, deficit, warmth, dampness, blocked, scattered, dimmed
    real(wp) :: leaves, root, u, growth, in_canopy, conductance, g
    integer :: i, l, r, wetness
    logical :: day

    !$omp parallel do private(l, r, wetness, day, celsius, moist, deficit, warmth, dampness, blocked, scattered, &
    !$omp dimmed, leaves, root, u, growth, in_canopy, conductance, g) if (worth_threads(n, m, 8))
    do i = 1, n
      celsius = temperature(i) - 273.15_wp
      moist = min(max(humidity(i), 0.0_wp), 1.0_wp)
      dampness = exp(3.0_wp * moist)
      warmth = 1.0_wp
      if (celsius < -1.0_wp) warmth = max(0.5_wp, exp(0.2_wp * (1.0_wp + celsius)))
      wetness = merge(2, merge(1, 0, dew(i) > 0.0_wp), rain(i) > 0.0_wp)
      blocked = merge(min(max((radiation(i) - 200.0_wp) / 800.0_wp, 0.0_wp), 0.5_wp), 0.0_wp, wetness > 0)
      day = cos_zenith(i) > 0.0_wp .and. radiation(i) > 0.0_wp
      if (day) then
        deficit = 1.0e-3_wp * saturation_pressure(temperature(i)) * (1.0_wp - moist)
        scattered = 0.07_wp * direct(i) * exp(-cos_zenith(i))
        dimmed = direct(i)**0.8_wp
      end if

      do l = 1, m
        rc(i, l) = 9999.0_wp
        if (share(i, l) <= 0.0_wp) cycle
        r = row(i, l) + 1
        leaves = merge(lai(i, l), 0.0_wp, surfaces(rs_min, r) > 0.0_wp)
        root = sqrt(sqrt(leaves))
        u = max(u_star(i, l), 1.0e-10_wp)   ! keeps 0 / 0 out of eq. 65 on bare ground
        growth = (leaves - surfaces(lai_min, r)) / max(surfaces(lai_max, r) - surfaces(lai_min, r), 1.0e-10_wp)
        in_canopy = (surfaces(rac_min, r) + min(max(growth, 0.0_wp), 1.0_wp) &
                     * (surfaces(rac_max, r) - surfaces(rac_min, r))) * root / u**2
        g = warmth * surfaces(ground + wetness, r)
        conductance = g / (1.0_wp + g * in_canopy) &
                      + warmth * surfaces(cuticle + wetness, r) * merge(root, dampness, wetness > 0) * root * u

        if (day .and. leaves > 0.0_wp .and. celsius > surfaces(t_min, r) .and. celsius < surfaces(t_max, r)) then
          g = unstressed(surfaces(:, r), leaves, leaves >= 2.5_wp .and. radiation(i) >= 200.0_wp, cos_zenith(i), &
                         direct(i), dimmed, diffuse(i), scattered) &
              * stress(surfaces(:, r), celsius, deficit, radiation(i))
          conductance = conductance + (1.0_wp - blocked) * g / (diffusivity_ratio + g * mesophyll)
        end if
        rc(i, l) = min(max(1.0_wp / conductance, 10.0_wp), 9999.0_wp)
      end do
    end do
  end subroutine zhang_resistance

  !> m/s: the stomatal conductance of sunlit and shaded leaves (eqs. 58-61, whose exponents lack a minus).
  pure real(wp) function unstressed(surface, lai, dense, cos_zenith, direct, dimmed, diffuse, scattered)
    real(wp), intent(in) :: surface(19), lai
    logical, intent(in) :: dense                                  !< whether eq. 61 holds, or 60
    real(wp), intent(in) :: cos_zenith, direct, dimmed, diffuse   !< dimmed is direct**0.8
    real(wp), intent(in) :: scattered                             !< 0.07 direct exp(-cos_zenith)
    real(wp) :: sunlit, in_shade, in_sun

    sunlit = 2.0_wp * cos_zenith * (1.0_wp - exp(-0.5_wp * lai / cos_zenith))
    in_shade = diffuse * exp(-0.5_wp * lai**merge(0.8_wp, 0.7_wp, dense)) &
               + scattered * max(1.1_wp - 0.1_wp * lai, 0.0_wp)
    in_sun = in_shade + 0.5_wp * merge(dimmed, direct, dense) / cos_zenith
    unstressed = (sunlit * in_sun / (in_sun + surface(b_rs)) &
                  + (lai - sunlit) * in_shade / (in_shade + surface(b_rs))) / surface(rs_min)
  end function unstressed

  !> How far heat or cold, dry air and lack of water close the stomata (eqs. 62-64).
  pure real(wp) function stress(surface, celsius, deficit, radiation)
    real(wp), intent(in) :: surface(19), celsius, deficit, radiation   !< deficit in kPa
    real(wp) :: below, above, potential

    below = surface(t_opt) - surface(t_min)
    above = surface(t_max) - surface(t_opt)
    potential = merge(-0.72_wp - 0.0013_wp * radiation, -0.395_wp - 0.043_wp * celsius, surface(tall) > 0.0_wp)
    stress = (celsius - surface(t_min)) / below * ((surface(t_max) - celsius) / above)**(above / below) &
             * max(1.0_wp - surface(b_vpd) * deficit, 0.1_wp) &
             * min(max((potential - surface(psi_2)) / (surface(psi_1) - surface(psi_2)), 0.1_wp), 1.0_wp)
  end function stress
end module msys_zhang
