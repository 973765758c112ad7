!> Horizontal means of the closure's vertical fluxes.
module msys_subgrid_flux
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, per_gap, per_squeeze
  implicit none (type, external)
  private
  public :: gradient_flux

contains

  !> Area-weighted sums of -K da/dz on the faces between levels; for u and v, with the shear of w too.
  !> The slopes of the levels are left out.
  subroutine gradient_flux(xm, ym, zm, sm, a, w, exchange, share_x, share_y, di, dj, sums, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: a(-2:nx+3, -2:ny+3, 0:nz+1), w(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: exchange(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s, on the w faces
    real(wp), intent(in) :: share_x(nx), share_y(ny)             !< of the whole domain's width
    integer, intent(in) :: di, dj                                !< 1 if a lies on the x or the y faces, else 0
    real(wp), intent(inout) :: sums(0:nz)
    real(wp) :: row(nx), rise, ahead, behind
    integer :: i, j, k

    !$omp parallel do private(i, j, row, rise, ahead, behind) if (worth_threads(nx, ny, nz))
    do k = 1, nz - 1
      row = 0.0_wp
      do j = 1, ny
        do i = 1, nx
          rise = (a(i, j, k+1) - a(i, j, k) + a(i-di, j-dj, k+1) - a(i-di, j-dj, k)) &
                 * zm(k, per_gap) * sm(i, j, per_squeeze)
          ahead = (w(i+di, j+dj, k) - w(i, j, k)) * (di * xm(i, per_gap) + dj * ym(j, per_gap))
          behind = (w(i, j, k) - w(i-di, j-dj, k)) * (di * xm(i-1, per_gap) + dj * ym(j-1, per_gap))
          row(i) = row(i) - 0.5_wp * share_y(j) * exchange(i, j, k) * (rise + ahead + behind)
        end do
      end do
      sums(k) = dot_product(row, share_x)
    end do
  end subroutine gradient_flux
end module msys_subgrid_flux
