!> How light and warmth scale the emissions of plants and soil (the gamma of AtmoData eq. 66).
module msys_biogenic
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: biogenic_activity

contains

  subroutine biogenic_activity(temperature, light, coldest, warmest, activity, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n), light(n)   !< K; photosynthetically active radiation in W/m2
    real(wp), intent(in) :: coldest, warmest           !< limits of the soil temperature in degrees Celsius
    real(wp), intent(inout) :: activity(n, 4)          !< isoprene, terpenes, NO from grassland, other NO
    real(wp), parameter :: standard = 303.0_wp, optimum = 314.0_wp, gas_constant = 8.314_wp
    real(wp), parameter :: photons_per_joule = 4.6_wp  ! micromoles
    real(wp) :: t, photons, scale
    integer :: i

    !$omp parallel do private(t, photons, scale) if (worth_threads(n, 8, 1))
    do i = 1, n
      t = temperature(i)
      activity(i, 1) = 0.0_wp
      if (light(i) > 0.0_wp) then
        photons = 0.0027_wp * photons_per_joule * light(i)
        scale = 1.0_wp / (gas_constant * standard * t)
        activity(i, 1) = 1.066_wp * photons / sqrt(1.0_wp + photons**2) * exp(95000.0_wp * (t - standard) * scale) &
                         / (1.0_wp + exp(230000.0_wp * (t - optimum) * scale))
      end if
      activity(i, 2) = exp(0.09_wp * (t - standard))
      activity(i, 3) = exp(0.071_wp * min(max(0.67_wp * (t - 273.15_wp) + 8.8_wp, coldest), warmest))
      activity(i, 4) = exp(0.071_wp * min(max(0.84_wp * (t - 273.15_wp) + 3.6_wp, coldest), warmest))
    end do
  end subroutine biogenic_activity
end module msys_biogenic
