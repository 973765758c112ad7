!> The subgrid model of Deardorff (1980) for large-eddy simulation, M-SYS section 3.4.7.
!> The filter width is the product of a surface table and a table of the levels.
module msys_deardorff
  use msys_constants, only: wp, gravity, von_karman
  use msys_geometry, only: worth_threads, per_gap, eta, squeeze, per_squeeze
  use msys_local_mixing, only: surface_scales, least_tke
  use msys_similarity, only: phi_m
  implicit none (type, external)
  private
  public :: deardorff_exchange, deardorff_sources

  real(wp), parameter :: c_stable = 0.76_wp

contains

  !> K_m = c_m l sqrt(e) and K_h = (1 + 2 l / width) K_m, with l = min(width, 0.76 sqrt(e) / N)
  subroutine deardorff_exchange(xm, ym, zm, sm, per_plan, per_level, c_m, theta_v, tke, momentum, scalar, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: per_plan(-2:nx+3, -2:ny+3), per_level(nz)   !< their product is 1 / width on a face
    real(wp), intent(in) :: c_m
    real(wp), intent(in) :: theta_v(-2:nx+3, -2:ny+3, 0:nz+1), tke(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), scalar(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s
    real(wp) :: e, per_width, energy, lift, length
    integer :: i, j, k

    !$omp parallel do private(i, j, e, per_width, energy, lift, length) if (worth_threads(nx, ny, nz))
    do k = 1, nz - 1
      do j = 1, ny
        !$omp simd private(e, per_width, energy, lift, length)
        do i = 1, nx
          e = 0.5_wp * (tke(i, j, k) + tke(i, j, k+1))
          per_width = per_plan(i, j) * per_level(k)
          ! energy / lift = (0.76 sqrt(e) / N)^2
          energy = 0.5_wp * c_stable**2 * e * (theta_v(i, j, k) + theta_v(i, j, k+1))
          lift = gravity * zm(k, per_gap) * sm(i, j, per_squeeze) * (theta_v(i, j, k+1) - theta_v(i, j, k))
          length = sqrt(energy / max(lift, energy * per_width**2))
          momentum(i, j, k) = c_m * length * sqrt(e)
          scalar(i, j, k) = momentum(i, j, k) * (1.0_wp + 2.0_wp * length * per_width)
        end do
      end do
    end do
    momentum(:, :, nz) = momentum(:, :, nz-1)
    scalar(:, :, nz) = scalar(:, :, nz-1)
    momentum(:, :, 0) = momentum(:, :, 1)
    scalar(:, :, 0) = scalar(:, :, 1)
  end subroutine deardorff_exchange

  !> Shear, buoyancy and the dissipation (0.19 + 0.51 l / width) e^(3/2) / l. Sinks are implicit.
  subroutine deardorff_sources(xm, ym, zm, sm, per_plan, per_level, theta_v, u_star, buoyancy_flux, production, &
                               scalar, dt, tke, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: per_plan(-2:nx+3, -2:ny+3), per_level(nz)   !< their product is 1 / width at a centre
    real(wp), intent(in) :: theta_v(-2:nx+3, -2:ny+3, 0:nz+1), u_star(-2:nx+3, -2:ny+3), buoyancy_flux(-2:nx+3, -2:ny+3)
    real(wp), intent(in) :: production(-2:nx+3, -2:ny+3, 0:nz+1), scalar(-2:nx+3, -2:ny+3, 0:nz+1), dt
    real(wp), intent(inout) :: tke(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: ground(nx), z, velocity, zeta, to_n2, below, above, n2, flux, e, free, rate, weight
    integer :: i, j, k, lower, upper

    !$omp parallel do private(i, j, lower, upper, ground, z, velocity, zeta, to_n2, below, above, n2, flux, e, free, &
    !$omp                     rate, weight) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      lower = max(k - 1, 1)
      upper = min(k + 1, nz)
      weight = merge(0.5_wp, 1.0_wp, upper - lower == 2)
      ground = 0.0_wp
      do j = 1, ny
        if (k == 1) then   ! the lower half of the cell's sources comes from the surface layer
          do i = 1, nx
            z = zm(1, eta) * sm(i, j, squeeze)
            call surface_scales(u_star(i, j), buoyancy_flux(i, j), z, velocity, zeta)
            ground(i) = 0.5_wp * (u_star(i, j)**3 * phi_m(zeta) / (von_karman * z) + buoyancy_flux(i, j))
          end do
        end if
        !$omp simd private(to_n2, below, above, n2, flux, e, free, rate)
        do i = 1, nx
          to_n2 = gravity * sm(i, j, per_squeeze) / theta_v(i, j, k)
          below = (theta_v(i, j, k) - theta_v(i, j, lower)) * zm(k-1, per_gap)
          above = (theta_v(i, j, upper) - theta_v(i, j, k)) * zm(k, per_gap)
          n2 = weight * to_n2 * (below + above)
          flux = ground(i) - 0.5_wp * to_n2 * (scalar(i, j, k-1) * below + scalar(i, j, k) * above)
          e = max(tke(i, j, k), least_tke)
          free = sqrt(e) * per_plan(i, j) * per_level(k)
          rate = 0.51_wp * free + 0.19_wp * sqrt(max(free**2, n2 * (1.0_wp / c_stable**2)))
          e = e * (e + dt * (production(i, j, k) + max(flux, 0.0_wp))) / (e + dt * (rate * e - min(flux, 0.0_wp)))
          tke(i, j, k) = merge(least_tke, e, e < least_tke)
        end do
      end do
    end do
  end subroutine deardorff_sources
end module msys_deardorff
