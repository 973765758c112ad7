!> Runs straight-line arithmetic on a batch of cells, one to a lane. Python writes the program from a chemical
!> mechanism (msys/chemistry/_kinetics/_program.py), so a new mechanism needs no compiler.
!>
!> A line sums its terms and finishes the sum with one operation. Terms are of three kinds, since most need only
!> one multiplication: coefficient * row, coefficient * row * row, and -row * row.
module msys_lane_program
  use, intrinsic :: iso_fortran_env, only: int64
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: run_lines

  integer, parameter, public :: lanes = 32   !< whole vectors, so that all lanes round alike; also in _program.py
  integer, parameter :: times = 1, divides = 2, exponential = 3, logarithm = 4, cosine = 5, &
                        arc_cosine = 6, larger = 7, gated = 8

contains

  !> Rows are given by the place before their first lane.
  subroutine run_lines(first, last, line, factors, coefficient, row, nlines, nterms, nrows)
    integer, intent(in) :: first, last, nlines, nterms, nrows
    integer, intent(in) :: line(6, 0:nlines)   !< last term of each kind, operation, its other row, row of the result
    integer, intent(in) :: factors(2, nterms)
    real(wp), intent(in) :: coefficient(nterms)   !< the last is 0, and in no line
    real(wp), intent(inout) :: row(lanes * nrows)
    real(wp) :: total(lanes), c, zero
    integer(int64) :: t, i, a, b, other, to
    integer :: n

    zero = coefficient(nterms)   ! a literal would become a slow call of memset
    t = line(3, first - 1)
    do n = first, last
      ! The loops over the lanes are unrolled, so that the sum stays in registers.
      !GCC$ unroll 8
      do i = 1, lanes
        total(i) = zero
      end do
      do while (t < line(1, n))
        t = t + 1
        a = factors(1, t)
        c = coefficient(t)
        !GCC$ unroll 8
        do i = 1, lanes
          total(i) = total(i) + c * row(a + i)
        end do
      end do
      do while (t < line(2, n))
        t = t + 1
        a = factors(1, t)
        b = factors(2, t)
        c = coefficient(t)
        !GCC$ unroll 8
        do i = 1, lanes
          total(i) = total(i) + (c * row(a + i)) * row(b + i)
        end do
      end do
      do while (t < line(3, n))
        t = t + 1
        a = factors(1, t)
        b = factors(2, t)
        !GCC$ unroll 8
        do i = 1, lanes
          total(i) = total(i) - row(a + i) * row(b + i)
        end do
      end do
      other = line(5, n)
      to = line(6, n)
      a = merge(other, 0_int64, line(4, n) == times)   ! the first row holds ones
      !GCC$ ivdep
      !GCC$ unroll 8
      do i = 1, lanes
        row(to + i) = total(i) * row(a + i)
      end do
      if (line(4, n) /= times) call finish(line(4, n), row(to + 1:to + lanes), row(other + 1:other + lanes))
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
      !$omp simd
      do i = 1, lanes
        x(i) = merge(other(i), x(i), other(i) > x(i))
      end do
    case (gated)
      !$omp simd
      do i = 1, lanes
        x(i) = merge(x(i), 0.0_wp, other(i) > 0.0_wp)
      end do
    case default
    end select
  end subroutine finish
end module msys_lane_program
