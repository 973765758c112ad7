!> The resistance model of dry deposition (M-SYS section 4.2).
module msys_dry_deposition
  use msys_constants, only: wp, von_karman, air_viscosity
  use msys_geometry, only: worth_threads
  use msys_similarity, only: psi_h
  use msys_thermodynamics, only: saturation_humidity
  implicit none (type, external)
  private
  public :: air_resistances, surface_moisture, series_velocity

  integer, parameter :: water = 1, town = 2   !< other surfaces count as plants

contains

  !> Eq. 4.14, and the sublayer resistance of fine particles after Wesely et al. (1985). Both in s/m.
  subroutine air_resistances(friction, zeta, z0, depth, u_star, aerodynamic, particle, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: friction(n), zeta(n), z0(n), depth(n)   !< m/s, z/L, m, m of the lowest cell
    real(wp), intent(inout) :: u_star(n), aerodynamic(n), particle(n)
    real(wp) :: height, profile
    integer :: i

    !$omp parallel do private(height, profile) if (worth_threads(n, 4, 1))
    do i = 1, n
      height = 0.5_wp * depth(i)
      u_star(i) = max(friction(i), 1.0e-12_wp)
      profile = log(height / max(z0(i), 1.0e-6_wp))
      if (abs(zeta(i)) > 0.01_wp) profile = profile - psi_h(zeta(i))
      ! Over rough ground in free convection psi_h outgrows the logarithm.
      aerodynamic(i) = max(profile, 0.0_wp) / (von_karman * u_star(i))
      particle(i) = 500.0_wp / (u_star(i) * (1.0_wp + (300.0_wp * max(-zeta(i), 0.0_wp) / height)**(2.0_wp / 3.0_wp)))
    end do
  end subroutine air_resistances

  !> Dew and rain are 0 or 1. Dew forms where the air would be saturated at the surface's temperature.
  subroutine surface_moisture(vapour, pressure, air_temperature, temperature, rain_rate, humidity, dew, rain, n)
    integer, intent(in) :: n
    real(wp), intent(in), dimension(n) :: vapour, pressure, air_temperature, temperature, rain_rate
    real(wp), intent(inout) :: humidity(n), dew(n), rain(n)
    real(wp), parameter :: drizzle = 0.1_wp / 3600.0_wp   !< kg/(m2 s)
    integer :: i

    !$omp parallel do if (worth_threads(n, 4, 1))
    do i = 1, n
      humidity(i) = min(vapour(i) / saturation_humidity(air_temperature(i), pressure(i)), 1.0_wp)
      rain(i) = merge(1.0_wp, 0.0_wp, rain_rate(i) > drizzle)
      dew(i) = merge(1.0_wp - rain(i), 0.0_wp, vapour(i) > 0.999_wp * saturation_humidity(temperature(i), pressure(i)))
    end do
  end subroutine surface_moisture

  !> Eqs. 4.13 and 4.15-4.18, as the mean over m kinds of surface. A diffusivity of 0 leaves r_m out.
  subroutine series_velocity(surface, limits, row, share, diffusivity, aerodynamic, u_star, z0, radiation, dew, rain, &
                             velocity, n, m, rows)
    integer, intent(in) :: n, m, rows
    integer, intent(in) :: surface(m), row(n, m)
    real(wp), intent(in) :: limits(3, rows)   !< s/m: r_s in sunlight, in the dark, and wet
    real(wp), intent(in) :: share(n, m), diffusivity
    real(wp), intent(in), dimension(n) :: aerodynamic, u_star, z0, radiation, dew, rain
    real(wp), intent(inout) :: velocity(n)
    real(wp) :: schmidt, schmidt_23, darkness, reynolds, sublayer, uptake
    integer :: i, l

    schmidt = air_viscosity / max(diffusivity, 1.0e-30_wp)
    schmidt_23 = schmidt**(2.0_wp / 3.0_wp)
    !$omp parallel do private(l, darkness, reynolds, sublayer, uptake) if (worth_threads(n, m, 2))
    do i = 1, n
      darkness = 0.0_wp
      if (radiation(i) < 400.0_wp) darkness = 1.0_wp - (max(radiation(i), 0.0_wp) / 400.0_wp)**(1.0_wp / 3.0_wp)
      reynolds = u_star(i) * z0(i) / air_viscosity
      velocity(i) = 0.0_wp
      do l = 1, m
        if (share(i, l) <= 0.0_wp) cycle
        if (diffusivity <= 0.0_wp) then
          sublayer = 0.0_wp
        else if (surface(l) == town) then
          sublayer = bluff_resistance(7.3_wp, reynolds, schmidt)
        else if (surface(l) /= water) then
          sublayer = 2.0_wp * schmidt_23 / von_karman
        else if (reynolds < 1.0_wp) then
          sublayer = 13.6_wp * schmidt_23 - 13.5_wp
        else
          sublayer = log(von_karman * reynolds * schmidt) / von_karman
        end if
        uptake = limits(1, row(i, l)) + darkness * (limits(2, row(i, l)) - limits(1, row(i, l)))
        if (dew(i) + rain(i) > 0.0_wp) uptake = limits(3, row(i, l))
        ! No surface takes more than the air can bring: 1 s/m keeps the sum off zero.
        velocity(i) = velocity(i) &
                      + share(i, l) / max(aerodynamic(i) + max(sublayer, 0.0_wp) / u_star(i) + uptake, 1.0_wp)
      end do
    end do
  end subroutine series_velocity

  include "bluff_resistance.inc"
end module msys_dry_deposition
