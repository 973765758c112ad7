!> Runs straight-line arithmetic on a batch of cells, one to a lane. Python writes the program from a chemical
!> mechanism (msys/chemistry/_kinetics/_program.py), so a new mechanism needs no compiler.
!>
!> Each line sums its terms, coefficient * row * row, and finishes the sum with one operation.
module msys_lane_program
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: run_lines

  integer, parameter, public :: lanes = 16   !< whole vectors, so that every lane rounds alike
  integer, parameter :: plain = 0, times = 1, divides = 2, exponential = 3, logarithm = 4, cosine = 5, &
                        arc_cosine = 6, larger = 7, gated = 8

contains

  subroutine run_lines(first, last, line, factors, coefficient, row, nlines, nterms, nrows)
    integer, intent(in) :: first, last, nlines, nterms, nrows
    integer, intent(in) :: line(4, 0:nlines)   !< last term, operation, its other row, row of the result
    integer, intent(in) :: factors(2, nterms)
    real(wp), intent(in) :: coefficient(nterms)
    real(wp), intent(inout) :: row(lanes, nrows)
    real(wp) :: total(lanes), c
    integer :: n, t, i, a, b, other, to

    do n = first, last
      total = 0.0_wp
      do t = line(1, n - 1) + 1, line(1, n)
        a = factors(1, t)
        b = factors(2, t)
        c = coefficient(t)
        !$omp simd
        do i = 1, lanes
          total(i) = total(i) + (c * row(i, a)) * row(i, b)
        end do
      end do
      other = line(3, n)
      to = line(4, n)
      if (line(2, n) <= times) then   ! a plain sum has the row of ones as its other row
        !$omp simd
        do i = 1, lanes
          row(i, to) = total(i) * row(i, other)
        end do
      else
        row(:, to) = total
        call finish(line(2, n), row(:, to), row(:, other))
      end if
    end do
  end subroutine run_lines

  subroutine finish(operation, x, other)
    integer, intent(in) :: operation
    real(wp), intent(inout) :: x(lanes)
    real(wp), intent(in) :: other(lanes)
    integer :: i

    select case (operation)
    case (divides)
      x = other / x
    case (exponential)
      !$omp simd
      do i = 1, lanes
        x(i) = exp(x(i))
      end do
    case (logarithm)
      !$omp simd
      do i = 1, lanes
        x(i) = log(x(i))
      end do
    case (cosine)
      x = cos(x)
    case (arc_cosine)
      x = acos(x)
    case (larger)
      x = merge(other, x, other > x)
    case (gated)
      x = merge(x, 0.0_wp, other > 0.0_wp)
    case default
    end select
  end subroutine finish
end module msys_lane_program
