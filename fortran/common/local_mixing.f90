!> What the closures share. They work on slabs (i, k) of one row j, with K on the w faces.
module msys_local_mixing
  use msys_constants, only: wp, gravity, von_karman
  use msys_geometry, only: per_gap, per_squeeze
  use msys_similarity, only: lowest_zeta, highest_zeta
  implicit none (type, external)
  private
  public :: face_gradients, mixed_velocity, ekman_length, surface_scales, relax_exchange

  real(wp), parameter, public :: surface_layer_depth = 10.0_wp   !< m, z_a of M-SYS section 3.4
  real(wp), parameter, public :: least_tke = 1.0e-8_wp           !< m2/s2: the seed from which turbulence grows

contains

  !> Vertical shear of the horizontal wind and stratification, on the faces between the levels.
  pure subroutine face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: u(-2:nx+3, -2:ny+3, 0:nz+1), v(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in) :: theta_v(-2:nx+3, -2:ny+3, 0:nz+1)
    integer, intent(in) :: j
    real(wp), intent(inout) :: shear2(nx, nz), n2(nx, nz)   !< 1/s2; 0 on the lid
    real(wp) :: per_dz, du, dv
    integer :: i, k

    do k = 1, nz - 1
      !$omp simd private(per_dz, du, dv)
      do i = 1, nx
        per_dz = zm(k, per_gap) * sm(i, j, per_squeeze)
        du = (u(i-1, j, k+1) - u(i-1, j, k)) + (u(i, j, k+1) - u(i, j, k))
        dv = (v(i, j-1, k+1) - v(i, j-1, k)) + (v(i, j, k+1) - v(i, j, k))
        shear2(i, k) = 0.25_wp * (du**2 + dv**2) * per_dz**2
        n2(i, k) = 2.0_wp * gravity * per_dz * (theta_v(i, j, k+1) - theta_v(i, j, k)) &
                   / (theta_v(i, j, k+1) + theta_v(i, j, k))
      end do
    end do
    shear2(:, nz) = 0.0_wp
    n2(:, nz) = 0.0_wp
  end subroutine face_gradients

  !> m/s: u* joined with the convective velocity (M-SYS eq. 3.47, the surface layer being depth / 10)
  elemental real(wp) function mixed_velocity(u_star, buoyancy_flux, depth)
    real(wp), intent(in) :: u_star, buoyancy_flux, depth

    mixed_velocity = u_star
    if (buoyancy_flux > 0.0_wp) then
      mixed_velocity = (u_star**3 + 0.7_wp * von_karman * buoyancy_flux * depth)**(1.0_wp / 3.0_wp)
    end if
  end function mixed_velocity

  !> m: u* / |f|, kept finite at the equator, and above zero in calm air and in free convection.
  elemental real(wp) function ekman_length(u_star, buoyancy_flux, coriolis)
    real(wp), intent(in) :: u_star, buoyancy_flux, coriolis
    real(wp), parameter :: typical_depth = 1000.0_wp, least_velocity = 0.05_wp, least_coriolis = 2.0e-5_wp

    ekman_length = max(mixed_velocity(u_star, buoyancy_flux, typical_depth), least_velocity) &
                   / max(abs(coriolis), least_coriolis)
  end function ekman_length

  !> u* and z / L at a height in the surface layer. In free convection u* is raised to keep z / L in range.
  elemental subroutine surface_scales(u_star, buoyancy_flux, z, velocity, zeta)
    real(wp), intent(in) :: u_star, buoyancy_flux, z
    real(wp), intent(out) :: velocity, zeta
    real(wp) :: free_cube

    velocity = u_star
    free_cube = -von_karman * buoyancy_flux * z / lowest_zeta
    if (free_cube > u_star**3) velocity = free_cube**(1.0_wp / 3.0_wp)
    zeta = min(-von_karman * buoyancy_flux * z / max(velocity**3, 1.0e-30_wp), highest_zeta)
  end subroutine surface_scales

  !> Moves K towards a slab of new values. Where a step outlasts the mixing of two levels, K and the
  !> gradients it is made from would overshoot in turn, so it goes only part of the way.
  pure subroutine relax_exchange(xm, ym, zm, sm, dt, j, new_momentum, new_scalar, momentum, scalar, nx, ny, nz, &
                                 response)
    include "geometry.inc"
    real(wp), intent(in) :: dt   !< s; 0 takes the new values as they are
    integer, intent(in) :: j
    real(wp), intent(in) :: new_momentum(nx, nz), new_scalar(nx, nz)
    real(wp), intent(inout) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), scalar(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(in), optional :: response(nx, nz)   !< m2/s: |dK / d ln Ri|, where it may exceed 9 K
    real(wp) :: steep(nx), per_k, stiffness, kept
    integer :: i, k

    steep = 0.0_wp
    do k = 1, nz - 1
      if (present(response)) steep = response(:, k)
      !$omp simd private(per_k, stiffness, kept)
      do i = 1, nx
        per_k = 4.0_wp * dt * (zm(k, per_gap) * sm(i, j, per_squeeze))**2
        stiffness = per_k * max(scalar(i, j, k), new_scalar(i, k))
        kept = max(9.0_wp * stiffness, per_k * steep(i))
        kept = kept / (1.0_wp + stiffness + kept)
        momentum(i, j, k) = new_momentum(i, k) + kept * (momentum(i, j, k) - new_momentum(i, k))
        scalar(i, j, k) = new_scalar(i, k) + kept * (scalar(i, j, k) - new_scalar(i, k))
      end do
    end do
    momentum(1:nx, j, nz) = momentum(1:nx, j, nz-1)
    scalar(1:nx, j, nz) = scalar(1:nx, j, nz-1)
  end subroutine relax_exchange
end module msys_local_mixing
