!> Halos that a tile fills from its own cells. Fields have any number of levels.
module msys_halo
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: fill_halo

  integer, parameter :: wrap = 1, extend = 2

contains

  !> Each side's rule is 0 (leave), 1 (wrap around) or 2 (repeat the outermost value).
  !> Rows follow columns, which fills the corners.
  subroutine fill_halo(field, rules, depth, first_i, first_j, nx, ny, levels)
    integer, intent(in) :: nx, ny, levels
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, levels)
    integer, intent(in) :: rules(4)           !< west, east, south, north
    integer, intent(in) :: depth              !< 1 to 3 points
    integer, intent(in) :: first_i, first_j   !< outermost index: 0 for faces across that direction, else 1
    integer :: k, n

    !$omp parallel do private(n) if (worth_threads(nx + ny, 6, levels))
    do k = 1, levels
      do n = 1, depth
        if (rules(1) == wrap) call copy_column(field(:, :, k), modulo(-n, nx) + 1, 1 - n, nx, ny)
        if (rules(1) == extend) call copy_column(field(:, :, k), first_i, 1 - n, nx, ny)
        if (rules(2) == wrap) call copy_column(field(:, :, k), modulo(n - 1, nx) + 1, nx + n, nx, ny)
        if (rules(2) == extend) call copy_column(field(:, :, k), nx, nx + n, nx, ny)
      end do
      do n = 1, depth
        if (rules(3) == wrap) field(:, 1 - n, k) = field(:, modulo(-n, ny) + 1, k)
        if (rules(3) == extend) field(:, 1 - n, k) = field(:, first_j, k)
        if (rules(4) == wrap) field(:, ny + n, k) = field(:, modulo(n - 1, ny) + 1, k)
        if (rules(4) == extend) field(:, ny + n, k) = field(:, ny, k)
      end do
    end do
  end subroutine fill_halo

  pure subroutine copy_column(plane, source, destination, nx, ny)
    integer, intent(in) :: source, destination, nx, ny
    real(wp), intent(inout) :: plane(-2:nx+3, -2:ny+3)

    plane(destination, :) = plane(source, :)
  end subroutine copy_column
end module msys_halo
