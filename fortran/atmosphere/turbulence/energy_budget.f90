!> What the TKE and k-epsilon closures share. Their fields lie at the centres; slabs are (i, k) of row j.
module msys_energy_budget
  use msys_constants, only: wp
  use msys_geometry, only: width, per_gap, decay_face, per_squeeze, slope_x, slope_y
  use msys_local_mixing, only: face_gradients, least_tke
  use msys_tridiagonal, only: solve_exchange
  implicit none (type, external)
  private
  public :: equilibrium_tke, buoyancy_at_centres, mix_with_sources

contains

  !> The energy that goes with the stress K S, as in M-SYS eq. 3.60. The lowest level takes u*.
  subroutine equilibrium_tke(xm, ym, zm, sm, u, v, theta_v, u_star, buoyancy_flux, coriolis, momentum, &
                             per_stress, tke, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    real(wp), intent(in) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), per_stress
    real(wp), intent(inout) :: tke(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: shear2(nx, nz), n2(nx, nz), stress(nx, nz)
    integer :: j

    do j = 1, ny
      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
      stress = momentum(1:nx, j, 1:nz) * sqrt(max(shear2, -0.5_wp * n2))
      tke(1:nx, j, 1) = max(per_stress * u_star(1:nx, j)**2, least_tke)
      tke(1:nx, j, 2:nz) = max(0.5_wp * per_stress * (stress(:, :nz-1) + stress(:, 2:)), least_tke)
    end do
  end subroutine equilibrium_tke

  !> Turns N2 and the upward buoyancy flux on the faces into their means at the centres, in place.
  pure subroutine buoyancy_at_centres(ground_flux, n2, flux, nx, nz)
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: ground_flux(nx)
    real(wp), intent(inout) :: n2(nx, nz), flux(nx, nz)
    integer :: k

    do k = nz, 2, -1
      n2(:, k) = merge(n2(:, k-1), 0.5_wp * (n2(:, k-1) + n2(:, k)), k == nz)
      flux(:, k) = 0.5_wp * (flux(:, k-1) + flux(:, k))
    end do
    flux(:, 1) = 0.5_wp * (ground_flux + flux(:, 1))
  end subroutine buoyancy_at_centres

  !> One implicit step of dx/dt = gain - rate x + vertical diffusion. Near the ground each term is
  !> much faster than a step, so they must be solved together to keep their balance.
  pure subroutine mix_with_sources(xm, ym, zm, sm, rho, momentum, spread, per_prandtl, dt, j, held, gain, rate, x, &
                                   nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: rho(-2:nx+3, -2:ny+3, 0:nz+1), momentum(-2:nx+3, -2:ny+3, 0:nz+1), per_prandtl, dt
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)   !< m, see horizontal_ratio
    integer, intent(in) :: j
    logical, intent(in) :: held   !< whether the lowest level keeps its value
    real(wp), intent(in) :: gain(nx, nz), rate(nx, nz)   !< not negative
    real(wp), intent(inout) :: x(nx, nz)
    real(wp) :: own(nx, nz), link(nx, nz), lowest(nx), slope2(nx)
    integer :: k

    lowest = x(:, 1)
    ! Horizontal diffusion leaves its part across sloping levels to this solve.
    slope2 = sm(1:nx, j, slope_x)**2 + sm(1:nx, j, slope_y)**2
    do k = 1, nz
      own(:, k) = rho(1:nx, j, k) * zm(k, width) * (1.0_wp + dt * rate(:, k))
      x(:, k) = rho(1:nx, j, k) * zm(k, width) * (x(:, k) + dt * gain(:, k))
      link(:, k) = 0.5_wp * dt * per_prandtl * zm(k, per_gap) * (rho(1:nx, j, k) + rho(1:nx, j, k+1)) &
                   * momentum(1:nx, j, k) * sm(1:nx, j, per_squeeze)**2 &
                   * (1.0_wp + horizontal_ratio(spread(1:nx, j), zm(k, per_gap)) * zm(k, decay_face)**2 * slope2)
    end do
    if (held .and. nz > 1) then
      own(:, 2) = own(:, 2) + link(:, 1)
      x(:, 2) = x(:, 2) + link(:, 1) * lowest
      link(:, 1) = 0.0_wp
    end if
    call solve_exchange(nx, nz, own, link, x)
    if (held) x(:, 1) = lowest
  end subroutine mix_with_sources

  include "horizontal_ratio.inc"
end module msys_energy_budget
