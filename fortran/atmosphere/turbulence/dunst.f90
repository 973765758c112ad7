!> The profile closure of Dunst (1982), M-SYS section 3.4.1.
module msys_dunst
  use msys_constants, only: wp, pi, von_karman
  use msys_geometry, only: worth_threads, per_gap, squeeze, per_squeeze
  use msys_local_mixing, only: face_gradients, surface_scales, relax_exchange, surface_layer_depth
  use msys_similarity, only: phi_m, phi_h
  implicit none (type, external)
  private
  public :: dunst

  real(wp), parameter :: neutral_depth = 1000.0_wp   !< m

contains

  subroutine dunst(xm, ym, zm, sm, face_eta, u, v, theta_v, u_star, buoyancy_flux, coriolis, dt, &
                   momentum, scalar, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    include "exchange_arguments.inc"
    integer :: j

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do j = 1, ny
      call row(j)
    end do

  contains

    subroutine row(j)
      integer, intent(in) :: j
      real(wp) :: shear2(nx, nz), n2(nx, nz), new_momentum(nx, nz), new_scalar(nx, nz), response(nx, nz)
      real(wp) :: anchor(nx), z, ri, velocity, zeta
      integer :: i, k

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
      do i = 1, nx
        call surface_scales(u_star(i, j), buoyancy_flux(i, j), surface_layer_depth, velocity, zeta)
        anchor(i) = von_karman * velocity * surface_layer_depth / phi_m(zeta)
      end do
      response = 0.0_wp
      do k = 1, nz - 1
        do i = 1, nx
          z = face_eta(k) * sm(i, j, squeeze)
          if (z <= surface_layer_depth) then   ! M-SYS eq. 3.36, 3.37
            call surface_scales(u_star(i, j), buoyancy_flux(i, j), z, velocity, zeta)
            new_momentum(i, k) = von_karman * velocity * z / phi_m(zeta)
            new_scalar(i, k) = von_karman * velocity * z / phi_h(zeta)
          else
            ri = richardson(shear2(i, k) + 1.0e-8_wp * (zm(k, per_gap) * sm(i, j, per_squeeze))**2, n2(i, k))
            ri = max(ri, -1.0_wp)
            new_momentum(i, k) = anchor(i) * profile(z, ri)
            new_scalar(i, k) = new_momentum(i, k) * unstable_factor(ri)
            ! Above the least depth, K falls to zero within a narrow range of Ri.
            if (ri > 0.0_wp .and. z > 100.0_wp) then
              response(i, k) = 10.0_wp * abs(anchor(i) * profile(z, 0.9_wp * ri) - new_momentum(i, k))
            end if
          end if
        end do
      end do
      call relax_exchange(xm, ym, zm, sm, dt, j, new_momentum, new_scalar, momentum, scalar, nx, ny, nz, response)
    end subroutine row
  end subroutine dunst

  !> M-SYS eq. 3.38 in units of K at the top of the surface layer, which the printed form takes as neutral.
  elemental real(wp) function profile(z, ri)
    real(wp), intent(in) :: z, ri
    real(wp), parameter :: root = sqrt(15.0_wp), per_sine = 1.0_wp / sin(pi * surface_layer_depth / neutral_depth)
    real(wp) :: depth, a, scaled_ri

    depth = neutral_depth * (1.0_wp - merge(5.1_wp, 1.5_wp, ri > 0.0_wp) * ri)
    profile = 0.0_wp
    if (z >= depth) return
    a = merge(2.7058_wp + 9.319_wp * ri, 0.79_wp + 0.4_wp * ri, ri > 0.0_wp)
    scaled_ri = ri * (root * depth / (2.0_wp * pi * z))**0.134_wp
    profile = exp(-3.0_wp * pi / root * (z - surface_layer_depth) / depth) * sin(pi * z / depth) * per_sine &
              * (1.0_wp - a * scaled_ri * (1.0_wp - 0.5_wp * scaled_ri))
  end function profile

  include "local_stability.inc"
end module msys_dunst
