!> The local closure of Herbert and Kramm (1985), M-SYS section 3.4.2.
module msys_mixing_length
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, squeeze
  use msys_local_mixing, only: face_gradients, ekman_length, relax_exchange
  implicit none (type, external)
  private
  public :: mixing_length, mixing_length_slab

contains

  subroutine mixing_length(xm, ym, zm, sm, face_eta, u, v, theta_v, u_star, buoyancy_flux, coriolis, dt, &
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
      real(wp) :: shear2(nx, nz), n2(nx, nz), new_momentum(nx, nz), new_scalar(nx, nz)

      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2, n2, nx, ny, nz)
      call mixing_length_slab(face_eta, sm(1:nx, j, squeeze), &
                              ekman_length(u_star(1:nx, j), buoyancy_flux(1:nx, j), coriolis(1:nx, j)), &
                              shear2, n2, new_momentum, new_scalar, nx, nz)
      call relax_exchange(xm, ym, zm, sm, dt, j, new_momentum, new_scalar, momentum, scalar, nx, ny, nz)
    end subroutine row
  end subroutine mixing_length

  !> M-SYS eq. 3.41-3.43. Below Ri = -2 the shear is raised to match, so that calm convection mixes.
  !> The surface layer reaches 0.01 u* / |f|, and that length is at least 2 km: ending the layer at 10 m
  !> would add 5 to 10 % to the neutral wind at 50 m.
  pure subroutine mixing_length_slab(face_eta, height_per_eta, ekman, shear2, n2, momentum, scalar, nx, nz)
    integer, intent(in) :: nx, nz
    real(wp), intent(in) :: face_eta(nz), height_per_eta(nx), ekman(nx), shear2(nx, nz), n2(nx, nz)
    real(wp), intent(inout) :: momentum(nx, nz), scalar(nx, nz)
    real(wp) :: scale(nx), ri, convective, length
    integer :: i, k

    scale = max(ekman, 2000.0_wp)
    do k = 1, nz
      !$omp simd private(ri, convective, length)
      do i = 1, nx
        ri = richardson(shear2(i, k), n2(i, k))
        convective = unstable_factor(ri)
        length = blackadar_length(face_eta(k) * height_per_eta(i), 0.01_wp * scale(i), 0.007_wp * scale(i)) &
                 * convective * (1.0_wp - 5.0_wp * max(ri, 0.0_wp))
        momentum(i, k) = length**2 * sqrt(max(shear2(i, k), -0.5_wp * n2(i, k)))
        scalar(i, k) = momentum(i, k) * convective
      end do
    end do
  end subroutine mixing_length_slab

  include "local_stability.inc"
end module msys_mixing_length
