!> Moves the faces of a column's cells through its air, which keeps its tracers.
module msys_isentropic_remap
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: remap_columns

  integer, parameter :: batch = 128   !< columns at a time

contains

  !> Each face moves by the share `following` from where the cells that hold `air` have it towards where
  !> those that hold `wanted` do. The highest cell takes all that is left.
  subroutine remap_columns(air, wanted, following, burden, columns, n, tracers)
    integer, intent(in) :: columns, n, tracers
    real(wp), intent(in), dimension(columns, n) :: air, wanted, following   !< kg/m2, kg/m2, 1
    real(wp), intent(inout) :: burden(columns, n, tracers)
    real(wp) :: old_face(batch, 0:n), new_face(batch, n)   ! kg/m2 above the ground
    real(wp) :: new(batch, n), aim(batch), lowest(batch), per_air(batch), placed(batch), below, moved, least
    real(wp), allocatable :: share(:, :)   ! of a source cell that goes to a goal, for the pairs that occur
    integer :: source(n*n), goal(n*n), first, last, m, i, k, t, to, pair, pairs

    !$omp parallel do default(private) shared(air, wanted, following, burden, columns, n, tracers) &
    !$omp if (worth_threads(columns, 1, n))
    do first = 1, columns, batch
      last = min(first + batch - 1, columns)
      m = last - first + 1
      if (.not. allocated(share)) allocate(share(batch, n*n))
      old_face(:, 0) = 0.0_wp
      aim = 0.0_wp
      lowest = 0.0_wp
      do k = 1, n
        old_face(:m, k) = old_face(:m, k-1) + air(first:last, k)
        aim(:m) = aim(:m) + wanted(first:last, k)
        lowest(:m) = max(lowest(:m), following(first:last, k) * aim(:m) &
                                     + (1.0_wp - following(first:last, k)) * old_face(:m, k))
        new_face(:m, k) = lowest(:m)
      end do
      new_face(:m, n) = max(lowest(:m), old_face(:m, n))

      pairs = 0
      do k = 1, n
        per_air(:m) = 1.0_wp / max(air(first:last, k), 1.0e-30_wp)
        placed = 0.0_wp
        do to = 1, n
          moved = 0.0_wp
          least = 1.0_wp
          !$omp simd private(below) reduction(max:moved) reduction(min:least)
          do i = 1, m
            below = min(max((new_face(i, to) - old_face(i, k-1)) * per_air(i), 0.0_wp), 1.0_wp)
            below = merge(1.0_wp, below, new_face(i, to) >= old_face(i, k))
            share(i, pairs + 1) = below - placed(i)
            moved = max(moved, below - placed(i))
            least = min(least, below)
            placed(i) = below
          end do
          if (moved <= 0.0_wp) cycle
          pairs = pairs + 1
          source(pairs) = k
          goal(pairs) = to
          if (least >= 1.0_wp) exit
        end do
      end do

      do t = 1, tracers
        new = 0.0_wp
        do pair = 1, pairs
          new(:m, goal(pair)) = new(:m, goal(pair)) + share(:m, pair) * burden(first:last, source(pair), t)
        end do
        burden(first:last, :, t) = new(:m, :)
      end do
    end do
  end subroutine remap_columns
end module msys_isentropic_remap
