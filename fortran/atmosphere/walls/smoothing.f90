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
  subroutine add_upwinding(xm, ym, zm, sm, wind, stagger, air, mx, my, mz, per_mass, scaled_dt, change, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: stagger(3)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: wind, air, mx, my, mz, per_mass
    real(wp), intent(in) :: scaled_dt   !< s, times the strength
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), dimension(0:nx+1) :: bend_x, fx, a, b
    real(wp), allocatable :: bend_y(:, :), bend_z(:, :, :), fy(:, :)
    integer :: di, dj, dk, i, j, k, n, done

    di = stagger(1)
    dj = stagger(2)
    dk = stagger(3)
    !$omp parallel private(bend_x, bend_y, bend_z, fx, fy, a, b, i, j, n, done) if (worth_threads(nx, ny, nz))
    allocate(bend_y(nx, 0:ny+1), fy(nx, 0:ny), bend_z(nx, ny, 0:2))
    done = -2
    !$omp do schedule(static)
    do k = 1, nz - dk
      do n = max(k - 1, done + 1), k + 1
        call upright_bends(nx, ny, nz, n, stagger, wind, air, bend_z(:, :, mod(n, 3)))
      end do
      done = k + 1
      do j = 0, ny + 1
        do i = 1, nx
          bend_y(i, j) = ((wind(i, j+1, k) + wind(i, j-1, k)) - 2.0_wp * wind(i, j, k)) &
            * (ym(j, inner) * ym(j-1+dj, inner)) &
            * (air(i, j-1+dj, k) * air(i, j+1, k)) * (air(i+di, j-1+dj, k+dk) * air(i+di, j+1, k+dk)) &
            * (air(i, j, k) * air(i+di, j, k+dk))
        end do
      end do
      do j = 0, ny
        fy(:, j) = abs(my(1:nx, j, k) + my(1+di:nx+di, j+dj, k+dk)) * (bend_y(:, j+1) - bend_y(:, j))
      end do
      do j = 1, ny
        do i = 0, nx + 1
          bend_x(i) = ((wind(i+1, j, k) + wind(i-1, j, k)) - 2.0_wp * wind(i, j, k)) &
            * (xm(i, inner) * xm(i-1+di, inner)) &
            * (air(i-1+di, j, k) * air(i+1, j, k)) * (air(i-1+di, j+dj, k+dk) * air(i+1, j+dj, k+dk)) &
            * (air(i, j, k) * air(i, j+dj, k+dk))
        end do
        fx(0:nx) = abs(mx(0:nx, j, k) + mx(di:nx+di, j+dj, k+dk)) * (bend_x(1:nx+1) - bend_x(0:nx))
        a(1:nx) = abs(mz(1:nx, j, k) + mz(1+di:nx+di, j+dj, k+dk)) &
                  * (bend_z(:, j, mod(k + 1, 3)) - bend_z(:, j, mod(k, 3)))
        b(1:nx) = abs(mz(1:nx, j, k-1) + mz(1+di:nx+di, j+dj, k-1+dk)) &
                  * (bend_z(:, j, mod(k, 3)) - bend_z(:, j, mod(k - 1, 3)))
        do i = 1, nx
          change(i, j, k) = change(i, j, k) - (scaled_dt / 16.0_wp) &
            * (per_mass(i, j, k) * per_mass(i+di, j+dj, k+dk)) / (per_mass(i, j, k) + per_mass(i+di, j+dj, k+dk)) &
            * (merge(xm(i, inner), 1.0_wp, di == 1) * merge(ym(j, inner), 1.0_wp, dj == 1)) &
            * ((fx(i) - fx(i-1)) + (fy(i, j) - fy(i, j-1)) + (a(i) - b(i)))
        end do
      end do
    end do
    !$omp end parallel
  end subroutine add_upwinding

  !> Second differences along z; none where they would reach into the ground, the lid or a building.
  pure subroutine upright_bends(nx, ny, nz, k, stagger, wind, air, bend)
    integer, intent(in) :: nx, ny, nz, k, stagger(3)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: wind, air
    real(wp), intent(out) :: bend(nx, ny)
    integer :: di, dj, low, i, j

    di = stagger(1)
    dj = stagger(2)
    low = k - 1 + stagger(3)
    if (low < 1 .or. k >= nz) then
      bend = 0.0_wp
      return
    end if
    do j = 1, ny
      do i = 1, nx
        bend(i, j) = ((wind(i, j, k+1) + wind(i, j, k-1)) - 2.0_wp * wind(i, j, k)) &
          * (air(i, j, low) * air(i, j, k+1)) * (air(i+di, j+dj, low) * air(i+di, j+dj, k+1)) &
          * (air(i, j, k) * air(i+di, j+dj, k))
      end do
    end do
  end subroutine upright_bends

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
