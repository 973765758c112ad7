!> Surface resistance after Zhang, Brook and Vet (2003); AtmoData eqs. 55-65.
module msys_zhang
  use msys_batches, only: batch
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
  ! What follows from the leaf area: itself, its fourth root, Rac u*^2, and the diffuse light that reaches the shade
  integer, parameter :: leaves = 20, root = 21, in_canopy = 22, sparse_shade = 23, dense_shade = 24
  ! Entries of the weather. Light is visible, in W/m2; the deficit of vapour pressure is in kPa.
  integer, parameter :: celsius = 1, sunshine = 2, sun = 3, beam = 4, dimmed_beam = 5, sky = 6, scattered = 7, &
                        deficit = 8, dampness = 9, warmth = 10, wetness = 11, unblocked = 12

contains

  !> Each of n cells holds m kinds of surface. Those with no share of a batch are skipped.
  subroutine zhang_resistance(surfaces, diffusivity_ratio, mesophyll, row, share, lai, u_star, temperature, &
                              radiation, direct, diffuse, cos_zenith, humidity, dew, rain, rc, n, m, rows)
    integer, intent(in) :: n, m, rows
    real(wp), intent(in) :: surfaces(19, rows)
    real(wp), intent(in) :: diffusivity_ratio, mesophyll            !< D(water) / D(gas), s/m
    integer, intent(in) :: row(n, m)
    real(wp), intent(in) :: share(n, m), lai(n, m), u_star(n, m)    !< 1, 1, m/s
    real(wp), intent(in) :: temperature(n), radiation(n)            !< K, W/m2
    real(wp), intent(in) :: direct(n), diffuse(n), cos_zenith(n)    !< visible light in W/m2, 1
    real(wp), intent(in) :: humidity(n), dew(n), rain(n)            !< relative; 0 or 1
    real(wp), intent(inout) :: rc(n, m)                             !< s/m
    real(wp) :: s(batch, 24, m), w(batch, 12), known_lai(batch, m), outer(batch), stomatal(batch), moist
    integer :: known(batch, m), first, last, i, j, l

    known = 0
    known_lai = 0.0_wp
    !$omp parallel do private(last, i, j, l, s, w, outer, stomatal, moist) firstprivate(known, known_lai) &
    !$omp if (worth_threads(n, m, 8))
    do first = 1, n - batch + 1, batch
      last = first + batch - 1
      w(:, deficit) = saturation_pressure(temperature(first:last))
      !$omp simd private(j, moist)
      do i = 1, batch
        j = first + i - 1
        moist = min(max(humidity(j), 0.0_wp), 1.0_wp)
        w(i, celsius) = temperature(j) - 273.15_wp
        w(i, sunshine) = radiation(j)
        w(i, sun) = max(cos_zenith(j), 1.0e-3_wp)
        w(i, beam) = direct(j)
        w(i, dimmed_beam) = exp(0.8_wp * log(max(direct(j), 1.0e-30_wp)))
        w(i, sky) = diffuse(j)
        w(i, scattered) = 0.07_wp * direct(j) * exp(-cos_zenith(j))
        w(i, deficit) = 1.0e-3_wp * w(i, deficit) * (1.0_wp - moist)
        w(i, dampness) = exp(3.0_wp * moist)
        w(i, warmth) = min(max(exp(0.2_wp * (1.0_wp + w(i, celsius))), 0.5_wp), 1.0_wp)
        w(i, wetness) = max(dew(j), 2.0_wp * rain(j))
        w(i, unblocked) = merge(1.0_wp, 0.0_wp, cos_zenith(j) > 0.0_wp) &
          * (1.0_wp - min(w(i, wetness), 1.0_wp) * min(max((radiation(j) - 200.0_wp) / 800.0_wp, 0.0_wp), 0.5_wp))
      end do

      do l = 1, m
        rc(first:last, l) = 9999.0_wp
        if (count(share(first:last, l) > 0.0_wp) == 0) cycle
        if (count(row(first:last, l) /= known(:, l)) + count(lai(first:last, l) /= known_lai(:, l)) > 0) then
          known(:, l) = row(first:last, l)
          known_lai(:, l) = lai(first:last, l)
          do i = 1, batch
            s(i, :19, l) = surfaces(:, known(i, l))
          end do
          call describe_canopy(known_lai(:, l), s(:, :, l))
        end if
        call outer_conductance(s(:, :, l), w, u_star(first:last, l), outer)
        stomatal = 0.0_wp
        if (count(s(:, leaves, l) * w(:, unblocked) > 0.0_wp) > 0) call stomatal_conductance(s(:, :, l), w, stomatal)
        rc(first:last, l) = min(max(1.0_wp / ( &
          outer + w(:, unblocked) * stomatal / (diffusivity_ratio + stomatal * mesophyll)), 10.0_wp), 9999.0_wp)
      end do
    end do
  end subroutine zhang_resistance

  subroutine describe_canopy(lai, s)
    real(wp), intent(in) :: lai(batch)
    real(wp), intent(inout) :: s(batch, 24)
    real(wp) :: growth, logarithm
    integer :: i

    !$omp simd private(growth, logarithm)
    do i = 1, batch
      s(i, leaves) = lai(i) * merge(1.0_wp, 0.0_wp, s(i, rs_min) > 0.0_wp)
      s(i, root) = sqrt(sqrt(s(i, leaves)))
      growth = (lai(i) - s(i, lai_min)) / max(s(i, lai_max) - s(i, lai_min), 1.0e-10_wp)
      growth = min(max(growth, 0.0_wp), 1.0_wp)
      s(i, in_canopy) = (s(i, rac_min) + growth * (s(i, rac_max) - s(i, rac_min))) * s(i, root)
      logarithm = log(max(lai(i), 1.0e-30_wp))
      s(i, sparse_shade) = exp(-0.5_wp * exp(0.7_wp * logarithm))   ! eqs. 60 and 61 are printed without the minus
      s(i, dense_shade) = exp(-0.5_wp * exp(0.8_wp * logarithm))
    end do
  end subroutine describe_canopy

  !> m/s: to the cuticles, and through the canopy to the ground
  subroutine outer_conductance(s, w, u_star, conductance)
    real(wp), intent(in) :: s(batch, 24), w(batch, 12), u_star(batch)
    real(wp), intent(out) :: conductance(batch)
    real(wp) :: u, to_ground, to_leaves
    integer :: i

    !$omp simd private(u, to_ground, to_leaves)
    do i = 1, batch
      u = max(u_star(i), 1.0e-10_wp)   ! keeps 0 / 0 out of eq. 65 on bare ground
      to_ground = w(i, warmth) * by_wetness(w(i, wetness), s(i, ground), s(i, ground + 1), s(i, ground + 2))
      to_leaves = by_wetness(w(i, wetness), s(i, cuticle) * w(i, dampness), s(i, cuticle + 1) * s(i, root), &
                             s(i, cuticle + 2) * s(i, root))
      conductance(i) = to_ground * u**2 / (u**2 + to_ground * s(i, in_canopy)) &
                       + w(i, warmth) * to_leaves * s(i, root) * u
    end do
  end subroutine outer_conductance

  !> m/s for water vapour: of sunlit and shaded leaves (eqs. 58-61), less what stress takes (eqs. 62-64)
  subroutine stomatal_conductance(s, w, conductance)
    real(wp), intent(in) :: s(batch, 24), w(batch, 12)
    real(wp), intent(out) :: conductance(batch)
    real(wp) :: dense, slant, sunlit, in_shade, in_sun, unstressed, below, above, warm, potential, stress
    integer :: i

    !$omp simd private(dense, slant, sunlit, in_shade, in_sun, unstressed, below, above, warm, potential, stress)
    do i = 1, batch
      dense = merge(1.0_wp, 0.0_wp, min(s(i, leaves) - 2.5_wp, w(i, sunshine) - 200.0_wp) >= 0.0_wp)
      slant = 0.5_wp / w(i, sun)
      sunlit = 2.0_wp * w(i, sun) * (1.0_wp - exp(-min(slant * s(i, leaves), 50.0_wp)))
      in_shade = w(i, sky) * (dense * s(i, dense_shade) + (1.0_wp - dense) * s(i, sparse_shade)) &
                 + w(i, scattered) * max(1.1_wp - 0.1_wp * s(i, leaves), 0.0_wp)
      in_sun = in_shade + slant * (dense * w(i, dimmed_beam) + (1.0_wp - dense) * w(i, beam))
      unstressed = (sunlit * in_sun / (in_sun + s(i, b_rs)) &
                    + (s(i, leaves) - sunlit) * in_shade / (in_shade + s(i, b_rs))) / s(i, rs_min)

      ! The lower bounds serve the classes without plants, whose entries are all 0.
      below = 1.0_wp / max(s(i, t_opt) - s(i, t_min), 1.0_wp)
      above = max(s(i, t_max) - s(i, t_opt), 1.0_wp)
      warm = max(w(i, celsius) - s(i, t_min), 0.0_wp) * below &
             * exp(above * below * log(max(s(i, t_max) - w(i, celsius), 1.0e-100_wp) / above))
      potential = s(i, tall) * (-0.72_wp - 0.0013_wp * w(i, sunshine)) &
                  + (1.0_wp - s(i, tall)) * (-0.395_wp - 0.043_wp * w(i, celsius))
      stress = warm * max(1.0_wp - s(i, b_vpd) * w(i, deficit), 0.1_wp) &
               * min(max((potential - s(i, psi_2)) / (s(i, psi_1) - s(i, psi_2)), 0.1_wp), 1.0_wp)
      conductance(i) = unstressed * stress
    end do
    where (s(:, leaves) <= 0.0_wp) conductance = 0.0_wp
  end subroutine stomatal_conductance

  pure real(wp) function by_wetness(state, dry, in_dew, in_rain)
    real(wp), value, intent(in) :: state, dry, in_dew, in_rain

    by_wetness = merge(in_rain, merge(in_dew, dry, state > 0.5_wp), state > 1.5_wp)
  end function by_wetness
end module msys_zhang
