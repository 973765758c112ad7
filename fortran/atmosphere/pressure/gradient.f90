!> The gradient of the dynamic pressure on the terrain-following grid (M-SYS eq. B.15).
module msys_gradient
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, centre_difference, per_gap, decay, per_squeeze, slope_u, slope_v
  implicit none (type, external)
  private
  public :: add_gradient

contains

  !> (u, v, w) = factor * grad(p), added to what they hold if `accumulate`; u from i = 0, v from j = 0.
  !> Needs a halo of 1, which has no gradient across open sides.
  !>
  !> The lowest level takes a one-sided dp/dz. That keeps the force on a slope consistent, at the price
  !> of a pressure operator that is not quite symmetric.
  subroutine add_gradient(xm, ym, zm, sm, sloping, p, factor, accumulate, u, v, w, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: sloping, accumulate
    real(wp), intent(in) :: p(-2:nx+3, -2:ny+3, 0:nz+1), factor
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w
    real(wp) :: rise(0:nx+1, 0:1), half_rise
    integer :: i, j, k, kd, ku, here, ahead

    !$omp parallel do private(rise, half_rise, i, j, kd, ku, here, ahead) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      kd = max(k - 1, 1)
      ku = min(k + 1, nz)
      half_rise = 0.5_wp * factor * zm(k, decay) * centre_difference(zm, nz, k)
      do j = -1, ny
        here = modulo(j, 2)
        ahead = 1 - here
        if (sloping) then
          rise(:, ahead) = half_rise * (p(0:nx+1, j+1, ku) - p(0:nx+1, j+1, kd)) * sm(0:nx+1, j+1, per_squeeze)
        end if
        if (j < 0) cycle
        if (.not. accumulate) then
          u(0:nx, j, k) = 0.0_wp
          v(0:nx, j, k) = 0.0_wp
          w(0:nx, j, k) = 0.0_wp
        end if
        do i = 1, nx
          v(i, j, k) = v(i, j, k) + factor * ym(j, per_gap) * (p(i, j+1, k) - p(i, j, k))
        end do
        if (sloping) v(1:nx, j, k) = v(1:nx, j, k) - sm(1:nx, j, slope_v) * (rise(1:nx, here) + rise(1:nx, ahead))
        if (j < 1) cycle
        do i = 0, nx
          u(i, j, k) = u(i, j, k) + factor * xm(i, per_gap) * (p(i+1, j, k) - p(i, j, k))
        end do
        if (sloping) u(0:nx, j, k) = u(0:nx, j, k) - sm(0:nx, j, slope_u) * (rise(0:nx, here) + rise(1:nx+1, here))
        if (k == nz) cycle
        do i = 1, nx
          w(i, j, k) = w(i, j, k) + factor * zm(k, per_gap) * sm(i, j, per_squeeze) * (p(i, j, k+1) - p(i, j, k))
        end do
      end do
    end do
  end subroutine add_gradient
end module msys_gradient
