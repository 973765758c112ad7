!> Horizontal statistics of one tile, level by level.
module msys_moments
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: level_moments

contains

  !> Area-weighted sums of a'^2, a'^3 and w'a', with a' the departure from the level's mean.
  !> A cell takes half from each of its two faces, so the powers of u and v are not smoothed.
  subroutine level_moments(a, mean, w, w_mean, share_x, share_y, di, dj, masked, counts, flux_counts, sums, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: share_x(nx), share_y(ny)          !< of the whole domain's width
    real(wp), intent(in) :: mean(0:nz), w_mean(0:nz)
    real(wp), intent(in) :: a(-2:nx+3, -2:ny+3, 0:nz+1), w(-2:nx+3, -2:ny+3, 0:nz+1)
    integer, intent(in) :: di, dj                             !< 1 if a lies on the x or the y faces, else 0
    logical, intent(in) :: masked
    !> 0 for the points of a, and the w faces, that buildings take; read if `masked`
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: counts, flux_counts
    real(wp), intent(inout) :: sums(0:nz, 3)                  !< the flux lies on the face above the level
    real(wp) :: second(nx), third(nx), flux(nx), half(nx), flux_half(nx), own, behind, above
    integer :: i, j, k, up

    !$omp parallel do private(i, j, up, second, third, flux, own, behind, above, half, flux_half) &
    !$omp if (worth_threads(nx, ny, nz))
    do k = 0, nz
      up = min(k + 1, nz)
      second = 0.0_wp
      third = 0.0_wp
      flux = 0.0_wp
      do j = 1, ny
        half = 0.5_wp * share_y(j)
        flux_half = half
        if (masked) then
          half = half * counts(1:nx, j, k)
          flux_half = flux_half * flux_counts(1:nx, j, k)
        end if
        do i = 1, nx
          own = a(i, j, k) - mean(k)
          behind = a(i - di, j - dj, k) - mean(k)
          above = a(i, j, up) + a(i - di, j - dj, up) - 2.0_wp * mean(up)
          second(i) = second(i) + half(i) * (own**2 + behind**2)
          third(i) = third(i) + half(i) * (own**3 + behind**3)
          flux(i) = flux(i) + 0.5_wp * flux_half(i) * (own + behind + above) * (w(i, j, k) - w_mean(k))
        end do
      end do
      sums(k, :) = [dot_product(second, share_x), dot_product(third, share_x), dot_product(flux, share_x)]
    end do
  end subroutine level_moments
end module msys_moments
