!> Halos that a tile fills from its own cells. Fields have any number of levels.
module msys_halo
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: fill_halo

  integer, parameter :: leave = 0, wrap = 1, extend = 2

contains

  !> Each side's rule is 0 (leave), 1 (wrap around) or 2 (repeat the outermost value).
  !> Rows follow columns, which fills the corners.
  subroutine fill_halo(field, rules, depth, first_i, first_j, nx, ny, levels)
    integer, intent(in) :: nx, ny, levels
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, levels)
    integer, intent(in) :: rules(4)           !< west, east, south, north
    integer, intent(in) :: depth              !< 1 to 3 points
    integer, intent(in) :: first_i, first_j   !< outermost index: 0 for faces across that direction, else 1
    integer :: west(3), east(3), j, k, n

    ! The columns that the halo copies; one that is left alone copies itself.
    do n = 1, 3
      west(n) = merge(merge(modulo(-n, nx) + 1, first_i, rules(1) == wrap), 1 - n, rules(1) /= leave .and. n <= depth)
      east(n) = merge(merge(modulo(n - 1, nx) + 1, nx, rules(2) == wrap), nx + n, rules(2) /= leave .and. n <= depth)
    end do
    !$omp parallel do private(j, n) if (worth_threads(nx + ny, 6, levels))
    do k = 1, levels
      do j = -2, merge(ny + 3, -3, any(rules(1:2) /= leave))
        do n = 1, 3
          field(1 - n, j, k) = field(west(n), j, k)
          field(nx + n, j, k) = field(east(n), j, k)
        end do
      end do
      do n = 1, depth
        if (rules(3) == wrap) field(:, 1 - n, k) = field(:, modulo(-n, ny) + 1, k)
        if (rules(3) == extend) field(:, 1 - n, k) = field(:, first_j, k)
        if (rules(4) == wrap) field(:, ny + n, k) = field(:, modulo(n - 1, ny) + 1, k)
        if (rules(4) == extend) field(:, ny + n, k) = field(:, ny, k)
      end do
    end do
  end subroutine fill_halo
end module msys_halo
