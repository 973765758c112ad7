!> Surface resistance after Wesely (1989) and Walmsley and Wesely (1996); AtmoData eqs. 49-54.
!> Paths are added as conductances, so that the table's infinite resistances need no care.
module msys_wesely
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: wesely_resistance

  ! Entries of a row of `surfaces`, made for one gas by msys/atmodata/_wesely.py. All are in s/m.
  integer, parameter :: stomata = 1, mesophyll = 2, wet_stomata = 3, cuticle = 4, lower_canopy = 7, &
                        in_canopy = 8, ground = 9   ! cuticle is followed by its values in dew and rain

contains

  !> Each of n cells holds m kinds of surface. Those with no share of the cell are skipped.
  subroutine wesely_resistance(surfaces, row, share, temperature, radiation, dew, rain, cold, rc, n, m, rows)
    integer, intent(in) :: n, m, rows
    real(wp), intent(in) :: surfaces(9, rows)
    integer, intent(in) :: row(n, m)                       !< from 0
    real(wp), intent(in) :: share(n, m)
    real(wp), intent(in) :: temperature(n), radiation(n)   !< K, W/m2
    real(wp), intent(in) :: dew(n), rain(n)                !< 0 or 1
    logical, intent(in) :: cold                            !< whether frost slows the uptake
    real(wp), intent(inout) :: rc(n, m)                    !< s/m
    real(wp) :: celsius, light, closure, convection, frost, conductance
    integer :: i, l, r, wetness

    !$omp parallel do private(l, r, wetness, celsius, light, closure, convection, frost, conductance) &
    !$omp if (worth_threads(n, m, 1))
    do i = 1, n
      celsius = temperature(i) - 273.15_wp
      light = max(radiation(i), 0.0_wp)
      closure = 0.0_wp
      if (celsius > 0.0_wp .and. celsius < 40.0_wp) then   ! eq. 50 is printed with the bracket squared
        closure = (1.0_wp + (200.0_wp / (light + 0.1_wp))**2) * 400.0_wp / (celsius * (40.0_wp - celsius))
      end if
      convection = 100.0_wp * (1.0_wp + 1000.0_wp / (light + 10.0_wp))   ! eq. 53 is printed as a quotient
      frost = 0.0_wp
      if (cold) frost = 1000.0_wp * exp(-celsius - 4.0_wp)
      wetness = merge(2, merge(1, 0, dew(i) > 0.0_wp), rain(i) > 0.0_wp)

      do l = 1, m
        rc(i, l) = 9999.0_wp
        if (share(i, l) <= 0.0_wp) cycle
        r = row(i, l) + 1
        conductance = 1.0_wp / (surfaces(cuticle + wetness, r) + frost) &
                      + 1.0_wp / (convection + surfaces(lower_canopy, r) + frost) &
                      + 1.0_wp / (surfaces(in_canopy, r) + surfaces(ground, r) + frost)
        if (closure > 0.0_wp) conductance = conductance &
          + 1.0_wp / (closure * surfaces(merge(wet_stomata, stomata, wetness > 0), r) + surfaces(mesophyll, r))
        rc(i, l) = min(max(1.0_wp / conductance, 10.0_wp), 9999.0_wp)
      end do
    end do
  end subroutine wesely_resistance
end module msys_wesely
