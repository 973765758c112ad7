!> The Prandtl-Kolmogorov closure, M-SYS section 3.4.5.
module msys_tke
  use msys_constants, only: wp, von_karman
  use msys_geometry, only: worth_threads, eta, squeeze
  use msys_energy_budget, only: buoyancy_at_centres, mix_with_sources
  use msys_local_mixing, only: face_gradients, mixed_velocity, ekman_length, surface_scales, relax_exchange, &
                               least_tke, surface_layer_depth
  implicit none (type, external)
  private
  public :: tke_exchange, tke_sources

  real(wp), parameter :: c1 = 0.5_wp

contains

  !> M-SYS eq. 3.55, 3.56, with the counter-gradient term of eq. 3.46 fading out towards the inversion.
  subroutine tke_exchange(xm, ym, zm, sm, face_eta, u, v, theta_v, u_star, buoyancy_flux, coriolis, depth, tke, &
                          dt, momentum, scalar, counter_gradient, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    include "exchange_arguments.inc"
    real(wp), intent(in) :: depth(-2:nx+3, -2:ny+3)   !< m, of the boundary layer
    real(wp), intent(in) :: tke(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: counter_gradient(-2:nx+3, -2:ny+3, 0:nz+1)   !< share of the surface flux
    integer :: j

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do j = 1, ny
      call row(j)
    end do

  contains

    subroutine row(j)
      integer, intent(in) :: j
      real(wp) :: shear2(nx, nz), n2(nx, nz), new_momentum(nx, nz), new_scalar(nx, nz)
      real(wp) :: heated(nx), limit(nx), gamma(nx), per_depth(nx), length, velocity, own_shear2, ri, convective, fade
      integer :: i, k

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
      per_depth = 1.0_wp / depth(1:nx, j)
      heated = convective_share(u_star(1:nx, j), buoyancy_flux(1:nx, j), depth(1:nx, j))
      limit = (1.0_wp - heated) * 0.022_wp * ekman_length(u_star(1:nx, j), 0.0_wp, coriolis(1:nx, j)) &
              + heated * 0.08_wp * depth(1:nx, j)
      gamma = 6.5_wp * heated * per_depth &
              / max(mixed_velocity(u_star(1:nx, j), buoyancy_flux(1:nx, j), depth(1:nx, j)), 1.0e-6_wp)
      do k = 1, nz - 1
        !$omp simd private(length, velocity, own_shear2, ri, convective)
        do i = 1, nx
          length = blackadar_length(face_eta(k) * sm(i, j, squeeze), surface_layer_depth, limit(i))
          velocity = c1 * sqrt(0.5_wp * (tke(i, j, k) + tke(i, j, k+1)))
          ! Where the energy comes from elsewhere, the eddies' own shear keeps Ri from jumping between
          ! its limits. It is never more than the mean shear of a surface layer, (phi_m u* / l)^2.
          own_shear2 = merge(1.0_wp, 0.15_wp, n2(i, k) > 0.0_wp) * (velocity / length)**2
          ri = richardson(max(shear2(i, k), own_shear2), n2(i, k))
          convective = unstable_factor(ri)
          new_momentum(i, k) = length * velocity * convective * (1.0_wp - 5.0_wp * max(ri, 0.0_wp))
          new_scalar(i, k) = new_momentum(i, k) * convective
        end do
      end do
      call relax_exchange(xm, ym, zm, sm, dt, j, new_momentum, new_scalar, momentum, scalar, nx, ny, nz)
      do k = 1, nz - 1
        !$omp simd private(fade)
        do i = 1, nx
          fade = min(max(2.0_wp - 2.0_wp * face_eta(k) * sm(i, j, squeeze) * per_depth(i), 0.0_wp), 1.0_wp)
          counter_gradient(i, j, k) = min(fade * gamma(i) * scalar(i, j, k), 1.0_wp)
        end do
      end do
    end subroutine row
  end subroutine tke_exchange

  !> Sources and vertical diffusion of M-SYS eq. 3.58, with the dissipation length of Therry and Lacarrere (1983).
  subroutine tke_sources(xm, ym, zm, sm, centring, u, v, theta_v, u_star, buoyancy_flux, coriolis, depth, rho, &
                         production, spread, momentum, scalar, counter_gradient, dt, tke, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    real(wp), intent(in) :: centring(nz)   !< turns the mean of 1/z over two faces into its central value
    real(wp), intent(in) :: depth(-2:nx+3, -2:ny+3), rho(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: production(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s3, by shear
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)               !< m, see horizontal_ratio
    real(wp), intent(in) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), scalar(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: counter_gradient(-2:nx+3, -2:ny+3, 0:nz+1), dt
    real(wp), intent(inout) :: tke(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: j

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do j = 1, ny
      call row(j)
    end do

  contains

    subroutine row(j)
      integer, intent(in) :: j
      real(wp) :: n2(nx, nz), flux(nx, nz), gain(nx, nz), rate(nx, nz), e(nx, nz)
      real(wp) :: heated(nx), velocity(nx), zeta(nx), z, wall, z_i, per_length, decay
      integer :: i, k

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, gain, n2, nx, ny, nz)
      do k = 1, nz
        flux(:, k) = counter_gradient(1:nx, j, k) * buoyancy_flux(1:nx, j) - scalar(1:nx, j, k) * n2(:, k)
      end do
      call buoyancy_at_centres(buoyancy_flux(1:nx, j), n2, flux, nx, nz)
      heated = convective_share(u_star(1:nx, j), buoyancy_flux(1:nx, j), depth(1:nx, j))
      do k = 1, nz
        !$omp simd private(z, wall, z_i, per_length, decay)
        do i = 1, nx
          z = zm(k, eta) * sm(i, j, squeeze)
          wall = von_karman * z
          z_i = max(depth(i, j), z)   ! a shallow layer at the ground does not confine eddies above it
          per_length = (z_i + 15.0_wp * wall - (z_i + 5.0_wp * wall) * heated(i) * wall / (wall + 0.005_wp * z_i)) &
                       / (wall * z_i)
          e(i, k) = max(tke(i, j, k), least_tke)
          ! M-SYS eq. 3.59 with c1^3 for the printed 3/2, linearized about the old energy
          decay = c1**3 * sqrt(e(i, k)) * per_length
          gain(i, k) = centring(k) * production(i, j, k) + max(flux(i, k), 0.0_wp) + 0.5_wp * decay * e(i, k)
          rate(i, k) = 1.5_wp * (decay + c1**3 * sqrt(max(n2(i, k), 0.0_wp))) - min(flux(i, k), 0.0_wp) / e(i, k)
        end do
      end do
      call surface_scales(u_star(1:nx, j), buoyancy_flux(1:nx, j), zm(1, eta) * sm(1:nx, j, squeeze), velocity, zeta)
      e(:, 1) = (velocity / c1)**2   ! M-SYS eq. 3.60
      call mix_with_sources(xm, ym, zm, sm, rho, momentum, spread, 1.0_wp, dt, j, .true., gain, rate, e, nx, ny, nz)
      tke(1:nx, j, 1:nz) = merge(least_tke, e, e < least_tke)
    end subroutine row
  end subroutine tke_sources

  !> 1 / (1 - L / depth) in heated layers, else 0
  elemental real(wp) function convective_share(u_star, buoyancy_flux, depth)
    real(wp), intent(in) :: u_star, buoyancy_flux, depth

    convective_share = von_karman * max(buoyancy_flux, 0.0_wp) * depth
    convective_share = convective_share / (convective_share + u_star**3 + 1.0e-30_wp)
  end function convective_share

  include "local_stability.inc"
end module msys_tke
