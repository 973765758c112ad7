!> Kessler's warm clouds (M-SYS section 3.5), in one sweep from the lid to the ground.
module msys_kessler
  use msys_constants, only: wp, cp_dry, latent_heat
  use msys_geometry, only: worth_threads, width, squeeze
  use msys_rain, only: fall_factor, reference_density
  use msys_thermodynamics, only: saturation_humidity, saturation_slope
  implicit none (type, external)
  private
  public :: kessler, kessler_level

  real(wp), parameter :: warming = latent_heat / cp_dry   !< K per kg/kg condensed
  integer, parameter :: span = 32                         !< cells that are skipped together if all are clear

contains

  subroutine kessler(xm, ym, zm, sm, dt, threshold, rate, rho, exner, pressure, theta, vapour, cloud, rain, &
                     rain_rate, fallen, heat, masked, air, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: dt, threshold, rate   !< s; kg/kg and 1/s of autoconversion
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: rho, exner, pressure
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: theta, vapour, cloud, rain
    real(wp), intent(inout) :: rain_rate(-2:nx+3, -2:ny+3)   !< kg/(m2 s) at the ground
    real(wp), intent(inout) :: fallen(-2:nx+3, -2:ny+3)      !< kg/m2, summed over time
    real(wp), intent(inout) :: heat(-2:nx+3, -2:ny+3)        !< J/m2 of cp theta, summed over time
    logical, intent(in) :: masked
    real(wp), intent(in) :: air(-2:nx+3, -2:ny+3, 0:nz+1)    !< 0 in buildings, read if `masked`
    real(wp) :: falling(nx), on_roofs(nx), released(nx), thickness(nx)
    integer :: j, k

    !$omp parallel do private(k, falling, on_roofs, released, thickness) schedule(static, 2) &
    !$omp if (worth_threads(nx, ny, nz))
    do j = 1, ny
      falling = 0.0_wp
      released = 0.0_wp
      on_roofs = 0.0_wp
      do k = nz, 1, -1
        if (masked) then
          on_roofs = on_roofs + falling * (1.0_wp - air(1:nx, j, k))
          falling = falling * air(1:nx, j, k)
        end if
        thickness = zm(k, width) * sm(1:nx, j, squeeze)
        call kessler_level(dt, threshold, rate, thickness, rho(1:nx, j, k), exner(1:nx, j, k), pressure(1:nx, j, k), &
                           theta(1:nx, j, k), vapour(1:nx, j, k), cloud(1:nx, j, k), rain(1:nx, j, k), &
                           falling, released, nx)
      end do
      falling = falling + on_roofs
      rain_rate(1:nx, j) = falling / dt
      fallen(1:nx, j) = fallen(1:nx, j) + falling
      heat(1:nx, j) = heat(1:nx, j) + released
    end do
  end subroutine kessler

  !> One step for a row of cells on one level.
  subroutine kessler_level(dt, threshold, rate, thickness, rho, exner, pressure, theta, vapour, cloud, rain, &
                           falling, heat, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: dt, threshold, rate
    real(wp), intent(in) :: thickness(n), rho(n), exner(n), pressure(n)   !< m, kg/m3, 1, Pa
    real(wp), intent(inout) :: theta(n), vapour(n), cloud(n), rain(n)     !< K, kg/kg
    real(wp), intent(inout) :: falling(n)   !< kg/m2 in this step: from above on entry, downward on return
    real(wp), intent(inout) :: heat(n)      !< J/m2 of cp theta; the level's release is added
    real(wp) :: temperature(span), saturation(span), condensed(span), share
    integer :: a, b, m, i

    do a = 1, n, span
      b = min(a + span - 1, n)
      m = b - a + 1
      temperature(:m) = theta(a:b) * exner(a:b)
      if (stays_clear(m, temperature, pressure(a:b), vapour(a:b), cloud(a:b), rain(a:b), falling(a:b))) cycle

      call adjust(m, pressure(a:b), vapour(a:b), cloud(a:b), rain(a:b), temperature, saturation, condensed)
      if (count(cloud(a:b) > threshold .or. rain(a:b) + falling(a:b) > 0.0_wp) > 0) then
        share = 1.0_wp - exp(-rate * dt)
        call precipitate(m, dt, threshold, share, thickness(a:b), rho(a:b), temperature, saturation, vapour(a:b), &
                         cloud(a:b), rain(a:b), falling(a:b), condensed)
      end if
      !$omp simd private(share)
      do i = a, b
        share = condensed(i-a+1) / exner(i)
        vapour(i) = vapour(i) - condensed(i-a+1)
        theta(i) = theta(i) + warming * share
        heat(i) = heat(i) + latent_heat * rho(i) * thickness(i) * share
      end do
    end do
  end subroutine kessler_level

  !> No liquid, and the moistest cell would be unsaturated even at the coldest one's temperature.
  logical function stays_clear(n, temperature, pressure, vapour, cloud, rain, falling)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n), pressure(n), vapour(n), cloud(n), rain(n), falling(n)
    real(wp) :: liquid, coldest, densest, moistest
    integer :: i

    liquid = 0.0_wp
    coldest = huge(1.0_wp)
    densest = 0.0_wp
    moistest = 0.0_wp
    !$omp simd reduction(max: liquid, densest, moistest) reduction(min: coldest)
    do i = 1, n
      liquid = max(liquid, abs(cloud(i)) + abs(rain(i)) + falling(i))
      coldest = min(coldest, temperature(i))
      densest = max(densest, pressure(i))
      moistest = max(moistest, vapour(i))
    end do
    stays_clear = .false.
    if (liquid <= 0.0_wp) stays_clear = moistest < saturation_humidity(coldest, densest)
  end function stays_clear

  !> M-SYS eqs. 3.62-3.64 are one Newton step; repeating it leaves cloudy air saturated at any dt.
  subroutine adjust(n, pressure, vapour, cloud, rain, temperature, saturation, condensed)
    integer, intent(in) :: n
    real(wp), intent(in) :: pressure(n), vapour(n)
    real(wp), intent(inout) :: cloud(n), rain(n), temperature(n)
    real(wp), intent(out) :: saturation(n), condensed(n)   !< kg/kg
    real(wp), parameter :: settled = 1.0e-7_wp             !< kg/kg; the error left is below 1e-12
    real(wp) :: change, largest, slope, at_temperature
    real(wp) :: last(n)   ! each cell stops by itself, so it does not depend on the width of its tile
    integer :: i, pass

    ! Should transport undershoot, the debt is paid from the cloud and then from the vapour.
    cloud = cloud + min(rain, 0.0_wp)
    rain = max(rain, 0.0_wp)
    condensed = 0.0_wp
    saturation = 0.0_wp
    last = 1.0_wp
    do pass = 1, 30
      largest = 0.0_wp
      !$omp simd private(change, slope, at_temperature) reduction(max: largest)
      do i = 1, n
        at_temperature = saturation_humidity(temperature(i), pressure(i))
        slope = warming * saturation_slope(temperature(i), at_temperature)
        change = max((vapour(i) - condensed(i) - at_temperature) / (1.0_wp + slope), -cloud(i))
        change = merge(0.0_wp, change, last(i) < settled)
        cloud(i) = cloud(i) + change
        condensed(i) = condensed(i) + change
        temperature(i) = temperature(i) + warming * change
        saturation(i) = merge(saturation(i), at_temperature + slope * change, last(i) < settled)
        last(i) = abs(change)
        largest = max(largest, last(i))
      end do
      if (largest < settled) exit
    end do
  end subroutine adjust

  !> Autoconversion, accretion, evaporation and fall. The fall is implicit, and the rates act on all the
  !> rain that passes through the cell, so a steady shower is the same at any Courant number.
  subroutine precipitate(n, dt, threshold, share, thickness, rho, temperature, saturation, vapour, cloud, rain, &
                         falling, condensed)
    integer, intent(in) :: n
    real(wp), intent(in) :: dt, threshold
    real(wp), intent(in) :: share   !< of the cloud water above the threshold that turns to rain in this step
    real(wp), intent(in) :: thickness(n), rho(n), temperature(n), saturation(n)
    real(wp), intent(in) :: vapour(n)   !< before `condensed` is taken from it
    real(wp), intent(inout) :: cloud(n), rain(n), falling(n), condensed(n)
    real(wp), parameter :: trace = 1.0e-30_wp   ! keeps roots and logarithms off zero
    real(wp) :: per_mass, thinness, fall, formed, water, content, root2, root8, caught, deficit, vapour_density, dried
    integer :: i

    !$omp simd private(per_mass, thinness, fall, formed, water, content, root2, root8, caught, deficit) &
    !$omp private(vapour_density, dried)
    do i = 1, n
      per_mass = 1.0_wp / (rho(i) * thickness(i))
      thinness = sqrt(reference_density * thickness(i) * per_mass)
      fall = fall_factor * thinness * dt * rho(i) * per_mass   ! Courant number per content^(1/8), eq. 3.70
      formed = share * max(cloud(i) - threshold, 0.0_wp)    ! eq. 3.65
      water = rain(i) + formed + falling(i) * per_mass

      ! The rain that is in the cell at one time, in g/cm3
      root8 = sqrt(sqrt(sqrt(1.0e-3_wp * rho(i) * water)))
      content = 1.0e-3_wp * rho(i) * (max(rain(i), water / (1.0_wp + fall * root8)) + trace)
      root2 = sqrt(content)
      root8 = sqrt(sqrt(root2))

      caught = dt * thinness * 934.63_wp * content                  ! eq. 3.67, times root8
      caught = (cloud(i) - formed) * (caught / (root8 + caught))
      cloud(i) = (cloud(i) - formed) - caught
      water = water + caught

      ! Eqs. 3.71 and 3.74-3.76, ending when the rain is gone or the air saturated
      deficit = max(saturation(i) - (vapour(i) - condensed(i)), 0.0_wp)
      vapour_density = 1.0e-3_wp * rho(i) * saturation(i)
      dried = dt * 0.2623_wp * deficit * root2 * (0.78_wp + 80.73_wp * exp(0.225_wp * log(content))) &
              * temperature(i)**2 / (temperature(i)**2 + 1.282e10_wp * vapour_density)
      dried = min(dried, water, deficit / (1.0_wp + warming * saturation_slope(temperature(i), saturation(i))))
      condensed(i) = condensed(i) - dried
      water = water - dried

      ! The last trace falls out at once, or its decay would end in slow denormal numbers.
      rain(i) = max(water / (1.0_wp + fall * root8) - trace, 0.0_wp)
      falling(i) = (water - rain(i)) * rho(i) * thickness(i)
    end do
  end subroutine precipitate
end module msys_kessler
