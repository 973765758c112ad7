!> The direct and diffuse visible parts of global radiation, after Weiss and Norman (1985).
module msys_visible_light
  use msys_batches, only: batch
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: split_visible_light

contains

  subroutine split_visible_light(radiation, cos_zenith, pressure, direct, diffuse, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: radiation(n), cos_zenith(n), pressure(n)   !< W/m2, 1, Pa
    real(wp), intent(inout) :: direct(n), diffuse(n)                   !< W/m2 on level ground
    real(wp) :: mu, air_mass, decades, water, beam, visible, infrared, clearness, dullness
    integer :: first, i

    !$omp parallel do private(i, mu, air_mass, decades, water, beam, visible, infrared, clearness, dullness) &
    !$omp if (worth_threads(n, 8, 1))
    do first = 1, n - batch + 1, batch
      !$omp simd private(mu, air_mass, decades, water, beam, visible, infrared, clearness, dullness)
      do i = first, first + batch - 1
        ! Twilight has the colour of the light from a sun at the horizon.
        mu = max(cos_zenith(i), 0.01_wp)
        air_mass = pressure(i) / (101325.0_wp * mu)
        decades = -log(mu) / log(10.0_wp)
        water = 1320.0_wp * exp(log(10.0_wp) * (-1.195_wp + (0.4459_wp - 0.0345_wp * decades) * decades))

        ! What a clear sky would give
        beam = max(720.0_wp * exp(-0.06_wp * air_mass) - water, 0.0_wp) * mu
        infrared = beam + 0.6_wp * (720.0_wp - beam - water) * mu
        beam = 600.0_wp * exp(-0.185_wp * air_mass) * mu
        visible = beam + 0.4_wp * (600.0_wp - beam) * mu

        clearness = max(radiation(i), 0.0_wp) / (visible + infrared)
        dullness = min(max((0.9_wp - clearness) / 0.7_wp, 1.0e-30_wp), 1.0_wp)
        direct(i) = clearness * beam * (1.0_wp - exp(2.0_wp / 3.0_wp * log(dullness))) &
                    * merge(1.0_wp, 0.0_wp, cos_zenith(i) > 0.0_wp)
        diffuse(i) = clearness * visible - direct(i)
      end do
    end do
  end subroutine split_visible_light
end module msys_visible_light
