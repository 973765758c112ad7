!> Mass fluxes through the faces, and the anelastic constraint on them (M-SYS eq. 2.15, B.25, B.26).
module msys_mass_flux
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, strip_count, strip_rows, width, resolved, decay_face, squeeze_u, &
                           squeeze_v, slope_u, slope_v
  implicit none (type, external)
  private
  public :: mass_fluxes, convergence, balance_columns

contains

  !> In kg/s, halos included. Also sets w on the ground, where the wind follows the slope (eq. B.37).
  subroutine mass_fluxes(xm, ym, zm, sm, sloping, cyclic_z, u, v, w, rho, frame, mx, my, mz, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: sloping, cyclic_z
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, rho
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: w, mx, my, mz
    real(wp), intent(in) :: frame(2)   !< m/s, at which the grid moves
    integer :: j, k

    !$omp parallel do private(j) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = -2, ny + 2
        call x_flux(xm, ym, zm, sm, nx, ny, nz, -2, nx + 2, j, k, u, rho, frame(1), mx(:, j, k))
        call y_flux(xm, ym, zm, sm, nx, ny, nz, -2, nx + 2, j, k, v, rho, frame(2), my(:, j, k))
        if (j == -2 .or. (k == nz .and. .not. cyclic_z)) cycle
        call z_flux(xm, ym, zm, sm, nx, ny, nz, -1, nx + 2, j, k, sloping, u, v, w, rho, mz(:, j, k))
      end do
    end do
    if (cyclic_z) then
      mz(:, :, 0) = mz(:, :, nz)
    else
      do j = -1, ny + 2
        call along_slope(sm, nx, ny, -1, nx + 2, j, 1.0_wp, u(:, :, 1), u(:, :, 1), v(:, :, 1), v(:, :, 1), w(:, j, 0))
      end do
    end if
  end subroutine mass_fluxes

  !> The net inflow of each cell in kg/s. Reads u from i = 0 and v from j = 0, and no other halo.
  subroutine convergence(xm, ym, zm, sm, sloping, u, v, w, rho, sign, inflow, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: sloping
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w, rho
    real(wp), intent(in) :: sign   !< a factor on the result
    real(wp), intent(inout) :: inflow(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), allocatable :: below(:, :)
    real(wp) :: fx(-2:nx+3), fy(-2:nx+3, 0:1), above(-2:nx+3)
    integer :: strips, strip, j0, j1, i, j, k

    strips = strip_count(nx, ny)
    !$omp parallel do private(below, fx, fy, above, j0, j1, i, j, k) if (worth_threads(nx, ny, nz))
    do strip = 1, strips
      call strip_rows(strip, strips, ny, j0, j1)
      allocate(below(nx, j0:j1), source=0.0_wp)
      do k = 1, nz
        above = 0.0_wp
        do j = j0 - 1, j1
          call y_flux(xm, ym, zm, sm, nx, ny, nz, 1, nx, j, k, v, rho, 0.0_wp, fy(:, mod(j, 2)))
          if (j < j0) cycle
          call x_flux(xm, ym, zm, sm, nx, ny, nz, 0, nx, j, k, u, rho, 0.0_wp, fx)
          if (k < nz) call z_flux(xm, ym, zm, sm, nx, ny, nz, 1, nx, j, k, sloping, u, v, w, rho, above)
          do i = 1, nx
            inflow(i, j, k) = sign * ((fx(i-1) - fx(i)) + (fy(i, mod(j - 1, 2)) - fy(i, mod(j, 2))) &
                                      + (below(i, j) - above(i)))
            below(i, j) = above(i)
          end do
        end do
      end do
      deallocate(below)
    end do
  end subroutine convergence

  !> Sets w from the ground up so that no cell gains or loses air (eq. 2.26).
  subroutine balance_columns(xm, ym, zm, sm, u, v, w, rho, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, rho
    real(wp), intent(inout) :: w(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), dimension(-2:nx+3) :: fx, south, north, following, up
    integer :: i, j, k

    !$omp parallel do private(fx, south, north, following, up, i, k) if (worth_threads(nx, ny, nz))
    do j = 1, ny
      up = 0.0_wp
      do k = 1, nz - 1
        call x_flux(xm, ym, zm, sm, nx, ny, nz, 0, nx, j, k, u, rho, 0.0_wp, fx)
        call y_flux(xm, ym, zm, sm, nx, ny, nz, 1, nx, j - 1, k, v, rho, 0.0_wp, south)
        call y_flux(xm, ym, zm, sm, nx, ny, nz, 1, nx, j, k, v, rho, 0.0_wp, north)
        call along_slope(sm, nx, ny, 1, nx, j, zm(k, decay_face), u(:, :, k), u(:, :, k+1), v(:, :, k), &
                         v(:, :, k+1), following)
        do i = 1, nx
          up(i) = up(i) + ((fx(i-1) - fx(i)) + (south(i) - north(i)))
          w(i, j, k) = following(i) + 2.0_wp * up(i) / ((rho(i, j, k) + rho(i, j, k+1)) * xm(i, width) * ym(j, width))
        end do
      end do
    end do
  end subroutine balance_columns

  pure subroutine x_flux(xm, ym, zm, sm, nx, ny, nz, first, last, j, k, u, rho, frame, flux)
    include "geometry.inc"
    integer, intent(in) :: first, last, j, k
    real(wp), intent(in) :: u(-2:nx+3, -2:ny+3, 0:nz+1), rho(-2:nx+3, -2:ny+3, 0:nz+1), frame
    real(wp), intent(inout) :: flux(-2:nx+3)
    real(wp) :: half_area
    integer :: i

    half_area = 0.5_wp * ym(j, width) * zm(k, width) * xm(1, resolved)
    do i = first, last
      flux(i) = half_area * sm(i, j, squeeze_u) * (rho(i, j, k) + rho(i+1, j, k)) * (u(i, j, k) - frame)
    end do
  end subroutine x_flux

  pure subroutine y_flux(xm, ym, zm, sm, nx, ny, nz, first, last, j, k, v, rho, frame, flux)
    include "geometry.inc"
    integer, intent(in) :: first, last, j, k
    real(wp), intent(in) :: v(-2:nx+3, -2:ny+3, 0:nz+1), rho(-2:nx+3, -2:ny+3, 0:nz+1), frame
    real(wp), intent(inout) :: flux(-2:nx+3)
    real(wp) :: half_depth
    integer :: i

    half_depth = 0.5_wp * zm(k, width) * ym(1, resolved)
    do i = first, last
      flux(i) = half_depth * xm(i, width) * sm(i, j, squeeze_v) * (rho(i, j, k) + rho(i, j+1, k)) * (v(i, j, k) - frame)
    end do
  end subroutine y_flux

  pure subroutine z_flux(xm, ym, zm, sm, nx, ny, nz, first, last, j, k, sloping, u, v, w, rho, flux)
    include "geometry.inc"
    integer, intent(in) :: first, last, j, k
    logical, intent(in) :: sloping
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w, rho
    real(wp), intent(inout) :: flux(-2:nx+3)
    integer :: i

    if (sloping) then
      call along_slope(sm, nx, ny, first, last, j, zm(k, decay_face), u(:, :, k), u(:, :, k+1), v(:, :, k), &
                       v(:, :, k+1), flux)
    end if
    do i = first, last
      flux(i) = 0.5_wp * ym(j, width) * xm(i, width) * (rho(i, j, k) + rho(i, j, k+1)) &
                * (w(i, j, k) - merge(flux(i), 0.0_wp, sloping))
    end do
  end subroutine z_flux

  !> The w of a wind that runs along a w face. Each slope goes with the wind on its own face, so
  !> that a uniform wind has no divergence above the ground.
  pure subroutine along_slope(sm, nx, ny, first, last, j, decayed, u, u_above, v, v_above, w)
    integer, intent(in) :: nx, ny, first, last, j
    real(wp), intent(in) :: sm(-2:nx+3, -2:ny+3, 8), decayed
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: u, u_above, v, v_above
    real(wp), intent(inout) :: w(-2:nx+3)
    integer :: i

    do i = first, last
      w(i) = 0.25_wp * decayed * ((sm(i, j, slope_u) * (u(i, j) + u_above(i, j)) &
                                 + sm(i-1, j, slope_u) * (u(i-1, j) + u_above(i-1, j))) &
                                + (sm(i, j, slope_v) * (v(i, j) + v_above(i, j)) &
                                 + sm(i, j-1, slope_v) * (v(i, j-1) + v_above(i, j-1))))
    end do
  end subroutine along_slope
end module msys_mass_flux
