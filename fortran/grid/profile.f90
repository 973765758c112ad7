!> Fields that follow from the altitude of the cells, halos included.
module msys_profile
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, width, eta, eta_face, squeeze
  implicit none (type, external)
  private
  public :: sample_profile, inverse_mass

contains

  !> Interpolates an evenly spaced table of altitude to the centres. Ghost levels repeat their neighbours.
  subroutine sample_profile(xm, ym, zm, sm, table, lowest, spacing, field, nx, ny, nz, entries)
    include "geometry.inc"
    integer, intent(in) :: entries
    real(wp), intent(in) :: table(entries)
    real(wp), intent(in) :: lowest, spacing   !< m, of the table's altitudes
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: top, depth, place
    integer :: i, j, k, n

    top = zm(nz, eta_face)
    !$omp parallel do private(i, j, n, depth, place) if (worth_threads(nx, ny, nz))
    do k = 0, nz + 1
      depth = top - zm(min(max(k, 1), nz), eta)
      do j = -2, ny + 3
        do i = -2, nx + 3
          place = (top - depth * sm(i, j, squeeze) - lowest) / spacing
          n = min(max(int(place), 0), entries - 2)
          field(i, j, k) = table(n + 1) + (place - n) * (table(n + 2) - table(n + 1))
        end do
      end do
    end do
  end subroutine sample_profile

  subroutine inverse_mass(xm, ym, zm, sm, rho, per_mass, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: rho(-2:nx+3, -2:ny+3, 0:nz+1)           !< kg/m3
    real(wp), intent(inout) :: per_mass(-2:nx+3, -2:ny+3, 0:nz+1)   !< 1/kg
    integer :: j, k

    !$omp parallel do private(j) if (worth_threads(nx, ny, nz))
    do k = 0, nz + 1
      do j = -2, ny + 3
        per_mass(:, j, k) = 1.0_wp / (rho(:, j, k) * xm(:, width) * ym(j, width) * zm(k, width) * sm(:, j, squeeze))
      end do
    end do
  end subroutine inverse_mass
end module msys_profile
