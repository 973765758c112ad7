!> Carries off the divergence that the pressure iteration leaves among buildings, through the air alone.
module msys_remainder
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, width, per_gap, squeeze_u, squeeze_v
  implicit none (type, external)
  private
  public :: drain_covered, sum_columns, spread_above_roofs

contains

  !> Each link hands a share of its donor's surplus to its receiver. Donors come farthest first.
  subroutine drain_covered(surplus, donor, receiver, share, flux, cells, links)
    integer, intent(in) :: cells, links, donor(links), receiver(links)
    real(wp), intent(inout) :: surplus(0:cells-1), flux(links)   !< kg/s
    real(wp), intent(in) :: share(links)
    integer :: m

    do m = 1, links
      flux(m) = share(m) * surplus(donor(m))
      surplus(receiver(m)) = surplus(receiver(m)) + flux(m)
    end do
  end subroutine drain_covered

  subroutine sum_columns(field, total, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: total(-2:nx+3, -2:ny+3)
    integer :: j, k

    !$omp parallel do private(k) if (worth_threads(nx, ny, nz))
    do j = 1, ny
      total(1:nx, j) = 0.0_wp
      do k = 1, nz
        total(1:nx, j) = total(1:nx, j) + field(1:nx, j, k)
      end do
    end do
  end subroutine sum_columns

  !> Adds the downhill flow of p (kg/s) evenly to the levels from `first` up, which hold no building.
  subroutine spread_above_roofs(xm, ym, zm, sm, p, first, rho, u, v, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: first
    real(wp), intent(in) :: p(-2:nx+3, -2:ny+3), rho(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v
    real(wp) :: twice
    integer :: i, j, k

    twice = 2.0_wp / sum(zm(first:nz, width))
    !$omp parallel do private(i, j) if (worth_threads(nx, ny, nz))
    do k = first, nz
      do j = 0, ny
        do i = 0, nx
          u(i, j, k) = u(i, j, k) - twice * (p(i+1, j) - p(i, j)) * xm(i, per_gap) &
                                    / ((rho(i, j, k) + rho(i+1, j, k)) * sm(i, j, squeeze_u))
          v(i, j, k) = v(i, j, k) - twice * (p(i, j+1) - p(i, j)) * ym(j, per_gap) &
                                    / ((rho(i, j, k) + rho(i, j+1, k)) * sm(i, j, squeeze_v))
        end do
      end do
    end do
  end subroutine spread_above_roofs
end module msys_remainder
