!> Damps ripples of two to four cells in theta, which the filter on the wind cannot reach.
!>
!> At small Courant numbers the Smolarkiewicz scheme is all but centred, and in stratified air its limiter
!> lets horizontal ripples pass. This is the sixth-order dissipation of a fifth-order upwind scheme: it is
!> conservative, and vanishes with the wind.
module msys_ripples
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_flux_planes, only: apply_fluxes
  implicit none (type, external)
  private
  public :: damp_ripples

contains

  !> In place, on the deviation from the base. Needs full halos.
  subroutine damp_ripples(psi, base, mx, my, per_mass, along_x, along_y, dt, masked, air, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(inout) :: psi(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: base, mx, my, per_mass
    real(wp), intent(in) :: along_x(-2:nx+3), along_y(-2:ny+3)   !< strength on each face, 0 to 1
    real(wp), intent(in) :: dt
    logical, intent(in) :: masked
    real(wp), intent(in) :: air(-2:nx+3, -2:ny+3, 0:nz+1)        !< 0 in buildings, read if `masked`
    real(wp), allocatable, dimension(:, :) :: d, fx, fy, none
    integer :: i, j, k, reach

    reach = merge(0, 3, ny == 1)   ! nothing varies across a slice
    !$omp parallel private(d, fx, fy, none, i, j) if (worth_threads(nx, ny, nz))
    allocate(none(-2:nx+3, -2:ny+3), source=0.0_wp)
    allocate(d, fx, fy, source=none)
    !$omp do
    do k = 1, nz
      d(:, 1-reach:ny+reach) = psi(:, 1-reach:ny+reach, k) - base(:, 1-reach:ny+reach, k)
      do j = 1, ny
        do i = 0, nx
          fx(i, j) = along_x(i) * abs(dt * mx(i, j, k)) &
                     * ripple(d(i-2, j) - d(i+3, j), d(i-1, j) - d(i+2, j), d(i, j) - d(i+1, j))
        end do
      end do
      do j = 0, merge(ny, -1, reach > 0)
        do i = 1, nx
          fy(i, j) = along_y(j) * abs(dt * my(i, j, k)) &
                     * ripple(d(i, j-2) - d(i, j+3), d(i, j-1) - d(i, j+2), d(i, j) - d(i, j+1))
        end do
      end do
      do j = 0, merge(ny, -1, masked)
        do i = 0, nx
          fx(i, j) = fx(i, j) * product(air(i-2:i+3, j, k))
          fy(i, j) = fy(i, j) * product(air(i, j-2:j+3, k))
        end do
      end do
      d(:, 1:ny) = psi(:, 1:ny, k)
      call apply_fluxes(nx, ny, d, per_mass(:, :, k), fx, fy, none, none, psi(:, 1:ny, k))
    end do
    !$omp end parallel
  end subroutine damp_ripples

  !> From the differences across a face of the outer, middle and inner pair of cells
  pure real(wp) function ripple(outer, middle, inner)
    real(wp), value, intent(in) :: outer, middle, inner

    ripple = (outer - 5.0_wp * middle + 10.0_wp * inner) * (1.0_wp / 60.0_wp)
  end function ripple
end module msys_ripples
