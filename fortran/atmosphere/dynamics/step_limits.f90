!> The fastest rates, in 1/s, that a time step has to resolve (M-SYS eq. B.8, B.9).
module msys_step_limits
  use msys_constants, only: wp, gravity
  use msys_geometry, only: worth_threads, per_width, per_gap, resolved, per_squeeze
  implicit none (type, external)
  private
  public :: outflow_rate, diffusion_rate, buoyancy_rate

contains

  !> The share of its air that a cell loses in a second: the largest, and each level's sum, which shows NaN.
  subroutine outflow_rate(mx, my, mz, per_mass, rate, sums, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: mx, my, mz, per_mass
    real(wp), intent(out) :: rate, sums(nz)
    real(wp) :: own, largest(nx), total(nx)
    integer :: i, j, k

    rate = 0.0_wp
    !$omp parallel do private(i, j, own, largest, total) reduction(max:rate) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      largest = 0.0_wp
      total = 0.0_wp
      do j = 1, ny
        do i = 1, nx
          own = 0.5_wp * per_mass(i, j, k) * ((leaving(mx(i, j, k)) + leaving(-mx(i-1, j, k))) &
                                            + (leaving(my(i, j, k)) + leaving(-my(i, j-1, k))) &
                                            + (leaving(mz(i, j, k)) + leaving(-mz(i, j, k-1))))
          largest(i) = max(largest(i), own)
          total(i) = total(i) + own
        end do
      end do
      rate = max(rate, maxval(largest))
      sums(k) = sum(total)
    end do
  end subroutine outflow_rate

  !> Twice the positive part; max() would drop a NaN.
  pure real(wp) function leaving(flux)
    real(wp), value, intent(in) :: flux

    leaving = flux + abs(flux)
  end function leaving

  !> The largest sum of K / spacing**2 over the directions that are stepped explicitly
  subroutine diffusion_rate(xm, ym, zm, sm, k_momentum, k_scalar, spread, vertical, rate, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: k_momentum, k_scalar
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)
    real(wp), intent(in) :: vertical   !< 1 if the vertical counts, else 0
    real(wp), intent(out) :: rate
    integer :: i, j, k

    rate = 0.0_wp
    !$omp parallel do private(i, j) reduction(max:rate) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 1, ny
        do i = 1, nx
          rate = max(rate, 0.5_wp * max(k_momentum(i, j, k) + k_momentum(i, j, k-1), &
                                        k_scalar(i, j, k) + k_scalar(i, j, k-1)) &
                           * (horizontal_ratio(spread(i, j), zm(k, per_width)) &
                              * (xm(i, resolved) * xm(i, per_width)**2 + ym(j, resolved) * ym(j, per_width)**2) &
                              + vertical * (zm(k, per_width) * sm(i, j, per_squeeze))**2))
        end do
      end do
    end do
  end subroutine diffusion_rate

  !> The largest buoyancy frequency, or growth rate in unstable air
  subroutine buoyancy_rate(xm, ym, zm, sm, theta_v, rate, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: theta_v(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(out) :: rate
    real(wp) :: steepest
    integer :: i, j, k

    rate = 0.0_wp
    !$omp parallel do private(i, j, steepest) reduction(max:rate) if (worth_threads(nx, ny, nz))
    do k = 1, nz - 1
      steepest = 0.0_wp
      do j = 1, ny
        do i = 1, nx
          steepest = max(steepest, abs(theta_v(i, j, k+1) - theta_v(i, j, k)) * sm(i, j, per_squeeze) &
                                   / theta_v(i, j, k))
        end do
      end do
      rate = max(rate, sqrt(gravity * steepest * zm(k, per_gap)))
    end do
  end subroutine buoyancy_rate

  include "horizontal_ratio.inc"
end module msys_step_limits
