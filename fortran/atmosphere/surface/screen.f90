!> Values at the heights of a weather station.
module msys_screen
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, eta, squeeze
  use msys_similarity, only: psi_m, psi_h
  implicit none (type, external)
  private
  public :: value_at_height

contains

  !> Follows the similarity profile below the lowest centre, and is linear in ln z between the levels above it.
  subroutine value_at_height(xm, ym, zm, sm, field, at_ground, roughness, stability, height, di, dj, laminar, &
                             values, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), dimension(-2:nx+3, -2:ny+3), intent(in) :: at_ground, roughness, stability
    real(wp), intent(in) :: height   !< m above the ground
    integer, intent(in) :: di, dj    !< 1 for a wind component on the faces across that direction, else 0
    logical, intent(in) :: laminar   !< makes all profiles linear
    real(wp), intent(inout) :: values(-2:nx+3, -2:ny+3)
    real(wp) :: wanted, below, above, share, start, zeta
    integer :: i, j, k

    !$omp parallel do private(i, k, wanted, below, above, share, start, zeta) if (worth_threads(nx, ny, 8))
    do j = 1, ny
      do i = 1, nx
        wanted = min(height / sm(i, j, squeeze), zm(nz, eta))
        k = 1
        do while (k < nz .and. zm(k, eta) < wanted)
          k = k + 1
        end do
        above = 0.5_wp * (field(i, j, k) + field(i - di, j - dj, k))
        if (k > 1) then
          below = 0.5_wp * (field(i, j, k - 1) + field(i - di, j - dj, k - 1))
          share = (wanted - zm(k - 1, eta)) / (zm(k, eta) - zm(k - 1, eta))
          if (.not. laminar) share = log(wanted / zm(k - 1, eta)) / log(zm(k, eta) / zm(k - 1, eta))
        else
          below = at_ground(i, j)
          share = wanted / zm(1, eta)
          if (.not. laminar) then
            start = min(roughness(i, j) / (zm(1, eta) * sm(i, j, squeeze)), share, 0.5_wp)
            zeta = stability(i, j)
            share = integral(start, share, zeta, di + dj > 0) / integral(start, 1.0_wp, zeta, di + dj > 0)
          end if
        end if
        values(i, j) = below + share * (above - below)
      end do
    end do
  end subroutine value_at_height

  !> Of phi / z, between two heights in units of the one at which z / L is zeta
  pure real(wp) function integral(low, high, zeta, wind)
    real(wp), intent(in) :: low, high, zeta
    logical, intent(in) :: wind

    if (wind) then
      integral = log(high / low) - psi_m(zeta * high) + psi_m(zeta * low)
    else
      integral = log(high / low) - psi_h(zeta * high) + psi_h(zeta * low)
    end if
  end function integral
end module msys_screen
