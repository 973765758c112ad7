!> Vertical diffusion of a scalar, with the fluxes through the ground and the lid (M-SYS section 6.3.2).
module msys_vertical_diffusion
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, width, per_gap, decay_face, squeeze, per_squeeze, &
                           slope_x, slope_y
  use msys_flux_planes, only: negligible
  use msys_tridiagonal, only: solve_exchange
  implicit none (type, external)
  private
  public :: diffuse_vertically, apply_ground_flux

  ! NPHI3 at the lid
  integer, parameter :: cyclic = 0, same_gradient = 2, fixed = 3

contains

  !> The explicit part of each face's exchange is `explicit_share` of it (1/2 is Crank-Nicolson), but moves
  !> no more than `explicit_cap` of the smaller cell. A cap below 1/2 keeps psi positive at any step.
  !> A cyclic lid needs a share of 1.
  subroutine diffuse_vertically(xm, ym, zm, sm, sloping, psi, rho, k_face, spread, dt, scale, explicit_share, &
                                explicit_cap, flux_constant, flux_velocity, flux_applied, nonlocal, is_nonlocal, &
                                lid, lid_value, escaped, nx, ny, nz)
    include "geometry.inc"
    logical, intent(in) :: sloping
    real(wp), intent(inout) :: psi(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: rho, k_face
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3), dt, scale, explicit_share, explicit_cap
    !> Upward from the ground: applied = constant - velocity * (new psi of the lowest cell)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: flux_constant, flux_velocity
    real(wp), intent(inout) :: flux_applied(-2:nx+3, -2:ny+3)
    real(wp), intent(in) :: nonlocal(-2:nx+3, -2:ny+3, 0:nz+1)   !< share of the ground's flux on the w faces
    logical, intent(in) :: is_nonlocal
    integer, intent(in) :: lid
    real(wp), intent(in) :: lid_value(-2:nx+3, -2:ny+3)
    real(wp), intent(inout) :: escaped(-2:nx+3, -2:ny+3)   !< sums the amounts that leave through the lid
    ! Per square metre: own is a cell's mass, link the mass exchanged implicitly, x the amount of psi
    real(wp), allocatable, dimension(:, :) :: own, link, x
    real(wp) :: whole(nx), up(nx), from_below(nx), explicit
    integer :: i, j, k

    !$omp parallel private(own, link, x, whole, up, from_below, explicit, i, k) if (worth_threads(nx, ny, nz))
    allocate(own(nx, nz), link(nx, nz), x(nx, nz))
    !$omp do
    do j = 1, ny
      own(:, 1) = rho(1:nx, j, 1) * sm(1:nx, j, squeeze) * zm(1, width)
      from_below = dt * rho(1:nx, j, 1) * flux_constant(1:nx, j)
      do k = 1, nz - 1
        do i = 1, nx
          own(i, k+1) = rho(i, j, k+1) * sm(i, j, squeeze) * zm(k+1, width)
          whole(i) = 0.5_wp * dt * scale * (rho(i, j, k) + rho(i, j, k+1)) * k_face(i, j, k) &
                     * zm(k, per_gap) * sm(i, j, per_squeeze)
          explicit = min(explicit_share * whole(i), explicit_cap * min(own(i, k), own(i, k+1)))
          link(i, k) = whole(i) - explicit
          up(i) = explicit * (psi(i, j, k) - psi(i, j, k+1))
        end do
        if (sloping) then
          link(:, k) = link(:, k) + whole * horizontal_ratio(spread(1:nx, j), zm(k, per_gap)) &
                                    * zm(k, decay_face)**2 * (sm(1:nx, j, slope_x)**2 + sm(1:nx, j, slope_y)**2)
        end if
        if (is_nonlocal) then
          ! The counter-gradient flux knows nothing of the cell it drains, so it takes at most what is there.
          up = up + dt * rho(1:nx, j, 1) * nonlocal(1:nx, j, k) &
                    * (flux_constant(1:nx, j) - flux_velocity(1:nx, j) * psi(1:nx, j, 1))
          up = max(min(up, own(:, k) * psi(1:nx, j, k) + from_below), -0.5_wp * own(:, k+1) * psi(1:nx, j, k+1))
        end if
        x(:, k) = (own(:, k) * psi(1:nx, j, k) + from_below) - up
        from_below = up
      end do
      x(:, nz) = own(:, nz) * psi(1:nx, j, nz) + from_below

      up = dt * scale * rho(1:nx, j, nz) * k_face(1:nx, j, nz) * sm(1:nx, j, per_squeeze)
      select case (lid)
      case (cyclic)
        up = up * (psi(1:nx, j, nz) - psi(1:nx, j, 1)) * 2.0_wp / (zm(nz, width) + zm(1, width))
        x(:, nz) = x(:, nz) - up
        x(:, 1) = x(:, 1) + up
      case (same_gradient)
        up = min(whole * (psi(1:nx, j, nz-1) - psi(1:nx, j, nz)), x(:, nz))
        x(:, nz) = x(:, nz) - up
      case (fixed)
        own(:, nz) = own(:, nz) + 2.0_wp * up * zm(nz, per_gap)
        x(:, nz) = x(:, nz) + 2.0_wp * up * zm(nz, per_gap) * lid_value(1:nx, j)
      case default
      end select
      own(:, 1) = own(:, 1) + dt * rho(1:nx, j, 1) * flux_velocity(1:nx, j)

      if (sloping .or. explicit_share < 1.0_wp) then
        call solve_exchange(nx, nz, own, link, x)
      else
        x = x / own
      end if
      do k = 1, nz
        psi(1:nx, j, k) = merge(0.0_wp, x(:, k), abs(x(:, k)) < negligible)
      end do
      flux_applied(1:nx, j) = flux_constant(1:nx, j) - flux_velocity(1:nx, j) * x(:, 1)
      if (lid == fixed) up = 2.0_wp * up * zm(nz, per_gap) * (x(:, nz) - lid_value(1:nx, j))
      if (lid >= same_gradient) escaped(1:nx, j) = escaped(1:nx, j) + up * xm(1:nx, width) * ym(j, width)
    end do
    !$omp end parallel
  end subroutine diffuse_vertically

  !> The ground's part alone, where the levels exchange nothing or already have.
  subroutine apply_ground_flux(xm, ym, zm, sm, psi, dt, flux_constant, flux_velocity, flux_applied, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(inout) :: psi(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: flux_constant, flux_velocity
    real(wp), intent(inout) :: flux_applied(-2:nx+3, -2:ny+3)
    real(wp) :: depth
    integer :: i, j

    do j = 1, ny
      do i = 1, nx
        depth = sm(i, j, squeeze) * zm(1, width)
        flux_applied(i, j) = depth * (flux_constant(i, j) - flux_velocity(i, j) * psi(i, j, 1)) &
                             / (depth + dt * flux_velocity(i, j))
        psi(i, j, 1) = psi(i, j, 1) + dt * flux_applied(i, j) / depth
      end do
    end do
  end subroutine apply_ground_flux

  include "horizontal_ratio.inc"
end module msys_vertical_diffusion
