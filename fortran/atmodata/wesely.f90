!> Surface resistance after Wesely (1989) and Walmsley and Wesely (1996); AtmoData eqs. 49-54.
!> Paths are added as conductances, so that the table's infinite resistances need no care.
module msys_wesely
  use msys_batches, only: batch
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: wesely_resistance

  ! Entries of a row of `surfaces`, made for one gas by msys/atmodata/_wesely.py. All are in s/m.
  integer, parameter :: stomata = 1, mesophyll = 2, wet_stomata = 3, cuticle = 4, in_dew = 5, in_rain = 6, &
                        lower_canopy = 7, in_canopy = 8, ground = 9

contains

  !> Each of n cells holds m kinds of surface. Those with no share of a batch are skipped.
  subroutine wesely_resistance(surfaces, row, share, temperature, radiation, dew, rain, cold, rc, n, m, rows)
    integer, intent(in) :: n, m, rows
    real(wp), intent(in) :: surfaces(9, rows)
    integer, intent(in) :: row(n, m)
    real(wp), intent(in) :: share(n, m)
    real(wp), intent(in) :: temperature(n), radiation(n)   !< K, W/m2
    real(wp), intent(in) :: dew(n), rain(n)                !< 0 or 1
    logical, intent(in) :: cold                            !< whether frost slows the uptake
    real(wp), intent(inout) :: rc(n, m)                    !< s/m
    real(wp), dimension(batch) :: opening, convection, frost, dewy, rainy
    real(wp) :: s(batch, 9, m), chill, celsius, light, outer, inner
    integer :: known(batch, m), first, last, i, l

    chill = merge(1000.0_wp, 0.0_wp, cold)
    known = 0
    !$omp parallel do private(last, i, l, s, opening, convection, frost, dewy, rainy, celsius, light, outer, inner) &
    !$omp firstprivate(known) if (worth_threads(n, m, 1))
    do first = 1, n - batch + 1, batch
      last = first + batch - 1
      dewy = dew(first:last)
      rainy = rain(first:last)
      !$omp simd private(celsius, light)
      do i = 1, batch
        celsius = temperature(first + i - 1) - 273.15_wp
        light = max(radiation(first + i - 1), 0.0_wp)
        ! Eq. 50 is printed with the bracket squared, and eq. 53 as a quotient.
        opening(i) = max(celsius * (40.0_wp - celsius), 0.0_wp) &
                     / (400.0_wp + 400.0_wp * (200.0_wp / (light + 0.1_wp))**2)
        convection(i) = 100.0_wp * (1.0_wp + 1000.0_wp / (light + 10.0_wp))
        frost(i) = chill * exp(-celsius - 4.0_wp)
      end do

      do l = 1, m
        rc(first:last, l) = 9999.0_wp
        if (count(share(first:last, l) > 0.0_wp) == 0) cycle
        if (count(row(first:last, l) /= known(:, l)) > 0) then
          known(:, l) = row(first:last, l)
          do i = 1, batch
            s(i, :, l) = surfaces(:, known(i, l))
          end do
        end if
        !$omp simd private(outer, inner)
        do i = 1, batch
          outer = merge(s(i, in_rain, l), merge(s(i, in_dew, l), s(i, cuticle, l), dewy(i) > 0.0_wp), rainy(i) > 0.0_wp)
          inner = merge(s(i, wet_stomata, l), s(i, stomata, l), dewy(i) + rainy(i) > 0.0_wp)
          rc(first + i - 1, l) = min(max(1.0_wp / ( &
            opening(i) / (inner + opening(i) * s(i, mesophyll, l)) + 1.0_wp / (outer + frost(i)) &
            + 1.0_wp / (convection(i) + s(i, lower_canopy, l) + frost(i)) &
            + 1.0_wp / (s(i, in_canopy, l) + s(i, ground, l) + frost(i))), 10.0_wp), 9999.0_wp)
        end do
      end do
    end do
  end subroutine wesely_resistance
end module msys_wesely
