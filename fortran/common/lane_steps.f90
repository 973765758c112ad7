!> What the chemistry solver does to a batch of cells between the steps. `chosen` lists lanes, and `cell` has each
!> lane's point.
module msys_lane_steps
  use msys_constants, only: wp
  use msys_lane_program, only: lanes
  implicit none (type, external)
  private
  public :: judge, load_species, next_step, store_species, take_step

  real(wp), parameter :: nothing = 1.0e-100_wp   !< mol/mol; a tail below this would slow the transport down

contains

  !> What the transport has left below zero takes no part, and stays in the budget.
  subroutine load_species(chosen, cell, species, ratios, y, n, npoints, nall)
    integer, intent(in) :: n, npoints, nall, chosen(:), cell(lanes), species(n)
    real(wp), intent(in) :: ratios(npoints, nall)
    real(wp), intent(inout) :: y(lanes, n)
    integer :: s, i
    logical :: is_run

    is_run = in_a_row(chosen, cell)
    do s = 1, n
      if (is_run) then
        y(:, s) = ratios(cell(1):cell(1) + lanes - 1, species(s))
      else
        do i = 1, size(chosen)
          y(chosen(i), s) = ratios(cell(chosen(i)), species(s))
        end do
      end if
      y(:, s) = 0.5_wp * (y(:, s) + abs(y(:, s)))   ! unlike max, this hands on a NaN
    end do
  end subroutine load_species

  subroutine store_species(chosen, cell, species, ratios, y, n, npoints, nall)
    integer, intent(in) :: n, npoints, nall, chosen(:), cell(lanes), species(n)
    real(wp), intent(inout) :: ratios(npoints, nall)
    real(wp), intent(in) :: y(lanes, n)
    integer :: s, i, at
    logical :: is_run

    is_run = in_a_row(chosen, cell)
    do s = 1, n
      if (is_run) then
        !$omp simd private(at)
        do i = 1, lanes
          at = cell(1) + i - 1
          ratios(at, species(s)) = renewed(ratios(at, species(s)), y(i, s))
        end do
      else
        do i = 1, size(chosen)
          at = cell(chosen(i))
          ratios(at, species(s)) = renewed(ratios(at, species(s)), y(chosen(i), s))
        end do
      end if
    end do
  end subroutine store_species

  !> Cells are dealt out in ascending order, but a lane that was slow holds an earlier one.
  pure logical function in_a_row(chosen, cell)
    integer, intent(in) :: chosen(:), cell(lanes)
    integer :: i

    in_a_row = size(chosen) == lanes .and. all([(cell(i) - i, i = 1, lanes)] == cell(1) - 1)
  end function in_a_row

  elemental real(wp) function renewed(before, after)
    real(wp), intent(in) :: before, after

    renewed = min(before, 0.0_wp) + merge(after, 0.0_wp, after > nothing)
  end function renewed

  !> The squared error of a step over its tolerance, NaN if it has blown up, and its lowest new value
  subroutine judge(y, is_controlled, tolerance, error, lowest, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: y(lanes, n, 4), tolerance(2)   !< old, new, squared error, 1 / pivot
    logical, intent(in) :: is_controlled
    real(wp), intent(out) :: error(lanes), lowest(lanes)
    real(wp) :: pivot(lanes)
    integer :: s, i

    error = 0.0_wp
    lowest = 0.0_wp
    pivot = 0.0_wp
    do s = 1, n
      if (.not. is_controlled) then
        error = error + 0.0_wp * y(:, s, 2)
        cycle
      end if
      !$omp simd
      do i = 1, lanes
        error(i) = error(i) + y(i, s, 3) / (tolerance(2) + tolerance(1) * max(y(i, s, 1), y(i, s, 2)))**2
        lowest(i) = min(lowest(i), y(i, s, 2))
        pivot(i) = min(pivot(i), y(i, s, 4))
      end do
    end do
    ! A negative pivot means growth that the step is too long for. The method would damp it unnoticed.
    error = error / n + merge(1.0e4_wp, 0.0_wp, pivot < 0.0_wp)
  end subroutine judge

  !> `h` is 0 in the lanes whose step does not count.
  subroutine take_step(h, moles, row, sums, n, nt)
    integer, intent(in) :: n, nt
    real(wp), intent(in) :: h(lanes), moles(lanes)
    real(wp), intent(inout) :: row(lanes, 4 * n + nt), sums(lanes, nt)
    real(wp) :: old, new
    integer :: s, i

    do s = 1, n
      !$omp simd private(old, new)
      do i = 1, lanes
        old = row(i, s)
        new = row(i, n + s)
        row(i, s) = merge(new, old, h(i) > 0.0_wp)
      end do
    end do
    do s = 1, nt
      !$omp simd private(new)
      do i = 1, lanes
        new = (h(i) * moles(i)) * row(i, 4 * n + s)
        sums(i, s) = sums(i, s) + merge(new, 0.0_wp, h(i) > 0.0_wp)
      end do
    end do
  end subroutine take_step

  !> The time left, in equal steps no longer than the third-order estimate allows
  pure real(wp) function next_step(h, left, squared_error, cautious)
    real(wp), intent(in) :: h, left, squared_error
    logical, intent(in) :: cautious
    real(wp) :: factor

    if (squared_error <= 1.0_wp) then
      factor = min(0.9_wp * exp(-log(squared_error + 1.0e-30_wp) / 6.0_wp), merge(2.0_wp, 8.0_wp, cautious))
    else if (squared_error < 1.0e8_wp) then
      ! While fast species settle, the error falls more slowly than the cube of the step.
      factor = min(0.9_wp / sqrt(sqrt(squared_error)), merge(0.2_wp, 1.0_wp, cautious))
    else
      factor = 0.01_wp
    end if
    next_step = left / (aint(left / (factor * h)) + 1.0_wp)
  end function next_step
end module msys_lane_steps
