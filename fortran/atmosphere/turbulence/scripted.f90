!> What a closure that is written in Python reads, and how its coefficients are taken up.
module msys_scripted
  use msys_constants, only: wp
  use msys_local_mixing, only: face_gradients, relax_exchange
  implicit none (type, external)
  private
  public :: all_face_gradients, take_exchange

contains

  subroutine all_face_gradients(xm, ym, zm, sm, u, v, theta_v, shear2, n2, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, theta_v
    real(wp), intent(inout) :: shear2(nx, ny, nz), n2(nx, ny, nz)   !< 1/s2, on the face above each cell
    integer :: j

    do j = 1, ny
      call face_gradients(xm, ym, zm, sm, u, v, theta_v, j, shear2(:, j, :), n2(:, j, :), nx, ny, nz)
    end do
  end subroutine all_face_gradients

  subroutine take_exchange(xm, ym, zm, sm, dt, new_momentum, new_scalar, momentum, scalar, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: dt
    real(wp), intent(in) :: new_momentum(nx, ny, nz), new_scalar(nx, ny, nz)   !< m2/s
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: momentum, scalar
    integer :: j

    do j = 1, ny
      call relax_exchange(xm, ym, zm, sm, dt, j, new_momentum(:, j, :), new_scalar(:, j, :), momentum, scalar, &
                          nx, ny, nz)
    end do
  end subroutine take_exchange
end module msys_scripted
