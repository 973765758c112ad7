!> Values just inside and on the surfaces of buildings (M-SYS section 5.1).
!>
!> Points are listed by their offset from the first point of a field.
module msys_ghosts
  use msys_constants, only: wp
  use msys_geometry, only: decay_face, slope_u, slope_v
  implicit none (type, external)
  private
  public :: fill_ghosts, follow_roofs

contains

  !> Each listed solid cell takes the mean deviation from the base of the air cells that touch it.
  subroutine fill_ghosts(psi, base, base_weight, air, strides, cells, n, points)
    integer, intent(in) :: n, points, strides(3), cells(n)
    real(wp), intent(inout) :: psi(0:points-1)
    real(wp), intent(in) :: base(0:points-1), air(0:points-1)
    real(wp), intent(in) :: base_weight   !< 1, or 0 where there is no base
    real(wp) :: total, touching, pair
    integer :: m, axis, side, next

    !$omp parallel do private(total, touching, pair, axis, side, next) if (n > 2000)
    do m = 1, n
      total = 0.0_wp
      touching = 0.0_wp
      do axis = 1, 3
        pair = 0.0_wp
        do side = -1, 1, 2
          next = cells(m) + side * strides(axis)
          if (air(next) > 0.0_wp) pair = pair + (psi(next) - base_weight * base(next))
          touching = touching + air(next)
        end do
        total = total + pair
      end do
      psi(cells(m)) = total / touching + base_weight * base(cells(m))
    end do
  end subroutine fill_ghosts

  !> Over terrain roofs and undersides slope with their level, and the wind follows them as it does the ground.
  subroutine follow_roofs(xm, ym, zm, sm, u, v, w, faces, nx, ny, nz, n)
    include "geometry.inc"
    integer, intent(in) :: n, faces(n)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v
    real(wp), intent(inout) :: w(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: m, i, j, k

    do m = 1, n
      i = mod(faces(m), nx + 6) - 2
      j = mod(faces(m) / (nx + 6), ny + 6) - 2
      k = faces(m) / ((nx + 6) * (ny + 6))
      w(i, j, k) = 0.25_wp * zm(k, decay_face) &
        * ((sm(i, j, slope_u) * sum(u(i, j, k:k+1)) + sm(i-1, j, slope_u) * sum(u(i-1, j, k:k+1))) &
         + (sm(i, j, slope_v) * sum(v(i, j, k:k+1)) + sm(i, j-1, slope_v) * sum(v(i, j-1, k:k+1))))
    end do
  end subroutine follow_roofs
end module msys_ghosts
