!> Shapiro's filters, along x and then along y (M-SYS eq. 6.1-6.3).
module msys_shapiro
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: apply_filter

contains

  !> Filters levels 1 to `last` in place, from index 0, where faces begin. Needs full halos.
  subroutine apply_filter(field, along_x, along_y, last, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz, last
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    !> Each point's weights of its first, second and third neighbours
    real(wp), intent(in) :: along_x(-2:nx+3, 3), along_y(-2:ny+3, 3)
    real(wp), allocatable :: half(:, :)
    integer :: i, j, k

    !$omp parallel private(half, i, j) if (worth_threads(nx, ny, nz))
    allocate(half(0:nx, -2:ny+3))
    !$omp do
    do k = 1, last
      do j = merge(1, -2, ny == 1), merge(1, ny + 3, ny == 1)
        half(0, j) = field(0, j, k)
        do i = 1, nx
          half(i, j) = field(i, j, k) &
                       + along_x(i, 1) * ((field(i+1, j, k) + field(i-1, j, k)) - 2.0_wp * field(i, j, k)) &
                       + along_x(i, 2) * ((field(i+2, j, k) + field(i-2, j, k)) - 2.0_wp * field(i, j, k)) &
                       + along_x(i, 3) * ((field(i+3, j, k) + field(i-3, j, k)) - 2.0_wp * field(i, j, k))
        end do
      end do
      if (ny == 1) then   ! nothing varies across a slice
        field(0:nx, 0, k) = half(:, 1)
        field(0:nx, 1, k) = half(:, 1)
        cycle
      end if
      field(0:nx, 0, k) = half(:, 0)
      do j = 1, ny
        do i = 0, nx
          field(i, j, k) = half(i, j) + along_y(j, 1) * ((half(i, j+1) + half(i, j-1)) - 2.0_wp * half(i, j)) &
                                      + along_y(j, 2) * ((half(i, j+2) + half(i, j-2)) - 2.0_wp * half(i, j)) &
                                      + along_y(j, 3) * ((half(i, j+3) + half(i, j-3)) - 2.0_wp * half(i, j))
        end do
      end do
    end do
    !$omp end parallel
  end subroutine apply_filter
end module msys_shapiro
