!> The depth of the boundary layer, stable or convective.
module msys_boundary_layer
  use msys_constants, only: wp, gravity, von_karman
  use msys_geometry, only: worth_threads, eta, eta_face, squeeze
  use msys_local_mixing, only: mixed_velocity, ekman_length
  implicit none (type, external)
  private
  public :: boundary_layer_height

contains

  !> The height above ground at which a bulk Richardson number reaches 1/4 (Vogelezang and Holtslag 1996).
  !> Buoyancy counts from the coldest level below, and the mixed velocity stands for u*, which gives
  !> thermals the excess of Troen and Mahrt (1986). Without heating, the Ekman depth is the limit.
  subroutine boundary_layer_height(xm, ym, zm, sm, u, v, theta_v, u_star, buoyancy_flux, coriolis, height, nx, ny, nz)
    include "geometry.inc"
    include "closure_state.inc"
    real(wp), intent(inout) :: height(-2:nx+3, -2:ny+3)   !< m
    real(wp) :: coldest, above, below, top
    integer :: i, j, k

    !$omp parallel do private(i, k, coldest, above, below, top) if (worth_threads(nx, ny, nz))
    do j = 1, ny
      do i = 1, nx
        top = zm(nz, eta_face)
        coldest = theta_v(i, j, 1)
        do k = 2, nz
          if (surplus(i, j, k, coldest, 0.0_wp) > 0.0_wp) then   ! spares most of the cube roots
            above = surplus(i, j, k, coldest, buoyancy_flux(i, j))
            if (above > 0.0_wp) then
              below = min(surplus(i, j, k - 1, coldest, buoyancy_flux(i, j)), 0.0_wp)
              top = zm(k-1, eta) + (zm(k, eta) - zm(k-1, eta)) * below / (below - above)
              exit
            end if
          end if
          coldest = min(coldest, theta_v(i, j, k))
        end do
        height(i, j) = top * sm(i, j, squeeze)
        if (buoyancy_flux(i, j) <= 0.0_wp) then
          height(i, j) = min(height(i, j), von_karman * ekman_length(u_star(i, j), 0.0_wp, coriolis(i, j)))
        end if
      end do
    end do

  contains

    !> m2/s2: the numerator of the bulk Richardson number less a quarter of its denominator
    pure real(wp) function surplus(i, j, k, coldest, heating)
      integer, intent(in) :: i, j, k
      real(wp), intent(in) :: coldest, heating
      real(wp) :: rise, du, dv

      rise = (zm(k, eta) - zm(1, eta)) * sm(i, j, squeeze)
      du = 0.5_wp * (u(i-1, j, k) + u(i, j, k) - u(i-1, j, 1) - u(i, j, 1))
      dv = 0.5_wp * (v(i, j-1, k) + v(i, j, k) - v(i, j-1, 1) - v(i, j, 1))
      surplus = gravity * (theta_v(i, j, k) - coldest) / coldest * rise &
                - 0.25_wp * (du**2 + dv**2 + 100.0_wp * mixed_velocity(u_star(i, j), heating, rise)**2)
    end function surplus
  end subroutine boundary_layer_height
end module msys_boundary_layer
