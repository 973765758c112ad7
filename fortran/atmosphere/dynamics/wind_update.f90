!> Adds a step's change to the wind, with the implicit parts of vertical diffusion and of the absorbing
!> layer (M-SYS section 6.3.1, eq. 7.22).
!>
!> The change already holds the whole stress at the old time, so the solve is for the change itself,
!> and a steady state does not depend on the step.
module msys_wind_update
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, first_face, width, per_width, per_gap, decay, &
                           decay_face, squeeze, per_squeeze, slope_x, slope_y
  use msys_tridiagonal, only: solve_exchange
  implicit none (type, external)
  private
  public :: update_explicitly, update_implicitly

contains

  subroutine update_explicitly(xm, ym, zm, sm, cyclic_z, du, dv, dw, damping, geostrophic, dt, u, v, w, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: cyclic_z
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv, dw
    real(wp), intent(in) :: damping(0:nz+1, 2)       !< 1/s, at the centres and on the w faces
    real(wp), intent(in) :: geostrophic(0:nz+1, 2)   !< m/s
    real(wp), intent(in) :: dt
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w
    real(wp) :: kept(2), pull(2)
    integer :: i0, j0, k

    i0 = first_face(xm, nx)
    j0 = first_face(ym, ny)
    !$omp parallel do private(kept, pull) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      kept = 1.0_wp / (1.0_wp + dt * damping(k, :))
      pull = dt * damping(k, 1) * geostrophic(k, :)
      u(i0:nx, 1:ny, k) = (u(i0:nx, 1:ny, k) + du(i0:nx, 1:ny, k) + pull(1)) * kept(1)
      v(1:nx, j0:ny, k) = (v(1:nx, j0:ny, k) + dv(1:nx, j0:ny, k) + pull(2)) * kept(1)
      if (k < nz .or. cyclic_z) w(1:nx, 1:ny, k) = (w(1:nx, 1:ny, k) + dw(1:nx, 1:ny, k)) * kept(2)
    end do
  end subroutine update_explicitly

  subroutine update_implicitly(xm, ym, zm, sm, du, dv, dw, rho, k_face, spread, drag, fixed_lid, damping, &
                               geostrophic, dt, u, v, w, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv, dw, rho, k_face
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: spread, drag
    logical, intent(in) :: fixed_lid   !< whether the lid holds the geostrophic wind
    real(wp), intent(in) :: damping(0:nz+1, 2), geostrophic(0:nz+1, 2), dt
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w
    real(wp), allocatable :: work(:, :)
    integer :: j

    !$omp parallel private(work) if (worth_threads(nx, ny, nz))
    allocate(work((nx + 1) * nz, 3))
    !$omp do
    do j = first_face(ym, ny), ny
      call horizontal_row(xm, ym, zm, sm, nx, ny, nz, 1, j, 0, 1, dv, rho, k_face, spread, drag, fixed_lid, &
                          damping(:, 1), geostrophic(:, 2), dt, v, work(:, 1), work(:, 2), work(:, 3))
      if (j < 1) cycle
      call horizontal_row(xm, ym, zm, sm, nx, ny, nz, first_face(xm, nx), j, 1, 0, du, rho, k_face, spread, drag, &
                          fixed_lid, damping(:, 1), geostrophic(:, 1), dt, u, work(:, 1), work(:, 2), work(:, 3))
      call vertical_row(xm, ym, zm, sm, nx, ny, nz, j, dw, rho, k_face, damping(:, 2), dt, w, &
                        work(:, 1), work(:, 2), work(:, 3))
    end do
    !$omp end parallel
  end subroutine update_implicitly

  !> Half of an exchange (Crank-Nicolson), and more where half would let thin layers oscillate.
  pure real(wp) function implicit_part(exchange, mass)
    real(wp), intent(in) :: exchange, mass

    implicit_part = exchange - 0.5_wp * min(exchange, mass)
  end function implicit_part

  !> u or v, which lies between the cells (i, j) and (i + di, j + dj)
  pure subroutine horizontal_row(xm, ym, zm, sm, nx, ny, nz, i0, j, di, dj, change, rho, k_face, spread, drag, &
                                 fixed_lid, damping, geostrophic, dt, wind, own, link, x)
    include "geometry.inc"
    integer, intent(in) :: i0, j, di, dj
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: change, rho, k_face
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: spread, drag
    logical, intent(in) :: fixed_lid
    real(wp), intent(in) :: damping(0:nz+1), geostrophic(0:nz+1), dt
    real(wp), intent(inout) :: wind(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout), dimension(i0:nx, nz) :: own, link, x
    real(wp) :: squeezed(i0:nx), per_squeezed(i0:nx), steepness(i0:nx), density, mass, exchange
    integer :: i, k, jn

    jn = j + dj
    do i = i0, nx
      squeezed(i) = 0.5_wp * (sm(i, j, squeeze) + sm(i+di, jn, squeeze))
      per_squeezed(i) = 0.5_wp * (sm(i, j, per_squeeze) + sm(i+di, jn, per_squeeze))
      steepness(i) = (sm(i, j, slope_x)**2 + sm(i, j, slope_y)**2) &
                     + (sm(i+di, jn, slope_x)**2 + sm(i+di, jn, slope_y)**2)
    end do
    ! The solve only shapes the change, so one density serves a cell and the face above it.
    do k = 1, nz
      do i = i0, nx
        density = 0.5_wp * (rho(i, j, k) + rho(i+di, jn, k))
        mass = density * squeezed(i) * zm(k, width)
        exchange = 0.5_wp * dt * zm(k, per_gap) * density * (k_face(i, j, k) + k_face(i+di, jn, k)) * per_squeezed(i)
        link(i, k) = implicit_part(exchange, mass) &
                     + exchange * steepness(i) * zm(k, decay_face)**2 * horizontal_ratio(spread(i, j), zm(k, per_gap))
        own(i, k) = mass * (1.0_wp + dt * damping(k))
        x(i, k) = mass * (change(i, j, k) + dt * damping(k) * (geostrophic(k) - wind(i, j, k)))
      end do
    end do
    do i = i0, nx
      exchange = 0.25_wp * dt * (rho(i, j, 1) + rho(i+di, jn, 1)) * (drag(i, j) + drag(i+di, jn))
      own(i, 1) = own(i, 1) + implicit_part(exchange, own(i, 1))
    end do
    if (fixed_lid) own(:, nz) = own(:, nz) + 2.0_wp * link(:, nz)
    call solve_exchange(nx + 1 - i0, nz, own, link, x)
    do k = 1, nz
      wind(i0:nx, j, k) = wind(i0:nx, j, k) + x(:, k)
    end do
  end subroutine horizontal_row

  pure subroutine vertical_row(xm, ym, zm, sm, nx, ny, nz, j, change, rho, k_face, damping, dt, w, own, link, x)
    include "geometry.inc"
    integer, intent(in) :: j
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: change, rho, k_face
    real(wp), intent(in) :: damping(0:nz+1), dt
    real(wp), intent(inout) :: w(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: own(nx, nz - 1), link(nx, 0:nz - 1), x(nx, nz - 1)
    real(wp) :: mass, exchange
    integer :: i, k

    do k = 1, nz
      do i = 1, nx
        exchange = dt * zm(k, per_width) * rho(i, j, k) * (k_face(i, j, k-1) + k_face(i, j, k)) * sm(i, j, per_squeeze)
        link(i, k-1) = implicit_part(exchange, rho(i, j, k) * sm(i, j, squeeze) * zm(k, width)) &
                       + exchange * zm(k, decay)**2 * (sm(i, j, slope_x)**2 + sm(i, j, slope_y)**2)
      end do
      if (k == nz) exit
      do i = 1, nx
        mass = 0.25_wp * (zm(k, width) + zm(k+1, width)) * (rho(i, j, k) + rho(i, j, k+1)) * sm(i, j, squeeze)
        own(i, k) = mass * (1.0_wp + dt * damping(k))
        x(i, k) = mass * (change(i, j, k) - dt * damping(k) * w(i, j, k))
      end do
    end do
    own(:, 1) = own(:, 1) + link(:, 0)
    own(:, nz-1) = own(:, nz-1) + link(:, nz-1)
    call solve_exchange(nx, nz - 1, own, link(:, 1:), x)
    do k = 1, nz - 1
      w(1:nx, j, k) = w(1:nx, j, k) + x(:, k)
    end do
  end subroutine vertical_row

  include "horizontal_ratio.inc"
end module msys_wind_update
