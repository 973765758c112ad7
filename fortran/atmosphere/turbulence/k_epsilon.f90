!> The k-epsilon closure (M-SYS section 3.4.6), with the standard constants and a limit on its length scale.
module msys_k_epsilon
  use msys_constants, only: wp, von_karman
  use msys_geometry, only: worth_threads, eta, squeeze
  use msys_energy_budget, only: buoyancy_at_centres, mix_with_sources
  use msys_local_mixing, only: face_gradients, ekman_length, surface_scales, relax_exchange, least_tke
  use msys_similarity, only: phi_m
  implicit none (type, external)
  private
  public :: k_epsilon_start, k_epsilon_exchange, k_epsilon_sources

  include "k_epsilon_constants.inc"
  real(wp), parameter :: c_length = c_mu**0.75_wp   !< the mixing length is c_length e^(3/2) / epsilon
  !> 1.11, for which the logarithmic layer solves the equations; the usual 1.3 goes with kappa = 0.43
  real(wp), parameter :: sigma_epsilon = von_karman**2 / ((c_2 - c_1) * sqrt(c_mu))

contains

  !> The dissipation that gives this energy the present K
  subroutine k_epsilon_start(xm, ym, zm, sm, momentum, tke, dissipation, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), tke(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: dissipation(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    associate (e => tke(1:nx, 1:ny, 1:nz), epsilon => dissipation(1:nx, 1:ny, 1:nz))
      epsilon(:, :, 1) = c_length * e(:, :, 1) * sqrt(e(:, :, 1)) &
                         / (von_karman * zm(1, eta) * sm(1:nx, 1:ny, squeeze))
      do k = 2, nz
        epsilon(:, :, k) = 2.0_wp * c_mu * e(:, :, k)**2 &
                           / max(momentum(1:nx, 1:ny, k-1) + momentum(1:nx, 1:ny, k), 1.0e-6_wp)
      end do
      epsilon = max(epsilon, e / longest_life)
    end associate
  end subroutine k_epsilon_start

  !> K = c_mu e^2 / epsilon. K / z is what is averaged to the faces, since it is constant near the ground.
  subroutine k_epsilon_exchange(xm, ym, zm, sm, face_eta, u, v, theta_v, u_star, buoyancy_flux, coriolis, &
                                tke, dissipation, dt, momentum, scalar, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    include "exchange_arguments.inc"
    real(wp), intent(in) :: tke(-2:nx+3, -2:ny+3, 0:nz+1), dissipation(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: j

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do j = 1, ny
      call row(j)
    end do

  contains

    subroutine row(j)
      integer, intent(in) :: j
      real(wp) :: shear2(nx, nz), n2(nx, nz), new_momentum(nx, nz), new_scalar(nx, nz)
      integer :: k

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
      do k = 1, nz
        new_momentum(:, k) = c_mu * tke(1:nx, j, k)**2 / (dissipation(1:nx, j, k) * zm(k, eta))
      end do
      do k = 1, nz - 1
        new_momentum(:, k) = 0.5_wp * face_eta(k) * (new_momentum(:, k) + new_momentum(:, k+1))
        ! Where the mean wind has no shear, half of the eddies' own, sqrt(c_mu) e / K, stands in.
        shear2(:, k) = max(shear2(:, k), &
                           c_mu * (0.25_wp * (tke(1:nx, j, k) + tke(1:nx, j, k+1)) / new_momentum(:, k))**2)
        new_scalar(:, k) = new_momentum(:, k) * unstable_factor(richardson(shear2(:, k), n2(:, k)))
      end do
      call relax_exchange(xm, ym, zm, sm, dt, j, new_momentum, new_scalar, momentum, scalar, nx, ny, nz)
    end subroutine row
  end subroutine k_epsilon_exchange

  !> Sources and vertical diffusion of both fields.
  subroutine k_epsilon_sources(xm, ym, zm, sm, centring, curvature, u, v, theta_v, u_star, buoyancy_flux, coriolis, &
                               rho, production, spread, momentum, scalar, dt, tke, dissipation, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    real(wp), intent(in) :: centring(nz)    !< turns the mean of 1/z over two faces into its central value
    real(wp), intent(in) :: curvature(nz)   !< discrete over exact diffusion of 1/z; the sources follow suit
    real(wp), intent(in) :: rho(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: production(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s3, by shear
    real(wp), intent(in) :: spread(-2:nx+3, -2:ny+3)               !< m, see horizontal_ratio
    real(wp), intent(in) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), scalar(-2:nx+3, -2:ny+3, 0:nz+1), dt
    real(wp), intent(inout) :: tke(-2:nx+3, -2:ny+3, 0:nz+1), dissipation(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: j

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do j = 1, ny
      call row(j)
    end do

  contains

    subroutine row(j)
      integer, intent(in) :: j
      real(wp), dimension(nx, nz) :: n2, flux, shear, gain, rate, e, epsilon
      real(wp), dimension(nx) :: z_1, velocity, zeta, wall_length, per_limit
      real(wp) :: turnover, length, strain, made
      integer :: i, k

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, gain, n2, nx, ny, nz)
      flux = -scalar(1:nx, j, 1:nz) * n2
      gain = gain - 4.0_wp * n2
      call buoyancy_at_centres(buoyancy_flux(1:nx, j), n2, flux, nx, nz)
      e = max(tke(1:nx, j, 1:nz), least_tke)
      epsilon = max(dissipation(1:nx, j, 1:nz), e / longest_life)
      do k = 2, nz
        !$omp simd private(length, strain)
        do i = 1, nx
          ! Shear at Ri < 1/4 holds at least small eddies. Growing them from nothing would take so many
          ! steps that the step length would set the speed of a turbulent front.
          length = min(0.1_wp * von_karman * zm(k, eta) * sm(i, j, squeeze), 1.0_wp)
          strain = sqrt(max(0.5_wp * (gain(i, k-1) + gain(i, k)), 0.0_wp))
          e(i, k) = max(e(i, k), (length * strain)**2 / sqrt(c_mu))
          epsilon(i, k) = max(epsilon(i, k), length**2 * strain**3)
          ! The cap keeps sudden strain, as before a cliff, from making energy without bound.
          shear(i, k) = min(centring(k) * production(i, j, k), 10.0_wp * epsilon(i, k))
        end do
      end do

      ! The lowest cell lies in the surface layer, which gives its production and its length scale.
      z_1 = zm(1, eta) * sm(1:nx, j, squeeze)
      call surface_scales(u_star(1:nx, j), buoyancy_flux(1:nx, j), z_1, velocity, zeta)
      wall_length = von_karman * z_1 / sqrt(sqrt(phi_m(zeta)**3 * (phi_m(zeta) - zeta)))
      shear(:, 1) = velocity**3 * (phi_m(zeta) - zeta) / (von_karman * z_1)
      flux(:, 1) = 0.0_wp
      epsilon(:, 1) = c_length * e(:, 1) * sqrt(e(:, 1)) / wall_length

      ! Dissipation counts twice at the new time and minus once at the old, which damps long steps.
      gain = shear + max(flux, 0.0_wp) + epsilon
      rate = (2.0_wp * epsilon - min(flux, 0.0_wp)) / e
      call mix_with_sources(xm, ym, zm, sm, rho, momentum, spread, 1.0_wp, dt, j, .false., gain, rate, e, nx, ny, nz)

      per_limit = 1.0_wp / (0.022_wp * ekman_length(u_star(1:nx, j), buoyancy_flux(1:nx, j), coriolis(1:nx, j)))
      do k = 1, nz
        !$omp simd private(turnover, length, strain, made)
        do i = 1, nx
          e(i, k) = merge(least_tke, e(i, k), e(i, k) < least_tke)
          turnover = epsilon(i, k) / e(i, k)
          length = c_length * sqrt(e(i, k)) / turnover
          ! Apsley and Castro (1997): shear stops lengthening the eddies at Blackadar's limit.
          ! Their ratio is squared here, which leaves the logarithmic layer alone.
          made = (c_1 + (c_2 - c_1) * min((length * per_limit(i))**2, 2.0_wp)) * shear(i, k) &
                 + merge(c_3_unstable, c_3_stable, flux(i, k) > 0.0_wp) * flux(i, k)
          gain(i, k) = curvature(k) * turnover * (max(made, 0.0_wp) + c_2 * epsilon(i, k))
          rate(i, k) = curvature(k) * turnover * 2.0_wp * c_2
        end do
      end do
      epsilon(:, 1) = c_length * e(:, 1) * sqrt(e(:, 1)) / wall_length
      call mix_with_sources(xm, ym, zm, sm, rho, momentum, spread, 1.0_wp / sigma_epsilon, dt, j, .true., gain, rate, &
                            epsilon, nx, ny, nz)

      ! No eddy is longer than its height, nor than stratification allows (Galperin et al. 1988).
      do k = 1, nz
        tke(1:nx, j, k) = e(:, k)
        dissipation(1:nx, j, k) = max(epsilon(:, k), e(:, k) / longest_life, c_length * e(:, k) &
          * sqrt(max(e(:, k) / (zm(k, eta) * sm(1:nx, j, squeeze))**2, n2(:, k) / (2.0_wp * 0.53_wp**2))))
      end do
    end subroutine row
  end subroutine k_epsilon_sources

  include "local_stability.inc"
end module msys_k_epsilon
