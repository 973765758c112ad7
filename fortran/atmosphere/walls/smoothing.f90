!> Damping of the shortest waves in the wind, by stencils that end at walls.
!>
!> A wind lies between its cell and the one `stagger` further on. `air` is 1 in air and 0 in buildings.
module msys_smoothing
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, inner
  implicit none (type, external)
  private
  public :: add_upwinding, filter_between_walls

contains

  !> The fourth-order dissipation of QUICK (Leonard 1979) along all three axes, in flux form. Needs full halos.
  !> A point is `whole` if its second difference, `bend`, reaches into no wall and beyond no side.
  subroutine add_upwinding(xm, ym, zm, sm, wind, stagger, air, mx, my, mz, per_mass, scaled_dt, change, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: stagger(3)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: wind, air, mx, my, mz, per_mass
    real(wp), intent(in) :: scaled_dt   !< s, times the strength
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: whole_x(0:nx+1), bend_x(0:nx+1), fx(0:nx), whole_y(nx, 0:1), bend_y(nx, 0:1), fy(nx, 0:1)
    real(wp), allocatable :: fz(:, :, :)
    integer :: di, dj, dk, i, j, k, done, here, next

    di = stagger(1)
    dj = stagger(2)
    dk = stagger(3)
    !$omp parallel private(whole_x, bend_x, fx, whole_y, bend_y, fy, fz, i, j, done, here, next) &
    !$omp if (worth_threads(nx, ny, nz))
    allocate(fz(nx, ny, 0:1))
    done = -1
    !$omp do schedule(static)
    do k = 1, nz - dk
      if (done /= k - 1) call upright_fluxes(nx, ny, nz, k - 1, stagger, wind, air, mz, fz(:, :, mod(k - 1, 2)))
      call upright_fluxes(nx, ny, nz, k, stagger, wind, air, mz, fz(:, :, mod(k, 2)))
      done = k
      do j = -1, ny
        here = modulo(j, 2)
        next = 1 - here
        do i = 1, nx
          whole_y(i, next) = (ym(j+1, inner) * ym(j+dj, inner)) * (air(i, j+dj, k) * air(i+di, j+dj, k+dk)) &
                             * (air(i, j+1, k) * air(i+di, j+1, k+dk)) * (air(i, j+2, k) * air(i+di, j+2, k+dk))
          bend_y(i, next) = whole_y(i, next) * ((wind(i, j+2, k) + wind(i, j, k)) - 2.0_wp * wind(i, j+1, k))
        end do
        if (j < 0) cycle
        fy(:, here) = damping(my(1:nx, j, k) + my(1+di:nx+di, j+dj, k+dk), wind(1:nx, j+1, k) - wind(1:nx, j, k), &
                              bend_y(:, next) - bend_y(:, here), whole_y(:, here), whole_y(:, next))
        if (j < 1) cycle
        do i = 0, nx + 1
          whole_x(i) = (xm(i, inner) * xm(i-1+di, inner)) * (air(i-1+di, j, k) * air(i-1+di, j+dj, k+dk)) &
                       * (air(i, j, k) * air(i, j+dj, k+dk)) * (air(i+1, j, k) * air(i+1, j+dj, k+dk))
          bend_x(i) = whole_x(i) * ((wind(i+1, j, k) + wind(i-1, j, k)) - 2.0_wp * wind(i, j, k))
        end do
        fx = damping(mx(0:nx, j, k) + mx(di:nx+di, j+dj, k+dk), wind(1:nx+1, j, k) - wind(0:nx, j, k), &
                     bend_x(1:) - bend_x(:nx), whole_x(:nx), whole_x(1:))
        do i = 1, nx
          change(i, j, k) = change(i, j, k) - scaled_dt &
            * (per_mass(i, j, k) * per_mass(i+di, j+dj, k+dk)) / (per_mass(i, j, k) + per_mass(i+di, j+dj, k+dk)) &
            * (max(xm(i, inner), real(1 - di, wp)) * max(ym(j, inner), real(1 - dj, wp))) &
            * ((fx(i) - fx(i-1)) + (fy(i, here) - fy(i, next)) + (fz(i, j, mod(k, 2)) - fz(i, j, mod(k - 1, 2))))
        end do
      end do
    end do
    !$omp end parallel
  end subroutine add_upwinding

  !> What is added to the centred flux between two points. Air that comes from beside a wall brings its own
  !> wind, as in the upstream scheme; a centred flux would pile it up before each corner.
  elemental real(wp) function damping(flow, step, third_difference, whole_behind, whole_ahead)
    real(wp), intent(in) :: flow, step, third_difference, whole_behind, whole_ahead

    damping = abs(flow) * (0.0625_wp * third_difference &
                           - 0.5_wp * (1.0_wp - merge(whole_behind, whole_ahead, flow > 0.0_wp)) * step)
  end function damping

  !> Between the levels k and k + 1
  pure subroutine upright_fluxes(nx, ny, nz, k, stagger, wind, air, mz, flux)
    integer, intent(in) :: nx, ny, nz, k, stagger(3)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: wind, air, mz
    real(wp), intent(out) :: flux(nx, ny)
    real(wp) :: low, high, both, lower, upper
    integer :: di, dj, dk, kd, ku, i, j

    di = stagger(1)
    dj = stagger(2)
    dk = stagger(3)
    kd = max(k - 1, 0)
    ku = min(k + 2, nz + 1)
    low = merge(1.0_wp, 0.0_wp, k + dk > 1 .and. k < nz)
    high = merge(1.0_wp, 0.0_wp, k + dk > 0 .and. k + 1 < nz)
    do j = 1, ny
      do i = 1, nx
        both = air(i, j, k+1) * air(i+di, j+dj, k+1)
        lower = low * both * (air(i, j, k) * air(i+di, j+dj, k)) * (air(i, j, kd+dk) * air(i+di, j+dj, kd+dk))
        upper = high * both * (air(i, j, k+dk) * air(i+di, j+dj, k+dk)) * (air(i, j, ku) * air(i+di, j+dj, ku))
        flux(i, j) = damping(mz(i, j, k) + mz(i+di, j+dj, k+dk), wind(i, j, k+1) - wind(i, j, k), &
                             upper * ((wind(i, j, ku) + wind(i, j, k)) - 2.0_wp * wind(i, j, k+1)) &
                             - lower * ((wind(i, j, k+1) + wind(i, j, kd)) - 2.0_wp * wind(i, j, k)), lower, upper)
      end do
    end do
  end subroutine upright_fluxes

  !> Shapiro's filter of 2 order + 1 points along one horizontal axis (M-SYS eq. 6.1-6.3), as repeated second
  !> differences that take none to a point which is not `live`. In place; needs full halos.
  subroutine filter_between_walls(wind, live, along_y, order, strength, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz, order
    real(wp), intent(inout) :: wind(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: live(-2:nx+3, -2:ny+3, 0:nz+1), strength
    logical, intent(in) :: along_y
    real(wp), allocatable, dimension(:, :) :: ripple, step
    integer :: ai, aj, i, j, k, n

    aj = merge(1, 0, along_y)
    ai = 1 - aj
    !$omp parallel private(ripple, step, i, j, n) if (worth_threads(nx, ny, nz))
    allocate(ripple(-2:nx+3, -2:ny+3), step(-2:nx+3, -2:ny+3))
    !$omp do
    do k = 1, nz
      ripple = wind(:, :, k)
      do n = 1, order
        do j = -2, ny + 3 - aj
          do i = -2, nx + 3 - ai
            step(i, j) = (ripple(i+ai, j+aj) - ripple(i, j)) * live(i+ai, j+aj, k) * live(i, j, k)
          end do
        end do
        do j = -2 + aj, ny + 3 - aj
          do i = -2 + ai, nx + 3 - ai
            ripple(i, j) = 0.25_wp * (step(i-ai, j-aj) - step(i, j))
          end do
        end do
      end do
      wind(1:nx, 1:ny, k) = wind(1:nx, 1:ny, k) - strength * ripple(1:nx, 1:ny)
    end do
    !$omp end parallel
  end subroutine filter_between_walls
end module msys_smoothing
