!> The counter-gradient closures of Troen and Mahrt (1986) and of Luepkes and Schluenzen (1996), M-SYS
!> sections 3.4.3 and 3.4.4. Their profiles act in heated boundary layers, wherever they exceed the
!> mixing-length closure, and fade in between neutral air and depth = -L.
module msys_nonlocal
  use msys_constants, only: wp, von_karman
  use msys_geometry, only: worth_threads, eta, squeeze
  use msys_local_mixing, only: face_gradients, mixed_velocity, ekman_length, surface_scales, relax_exchange
  use msys_mixing_length, only: mixing_length_slab
  use msys_similarity, only: phi_m, phi_h
  implicit none (type, external)
  private
  public :: nonlocal_exchange

  real(wp), parameter :: third = 1.0_wp / 3.0_wp

contains

  subroutine nonlocal_exchange(xm, ym, zm, sm, face_eta, u, v, theta_v, u_star, buoyancy_flux, coriolis, depth, &
                               luepkes, dt, momentum, scalar, counter_gradient, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    include "exchange_arguments.inc"
    real(wp), intent(in) :: depth(-2:nx+3, -2:ny+3)   !< m, of the boundary layer
    logical, intent(in) :: luepkes                    !< else Troen and Mahrt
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
      real(wp) :: z(nz), k_m(nz), k_h(nz), gamma(nz), heating, weight
      integer :: i, n

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
      call mixing_length_slab(face_eta, sm(1:nx, j, squeeze), &
                              ekman_length(u_star(1:nx, j), buoyancy_flux(1:nx, j), coriolis(1:nx, j)), &
                              shear2, n2, new_momentum, new_scalar, nx, nz)
      counter_gradient(1:nx, j, :) = 0.0_wp
      do i = 1, nx
        heating = buoyancy_flux(i, j)
        if (heating <= 1.0e-12_wp) cycle
        z = face_eta * sm(i, j, squeeze)
        n = count(z(:nz-1) < depth(i, j))
        if (luepkes) then
          call luepkes_schluenzen(z(:n), zm(1, eta) * sm(i, j, squeeze), depth(i, j), u_star(i, j), heating, &
                                  k_m(:n), k_h(:n), gamma(:n))
        else
          call troen_mahrt(z(:n), depth(i, j), u_star(i, j), heating, k_m(:n), k_h(:n), gamma(:n))
        end if
        weight = von_karman * heating * depth(i, j)
        weight = weight / max(weight, u_star(i, j)**3)
        new_momentum(i, :n) = max(new_momentum(i, :n), weight * k_m(:n))
        new_scalar(i, :n) = max(new_scalar(i, :n), weight * k_h(:n))
        counter_gradient(i, j, 1:n) = weight * k_h(:n) * gamma(:n)
      end do
      call relax_exchange(xm, ym, zm, sm, dt, j, new_momentum, new_scalar, momentum, scalar, nx, ny, nz)
    end subroutine row
  end subroutine nonlocal_exchange

  !> M-SYS eq. 3.44-3.47. The surface layer is a tenth of the depth, as in the original, and not the
  !> lowest level, which would tie the mixing of the whole layer to the grid.
  pure subroutine troen_mahrt(z, depth, u_star, heating, k_m, k_h, gamma)
    real(wp), intent(in) :: z(:), depth, u_star, heating
    real(wp), intent(out) :: k_m(:), k_h(:)
    real(wp), intent(out) :: gamma(:)   !< s/m2: Gamma over the surface flux
    real(wp), parameter :: excess = 6.5_wp
    real(wp) :: reached, z_s, w_s, prandtl, velocity, zeta
    integer :: k

    gamma = excess / (mixed_velocity(u_star, heating, depth) * depth)
    reached = 0.0_wp
    w_s = u_star
    prandtl = 1.0_wp
    do k = 1, size(z)
      z_s = min(z(k), 0.1_wp * depth)
      if (z_s > reached) then
        reached = z_s
        w_s = mixed_velocity(u_star, heating, 10.0_wp * z_s)
        call surface_scales(u_star, heating, z_s, velocity, zeta)
        prandtl = phi_h(zeta) / phi_m(zeta) + excess * von_karman * z_s / depth
      end if
      k_m(k) = von_karman * w_s * z(k) * (1.0_wp - z(k) / depth)**2
      k_h(k) = k_m(k) / prandtl
    end do
  end subroutine troen_mahrt

  !> M-SYS eq. 3.50-3.54
  pure subroutine luepkes_schluenzen(z, z_p, depth, u_star, heating, k_m, k_h, gamma)
    real(wp), intent(in) :: z(:), z_p, depth, u_star, heating
    real(wp), intent(out) :: k_m(:), k_h(:)
    real(wp), intent(out) :: gamma(:)   !< s/m2: Gamma over the surface flux
    real(wp) :: w_f, velocity, zeta, gradient

    if (size(z) == 0) return
    w_f = (heating * depth)**third
    call surface_scales(u_star, heating, z_p, velocity, zeta)
    gradient = phi_h(zeta) + von_karman * z_p * velocity * per_flux(z_p)
    k_h = von_karman * velocity * z_p / (gradient * profile(z_p)) * profile(z)
    k_m = gradient / phi_m(zeta) * k_h
    gamma = per_flux(z)

  contains

    elemental real(wp) function profile(height)
      real(wp), intent(in) :: height

      profile = (depth - height)**2 * height * (von_karman * velocity + w_f * (height / depth)**third)
    end function profile

    elemental real(wp) function per_flux(height)
      real(wp), intent(in) :: height
      real(wp) :: share, sheared, heated

      share = height / depth
      sheared = 1.6_wp * velocity**2 * (1.0_wp - share)
      heated = 1.0_wp - 0.9_wp * share
      per_flux = 3.0_wp * w_f / depth &
                 / (sheared * sqrt(sheared) + 1.2_wp * w_f**3 * share * heated * sqrt(heated))**(2.0_wp * third)
    end function per_flux
  end subroutine luepkes_schluenzen
end module msys_nonlocal
