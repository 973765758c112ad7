!> The k-epsilon and TKE closures among obstacles (M-SYS sections 3.4.5, 3.4.6), as input to msys_sweeps.
!>
!> Where `per_length` is positive, the mixing length is known and gives the dissipation: beside walls and
!> the ground, and for the TKE closure everywhere. `c_k` is K epsilon / e^2.
module msys_energy
  use msys_constants, only: wp, gravity
  use msys_geometry, only: worth_threads, per_width, per_gap, eta, eta_face, per_squeeze
  use msys_local_mixing, only: least_tke
  implicit none (type, external)
  private
  public :: shape_production, pose_energy, bound_dissipation, exchange_among_walls

  include "../turbulence/k_epsilon_constants.inc"
  real(wp), parameter :: held = 1.0e30_wp   !< 1/s: as `own`, keeps a point at source / own

contains

  !> Kato and Launder (1993) produce with K S Omega for K S^2, which vanishes where a flow is only squeezed.
  !> Omega counts up to S only (Tsuchiya et al. 1997), or the cores of vortices would produce.
  subroutine shape_production(xm, ym, zm, sm, centring, kato_launder, u, v, w, production, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: centring(nz)   !< turns the mean of 1/z over two faces into its central value
    logical, intent(in) :: kato_launder
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w
    real(wp), intent(inout) :: production(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: per_x, per_y, per_z, u_y, u_z, v_x, v_z, w_x, w_y, strain, spin
    integer :: i, j, k, kd

    !$omp parallel do private(per_x, per_y, per_z, u_y, u_z, v_x, v_z, w_x, w_y, strain, spin, i, j, kd) &
    !$omp if (worth_threads(nx, ny, nz))
    do k = 1, nz
      production(1:nx, 1:ny, k) = centring(k) * production(1:nx, 1:ny, k)
      if (.not. kato_launder) cycle
      kd = max(k - 1, 1)
      do j = 1, ny
        per_y = 0.125_wp * (ym(j-1, per_gap) + ym(j, per_gap))
        !$omp simd private(per_x, per_z, u_y, u_z, v_x, v_z, w_x, w_y, strain, spin)
        do i = 1, nx
          per_x = 0.125_wp * (xm(i-1, per_gap) + xm(i, per_gap))
          per_z = sm(i, j, per_squeeze) * (0.5_wp / (zm(k+1, eta) - zm(kd, eta)))
          u_y = per_y * ((u(i, j+1, k) + u(i-1, j+1, k)) - (u(i, j-1, k) + u(i-1, j-1, k)))
          u_z = per_z * ((u(i, j, k+1) + u(i-1, j, k+1)) - (u(i, j, kd) + u(i-1, j, kd)))
          v_x = per_x * ((v(i+1, j, k) + v(i+1, j-1, k)) - (v(i-1, j, k) + v(i-1, j-1, k)))
          v_z = per_z * ((v(i, j, k+1) + v(i, j-1, k+1)) - (v(i, j, kd) + v(i, j-1, kd)))
          w_x = per_x * ((w(i+1, j, k) + w(i+1, j, k-1)) - (w(i-1, j, k) + w(i-1, j, k-1)))
          w_y = per_y * ((w(i, j+1, k) + w(i, j+1, k-1)) - (w(i, j-1, k) + w(i, j-1, k-1)))
          strain = 2.0_wp * (((u(i, j, k) - u(i-1, j, k)) * xm(i, per_width))**2 &
                           + ((v(i, j, k) - v(i, j-1, k)) * ym(j, per_width))**2 &
                           + ((w(i, j, k) - w(i, j, k-1)) * zm(k, per_width) * sm(i, j, per_squeeze))**2) &
                   + (u_y + v_x)**2 + ((u_z + w_x)**2 + (v_z + w_y)**2)
          spin = (u_y - v_x)**2 + ((u_z - w_x)**2 + (v_z - w_y)**2)
          production(i, j, k) = production(i, j, k) * sqrt(min((spin + 1.0e-20_wp) / (strain + 1.0e-20_wp), 1.0_wp))
        end do
      end do
    end do
  end subroutine shape_production

  !> Gains are explicit and losses implicit, so both fields stay positive at any step.
  subroutine pose_energy(xm, ym, zm, sm, curvature, theta_v, buoyancy_flux, air, k_face, production, tke, &
                         dissipation, dt, caution, own_e, source_e, own_d, source_d, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: curvature(nz)   !< discrete over exact diffusion of 1/z; the sources follow suit
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: theta_v, air, k_face, production, tke, dissipation
    real(wp), intent(in) :: buoyancy_flux(-2:nx+3, -2:ny+3), dt   !< m2/s3 at the ground; s
    real(wp), intent(in) :: caution   !< 1 shortens each cell's step so that its energy at most doubles, 0 does not
    !> They come with the losses (1/s) and gains of other schemes.
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: own_e, source_e, own_d, source_d
    real(wp) :: ground, flux, per_e, made, inertia, turnover
    integer :: i, j, k, kd, ku

    !$omp parallel do private(ground, flux, per_e, made, inertia, turnover, i, j, kd, ku) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      kd = max(k - 1, 1)
      ku = min(k + 1, nz)
      ground = merge(0.5_wp, 0.0_wp, k == 1)
      do j = 1, ny
        !$omp simd private(flux, per_e, made, inertia, turnover)
        do i = 1, nx
          flux = ground * buoyancy_flux(i, j) - 0.5_wp * gravity * sm(i, j, per_squeeze) / theta_v(i, j, k) &
                 * (k_face(i, j, k-1) * (theta_v(i, j, k) - theta_v(i, j, kd)) * zm(k-1, per_gap) &
                    + k_face(i, j, k) * (theta_v(i, j, ku) - theta_v(i, j, k)) * zm(k, per_gap))
          per_e = 1.0_wp / tke(i, j, k)
          turnover = dissipation(i, j, k) * per_e
          made = production(i, j, k) + max(flux, 0.0_wp) + source_e(i, j, k)
          inertia = 1.0_wp / dt + caution * max(made * per_e, turnover) + (1.0_wp - air(i, j, k)) * held
          own_e(i, j, k) = own_e(i, j, k) + inertia + turnover - min(flux, 0.0_wp) * per_e
          source_e(i, j, k) = inertia * tke(i, j, k) + made
          made = c_1 * production(i, j, k) + merge(c_3_unstable, c_3_stable, flux > 0.0_wp) * flux
          own_d(i, j, k) = own_d(i, j, k) + inertia + curvature(k) * c_2 * turnover
          source_d(i, j, k) = source_d(i, j, k) + inertia * dissipation(i, j, k) &
                              + curvature(k) * turnover * max(made, 0.0_wp)
        end do
      end do
    end do
  end subroutine pose_energy

  !> Sets the dissipation where the length is known, and elsewhere keeps eddies smaller than the domain.
  subroutine bound_dissipation(xm, ym, zm, sm, c_k, per_length, tke, dissipation, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: c_k, per_length(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: tke, dissipation
    real(wp) :: c_length, per_depth, e, cube
    integer :: i, j, k

    c_length = c_k**0.75_wp
    per_depth = 1.0_wp / zm(nz, eta_face)
    !$omp parallel do private(e, cube, i, j) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 1, ny
        !$omp simd private(e, cube)
        do i = 1, nx
          e = merge(least_tke, tke(i, j, k), tke(i, j, k) < least_tke)
          cube = c_length * e * sqrt(e)
          tke(i, j, k) = e
          dissipation(i, j, k) = merge(cube * per_length(i, j, k), &
                                       max(dissipation(i, j, k), cube * per_depth, e * (1.0_wp / longest_life)), &
                                       per_length(i, j, k) > 0.0_wp)
        end do
      end do
    end do
  end subroutine bound_dissipation

  !> K on the w faces, none on roofs. K / z is what is averaged, since it is constant near the ground.
  subroutine exchange_among_walls(xm, ym, zm, sm, face_eta, c_k, air, tke, dissipation, k_face, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: face_eta(nz), c_k   !< m, the height that a face has in kappa z
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: air, tke, dissipation
    real(wp), intent(inout) :: k_face(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: lower, upper
    integer :: j, k, ku

    !$omp parallel do private(lower, upper, j, ku) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      ku = min(k + 1, nz)
      lower = 0.5_wp * c_k * face_eta(k) / zm(k, eta)
      upper = 0.5_wp * c_k * face_eta(k) / zm(ku, eta)
      do j = 1, ny
        k_face(1:nx, j, k) = air(1:nx, j, k) * air(1:nx, j, ku) &
          * (lower * tke(1:nx, j, k)**2 / dissipation(1:nx, j, k) &
             + upper * tke(1:nx, j, ku)**2 / dissipation(1:nx, j, ku))
      end do
    end do
  end subroutine exchange_among_walls
end module msys_energy
