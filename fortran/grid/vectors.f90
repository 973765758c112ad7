!> Arithmetic and reductions on whole fields. Sums run in an order that no thread count changes.
module msys_vectors
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: assign_scaled, combine, dot, largest_product, any_outside

contains

  !> y = a x, halos included. With a = 0, x is not read.
  subroutine assign_scaled(y, a, x, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(inout) :: y(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: a, x(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 0, nz + 1
      if (abs(a) > 0.0_wp) then
        y(:, :, k) = a * x(:, :, k)
      else
        y(:, :, k) = 0.0_wp
      end if
    end do
  end subroutine assign_scaled

  !> y = b y + a x, halos included
  subroutine combine(b, y, a, x, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(inout) :: y(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: a, b, x(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 0, nz + 1
      y(:, :, k) = b * y(:, :, k) + a * x(:, :, k)
    end do
  end subroutine combine

  !> The sum of x y over the cells
  subroutine dot(x, y, total, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: x, y
    real(wp), intent(out) :: total
    real(wp) :: row(nx), level(nz)
    integer :: j, k

    !$omp parallel do private(j, row) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      row = 0.0_wp
      do j = 1, ny
        row = row + x(1:nx, j, k) * y(1:nx, j, k)
      end do
      level(k) = sum(row)
    end do
    total = sum(level)
  end subroutine dot

  !> The largest |x y| of any cell
  subroutine largest_product(x, y, largest, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: x, y
    real(wp), intent(out) :: largest
    integer :: i, j, k

    largest = 0.0_wp
    !$omp parallel do private(i, j) reduction(max:largest) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 1, ny
        do i = 1, nx
          largest = max(largest, abs(x(i, j, k) * y(i, j, k)))
        end do
      end do
    end do
  end subroutine largest_product

  !> 1 if a cell holds NaN or a value outside [low, high], else 0
  subroutine any_outside(x, low, high, outside, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: x(-2:nx+3, -2:ny+3, 0:nz+1), low, high
    real(wp), intent(out) :: outside
    integer :: i, j, k

    outside = 0.0_wp
    !$omp parallel do private(i, j) reduction(max:outside) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 1, ny
        do i = 1, nx
          outside = max(outside, merge(0.0_wp, 1.0_wp, abs(2.0_wp * x(i, j, k) - (low + high)) <= high - low))
        end do
      end do
    end do
  end subroutine any_outside
end module msys_vectors
