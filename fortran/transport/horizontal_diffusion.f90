!> Truly horizontal diffusion of a scalar, forward in time (M-SYS eq. 3.6, 3.8).
!>
!> Over terrain the part K slope**2 d/dz is stiff in thin layers, and is left to vertical_diffusion.
!> The remaining cross terms could empty a cell, so outflow is limited to the cell's content.
module msys_horizontal_diffusion
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, strip_count, strip_rows, centre_difference, width, &
                           per_width, per_gap, decay, decay_face, per_squeeze, squeeze_u, squeeze_v, slope_u, &
                           slope_v, slope_x, slope_y
  use msys_flux_planes, only: apply_fluxes, nearly_all, negligible
  implicit none (type, external)
  private
  public :: diffuse_horizontally

contains

  !> Needs halos of 2 over terrain, else of 1.
  subroutine diffuse_horizontally(xm, ym, zm, sm, sloping, psi, base, base_weight, rho, per_mass, k_face, spread, &
                                  scaled_dt, upright, new, escaped, masked, air, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: sloping
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: psi, rho, per_mass
    !> Varies with altitude alone, so it has no horizontal flux; taking it out spares its truncation error.
    real(wp), intent(in) :: base(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: base_weight                            !< 1, or 0 where there is no base
    real(wp), intent(in) :: k_face(-2:nx+3, -2:ny+3, 0:nz+1)       !< m2/s, vertical coefficient on the w faces
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)               !< m, see horizontal_ratio
    real(wp), intent(in) :: scaled_dt                              !< s, times any factor on the coefficient
    logical, intent(in) :: upright                                 !< on level ground: diffuse between levels too
    real(wp), intent(inout) :: new(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: escaped(-2:nx+3, -2:ny+3)           !< ghost columns sum the amounts they receive
    logical, intent(in) :: masked
    real(wp), intent(in) :: air(-2:nx+3, -2:ny+3, 0:nz+1)          !< 0 in buildings, read if `masked`
    real(wp), allocatable, dimension(:, :) :: mixing, rise
    real(wp), allocatable, dimension(:, :, :) :: phi, fx, fy, fz, share
    integer :: strips, strip, j0, j1, lo, hi, k, kd, ku, e

    e = merge(1, 0, sloping)
    strips = strip_count(nx, ny)
    !$omp parallel do private(mixing, rise, phi, fx, fy, fz, share, j0, j1, lo, hi, k, kd, ku) &
    !$omp if (worth_threads(nx, ny, nz))
    do strip = 1, strips
      call strip_rows(strip, strips, ny, j0, j1)
      lo = j0 - 3
      hi = j1 + 3
      allocate(mixing(-2:nx+3, lo:hi), rise(-2:nx+3, lo:hi), source=0.0_wp)
      allocate(phi(-2:nx+3, lo:hi, 0:2), fz(-2:nx+3, lo:hi, 0:2), fx(-2:nx+3, lo:hi, 0:1), &
               fy(-2:nx+3, lo:hi, 0:1), share(-2:nx+3, lo:hi, 0:1), source=0.0_wp)
      if (sloping) phi(:, :, 1) = psi(:, lo:hi, 1) - base_weight * base(:, lo:hi, 1)

      do k = 1, nz + e
        kd = max(k - 1, 1)
        ku = min(k + 1, nz)
        if (k <= nz) call mixing_plane(nx, j0 - 1 - e, j1 + 1 + e, lo, hi, scaled_dt * zm(k, width), &
                                       zm(k, per_width), rho(:, lo:hi, k), k_face(:, lo:hi, k-1), &
                                       k_face(:, lo:hi, k), spread(:, lo:hi), mixing)
        if (.not. sloping) then
          call level_fluxes(xm, ym, sm, nx, ny, lo, hi, 0, mixing, psi(:, lo:hi, k), fx(:, :, 0), fy(:, :, 0))
          if (masked) call close_walls(nx, lo, hi, air(:, lo:hi, k), fx(:, :, 0), fy(:, :, 0))
          if (upright) call upright_flux(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, scaled_dt, rho, k_face, psi, &
                                         fz(:, :, mod(k, 2)))
          call apply_fluxes(nx, j1 - j0 + 1, psi(:, lo:hi, k), per_mass(:, lo:hi, k), fx(:, :, 0), fy(:, :, 0), &
                            fz(:, :, mod(k - 1, 2)), fz(:, :, mod(k, 2)), new(:, j0:j1, k))
          call count_escaped(nx, ny, lo, hi, fx(:, :, 0), fy(:, :, 0), escaped)
          cycle
        end if

        if (k <= nz) then
          phi(:, :, mod(ku, 3)) = psi(:, lo:hi, ku) - base_weight * base(:, lo:hi, ku)
          rise = (phi(:, :, mod(ku, 3)) - phi(:, :, mod(kd, 3))) * sm(:, lo:hi, per_squeeze) &
                 * (centre_difference(zm, nz, k) * zm(k, decay))
          call level_fluxes(xm, ym, sm, nx, ny, lo, hi, 1, mixing, phi(:, :, mod(k, 3)), &
                            fx(:, :, mod(k, 2)), fy(:, :, mod(k, 2)))
          call add_tilt(xm, ym, sm, nx, ny, lo, hi, mixing, rise, fx(:, :, mod(k, 2)), fy(:, :, mod(k, 2)))
          if (masked) call close_walls(nx, lo, hi, air(:, lo:hi, k), fx(:, :, mod(k, 2)), fy(:, :, mod(k, 2)))
          call crossing_flux(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, scaled_dt, rho, k_face, spread, base, &
                             base_weight, phi(:, :, mod(k, 3)), phi(:, :, mod(ku, 3)), fz(:, :, mod(k, 3)))
          call affordable_share(nx, lo, hi, psi(:, lo:hi, k), per_mass(:, lo:hi, k), fx(:, :, mod(k, 2)), &
                                fy(:, :, mod(k, 2)), fz(:, :, mod(k - 1, 3)), fz(:, :, mod(k, 3)), &
                                share(:, :, mod(k, 2)))
        end if
        if (k == 1) cycle
        call limit_outflow(nx, lo, hi, share(:, :, mod(k - 1, 2)), share(:, :, mod(k, 2)), &
                           fx(:, :, mod(k - 1, 2)), fy(:, :, mod(k - 1, 2)), fz(:, :, mod(k - 1, 3)))
        call apply_fluxes(nx, j1 - j0 + 1, psi(:, lo:hi, k-1), per_mass(:, lo:hi, k-1), fx(:, :, mod(k - 1, 2)), &
                          fy(:, :, mod(k - 1, 2)), fz(:, :, mod(k - 2, 3)), fz(:, :, mod(k - 1, 3)), &
                          new(:, j0:j1, k-1))
        call count_escaped(nx, ny, lo, hi, fx(:, :, mod(k - 1, 2)), fy(:, :, mod(k - 1, 2)), escaped)
      end do
      deallocate(mixing, rise, phi, fx, fy, fz, share)
    end do
  end subroutine diffuse_horizontally

  !> Half of dt rho K_hor d(eta) at the centres, so that a face takes the sum of two.
  pure subroutine mixing_plane(nx, south, north, lo, hi, dt_depth, per_depth, rho, k_below, k_above, spread, mixing)
    integer, intent(in) :: nx, south, north, lo, hi
    real(wp), intent(in) :: dt_depth, per_depth
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: rho, k_below, k_above, spread
    real(wp), intent(inout) :: mixing(-2:nx+3, lo:hi)
    integer :: i, j

    do j = south, north
      do i = -1, nx + 2
        mixing(i, j) = 0.25_wp * dt_depth * rho(i, j) * (k_below(i, j) + k_above(i, j)) &
                       * horizontal_ratio(spread(i, j), per_depth)
      end do
    end do
  end subroutine mixing_plane

  !> Down the gradient along the level, for the strip and `e` cells around it.
  pure subroutine level_fluxes(xm, ym, sm, nx, ny, lo, hi, e, mixing, phi, fx, fy)
    integer, intent(in) :: nx, ny, lo, hi, e
    real(wp), intent(in) :: xm(-2:nx+3, 5), ym(-2:ny+3, 5), sm(-2:nx+3, -2:ny+3, 8)
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: mixing, phi
    real(wp), intent(inout), dimension(-2:nx+3, lo:hi) :: fx, fy
    integer :: i, j

    do j = lo + 2 - e, hi - 3 + e
      do i = -e, nx + e
        fx(i, j) = (mixing(i, j) + mixing(i+1, j)) * sm(i, j, squeeze_u) * ym(j, width) &
                   * (phi(i, j) - phi(i+1, j)) * xm(i, per_gap)
        fy(i, j) = (mixing(i, j) + mixing(i, j+1)) * sm(i, j, squeeze_v) * xm(i, width) &
                   * (phi(i, j) - phi(i, j+1)) * ym(j, per_gap)
      end do
    end do
  end subroutine level_fluxes

  !> Roofs and undersides need nothing of the kind, since they have no exchange coefficient.
  pure subroutine close_walls(nx, lo, hi, air, fx, fy)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in) :: air(-2:nx+3, lo:hi)
    real(wp), intent(inout), dimension(-2:nx+3, lo:hi) :: fx, fy
    integer :: j

    do j = lo + 1, hi - 2
      fx(-1:nx+1, j) = fx(-1:nx+1, j) * air(-1:nx+1, j) * air(0:nx+2, j)
      fy(-1:nx+1, j) = fy(-1:nx+1, j) * air(-1:nx+1, j) * air(-1:nx+1, j+1)
    end do
  end subroutine close_walls

  !> Through the face above level k; nothing passes the lid. Saves an LES the sweep of vertical_diffusion.
  pure subroutine upright_flux(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, dt, rho, k_face, psi, fz)
    include "geometry.inc"
    integer, intent(in) :: lo, hi, k
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: rho, k_face, psi
    real(wp), intent(inout) :: fz(-2:nx+3, lo:hi)
    real(wp) :: conductance
    integer :: i, j, ku

    ku = min(k + 1, nz)
    conductance = 0.5_wp * dt * (rho(1, 1, k) + rho(1, 1, ku)) * zm(k, per_gap) * sm(1, 1, per_squeeze)
    do j = lo + 3, hi - 3
      do i = 1, nx
        fz(i, j) = conductance * ym(j, width) * xm(i, width) * k_face(i, j, k) * (psi(i, j, k) - psi(i, j, ku))
      end do
    end do
  end subroutine upright_flux

  !> Takes out the part of the difference along a level that comes from the level's own rise.
  pure subroutine add_tilt(xm, ym, sm, nx, ny, lo, hi, mixing, rise, fx, fy)
    integer, intent(in) :: nx, ny, lo, hi
    real(wp), intent(in) :: xm(-2:nx+3, 5), ym(-2:ny+3, 5), sm(-2:nx+3, -2:ny+3, 8)
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: mixing, rise
    real(wp), intent(inout), dimension(-2:nx+3, lo:hi) :: fx, fy
    integer :: i, j

    do j = lo + 1, hi - 2
      do i = -1, nx + 1
        fx(i, j) = fx(i, j) + (mixing(i, j) + mixing(i+1, j)) * sm(i, j, squeeze_u) * ym(j, width) &
                              * sm(i, j, slope_u) * 0.5_wp * (rise(i, j) + rise(i+1, j))
        fy(i, j) = fy(i, j) + (mixing(i, j) + mixing(i, j+1)) * sm(i, j, squeeze_v) * xm(i, width) &
                              * sm(i, j, slope_v) * 0.5_wp * (rise(i, j) + rise(i, j+1))
      end do
    end do
  end subroutine add_tilt

  !> The horizontal flux that crosses the sloping face above level k. vertical_diffusion acts on the
  !> whole of psi, so the base's share of its slope term is given back here.
  pure subroutine crossing_flux(xm, ym, zm, sm, nx, ny, nz, lo, hi, k, dt, rho, k_face, spread, base, base_weight, &
                                phi, above, fz)
    include "geometry.inc"
    integer, intent(in) :: lo, hi, k
    real(wp), intent(in) :: dt, base_weight, spread(-2:nx+3, -2:ny+3)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: rho, k_face, base
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: phi, above
    real(wp), intent(inout) :: fz(-2:nx+3, lo:hi)
    real(wp) :: along_x, along_y, of_base, both(-1:nx+2, -1:1)
    integer :: i, j

    do j = lo + 2, hi - 2
      both = phi(-1:nx+2, j-1:j+1) + above(-1:nx+2, j-1:j+1)
      do i = 0, nx + 1
        along_x = (both(i+1, 0) - both(i, 0)) * xm(i, per_gap) + (both(i, 0) - both(i-1, 0)) * xm(i-1, per_gap)
        along_y = (both(i, 1) - both(i, 0)) * ym(j, per_gap) + (both(i, 0) - both(i, -1)) * ym(j-1, per_gap)
        of_base = base_weight * (base(i, j, k+1) - base(i, j, k)) * zm(k, per_gap) * sm(i, j, per_squeeze)
        fz(i, j) = dt * 0.5_wp * (rho(i, j, k) + rho(i, j, k+1)) * k_face(i, j, k) * xm(i, width) * ym(j, width) &
                   * horizontal_ratio(spread(i, j), zm(k, per_gap)) * zm(k, decay_face) &
                   * (0.25_wp * (sm(i, j, slope_x) * along_x + sm(i, j, slope_y) * along_y) &
                      + zm(k, decay_face) * (sm(i, j, slope_x)**2 + sm(i, j, slope_y)**2) * of_base)
      end do
    end do
  end subroutine crossing_flux

  pure subroutine affordable_share(nx, lo, hi, psi, per_mass, fx, fy, fz_below, fz, share)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: psi, per_mass, fx, fy, fz_below, fz
    real(wp), intent(inout) :: share(-2:nx+3, lo:hi)
    real(wp) :: outflow
    integer :: i, j

    do j = lo + 2, hi - 2
      do i = 0, nx + 1
        outflow = (max(fx(i, j), 0.0_wp) - min(fx(i-1, j), 0.0_wp)) &
                + (max(fy(i, j), 0.0_wp) - min(fy(i, j-1), 0.0_wp)) &
                + (max(fz(i, j), 0.0_wp) - min(fz_below(i, j), 0.0_wp))
        share(i, j) = min(1.0_wp, nearly_all * abs(psi(i, j)) / (per_mass(i, j) * outflow + negligible**2))
      end do
    end do
  end subroutine affordable_share

  pure subroutine limit_outflow(nx, lo, hi, share, share_above, fx, fy, fz)
    integer, intent(in) :: nx, lo, hi
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: share, share_above
    real(wp), intent(inout), dimension(-2:nx+3, lo:hi) :: fx, fy, fz
    integer :: i, j

    do j = lo + 2, hi - 3
      do i = 0, nx
        fx(i, j) = max(fx(i, j), 0.0_wp) * share(i, j) + min(fx(i, j), 0.0_wp) * share(i+1, j)
        fy(i, j) = max(fy(i, j), 0.0_wp) * share(i, j) + min(fy(i, j), 0.0_wp) * share(i, j+1)
        fz(i, j) = max(fz(i, j), 0.0_wp) * share(i, j) + min(fz(i, j), 0.0_wp) * share_above(i, j)
      end do
    end do
  end subroutine limit_outflow

  pure subroutine count_escaped(nx, ny, lo, hi, fx, fy, escaped)
    integer, intent(in) :: nx, ny, lo, hi
    real(wp), intent(in), dimension(-2:nx+3, lo:hi) :: fx, fy
    real(wp), intent(inout) :: escaped(-2:nx+3, -2:ny+3)

    escaped(0, lo+3:hi-3) = escaped(0, lo+3:hi-3) - fx(0, lo+3:hi-3)
    escaped(nx+1, lo+3:hi-3) = escaped(nx+1, lo+3:hi-3) + fx(nx, lo+3:hi-3)
    if (lo + 3 == 1) escaped(1:nx, 0) = escaped(1:nx, 0) - fy(1:nx, 0)
    if (hi - 3 == ny) escaped(1:nx, ny+1) = escaped(1:nx, ny+1) + fy(1:nx, ny)
  end subroutine count_escaped

  include "horizontal_ratio.inc"
end module msys_horizontal_diffusion
