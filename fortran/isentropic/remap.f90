!> Moves the faces of a column's cells through its air, which keeps its tracers.
module msys_isentropic_remap
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: remap_columns

contains

  !> Each face moves by the share `following` from where the cells that hold `air` have it towards where
  !> those that hold `wanted` do. The highest cell takes all that is left.
  subroutine remap_columns(air, wanted, following, burden, nx, ny, n, tracers)
    integer, intent(in) :: nx, ny, n, tracers
    real(wp), intent(in), dimension(nx, ny, n) :: air, wanted, following   !< kg/m2, kg/m2, 1
    real(wp), intent(inout) :: burden(nx, ny, n, tracers)
    real(wp) :: old_face(nx, 0:n), new_face(nx, n)   ! kg/m2 above the ground
    real(wp), allocatable :: new(:, :, :)
    real(wp), dimension(nx) :: aim, lowest, per_air, placed, share
    real(wp) :: below
    integer :: i, j, k, t, to

    !$omp parallel do private(i, k, t, to, old_face, new_face, new, aim, lowest, per_air, placed, share, below) &
    !$omp if (worth_threads(nx, ny, n))
    do j = 1, ny
      old_face(:, 0) = 0.0_wp
      aim = 0.0_wp
      lowest = 0.0_wp
      do k = 1, n
        old_face(:, k) = old_face(:, k-1) + air(:, j, k)
        aim = aim + wanted(:, j, k)
        lowest = max(lowest, following(:, j, k) * aim + (1.0_wp - following(:, j, k)) * old_face(:, k))
        new_face(:, k) = lowest
      end do
      new_face(:, n) = max(lowest, old_face(:, n))

      if (.not. allocated(new)) allocate(new(nx, n, tracers))
      new(:, :, :) = 0.0_wp
      do k = 1, n
        per_air = 1.0_wp / max(air(:, j, k), 1.0e-30_wp)
        placed = 0.0_wp
        do to = 1, n
          do i = 1, nx
            below = min(max((new_face(i, to) - old_face(i, k-1)) * per_air(i), 0.0_wp), 1.0_wp)
            below = merge(1.0_wp, below, new_face(i, to) >= old_face(i, k))
            share(i) = below - placed(i)
            placed(i) = below
          end do
          if (count(share > 0.0_wp) == 0) cycle
          do t = 1, tracers
            new(:, to, t) = new(:, to, t) + share * burden(:, j, k, t)
          end do
          if (count(placed < 1.0_wp) == 0) exit
        end do
      end do
      burden(:, j, :, :) = new
    end do
  end subroutine remap_columns
end module msys_isentropic_remap
