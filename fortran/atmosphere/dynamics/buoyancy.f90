!> The hydrostatic pressure p1 and the force through which buoyancy acts (M-SYS eq. 2.19, B.14, B.17).
module msys_buoyancy
  use msys_constants, only: wp, gravity
  use msys_geometry, only: worth_threads, strip_count, strip_rows, first_face, width, per_gap, inner, decay, &
                           squeeze, slope_u, slope_v
  implicit none (type, external)
  private
  public :: add_buoyancy, hydrostatic_pressure

contains

  !> Needs halos of 1.
  subroutine add_buoyancy(xm, ym, zm, sm, theta_v, theta_v0, dt, du, dv, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: theta_v, theta_v0
    real(wp), intent(in) :: dt
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv
    real(wp), allocatable, dimension(:, :) :: b, p1
    integer :: strips, strip, i0, j0, j1, jv, i, j, k

    strips = strip_count(nx, ny)
    i0 = first_face(xm, nx)
    !$omp parallel do private(b, p1, j0, j1, jv, i, j, k) if (worth_threads(nx, ny, nz))
    do strip = 1, strips
      call strip_rows(strip, strips, ny, j0, j1)
      jv = merge(first_face(ym, ny), j0, j0 == 1)
      allocate(b(-2:nx+3, jv:j1+1), p1(-2:nx+3, jv:j1+1), source=0.0_wp)
      do k = nz, 1, -1
        call descend(size(b), zm(k, width), merge(zm(k+1, width), 0.0_wp, k < nz), sm(:, jv:j1+1, squeeze), &
                     theta_v(:, jv:j1+1, k), theta_v0(:, jv:j1+1, k), b, p1)
        do j = j0, j1
          do i = i0, nx
            du(i, j, k) = du(i, j, k) + dt * ((p1(i, j) - p1(i+1, j)) * xm(i, per_gap) * xm(i, inner) &
                                              + 0.5_wp * zm(k, decay) * sm(i, j, slope_u) * (b(i, j) + b(i+1, j)))
          end do
        end do
        do j = jv, j1
          do i = 1, nx
            dv(i, j, k) = dv(i, j, k) + dt * ((p1(i, j) - p1(i, j+1)) * ym(j, per_gap) * ym(j, inner) &
                                              + 0.5_wp * zm(k, decay) * sm(i, j, slope_v) * (b(i, j) + b(i, j+1)))
          end do
        end do
      end do
      deallocate(b, p1)
    end do
  end subroutine add_buoyancy

  subroutine hydrostatic_pressure(xm, ym, zm, sm, theta_v, theta_v0, p1, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: theta_v, theta_v0
    real(wp), intent(inout) :: p1(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s2, divided by the density
    real(wp), allocatable :: b(:, :)
    integer :: k

    allocate(b(-2:nx+3, -2:ny+3), source=0.0_wp)
    p1(:, :, nz+1) = 0.0_wp
    do k = nz, 1, -1
      p1(:, :, k) = p1(:, :, k+1)
      call descend(size(b), zm(k, width), merge(zm(k+1, width), 0.0_wp, k < nz), sm(:, :, squeeze), &
                   theta_v(:, :, k), theta_v0(:, :, k), b, p1(:, :, k))
    end do
  end subroutine hydrostatic_pressure

  !> Moves the buoyancy b and p1 from the level above to this one; p1 is zero at the lid.
  pure subroutine descend(n, depth, depth_above, squeezed, theta_v, theta_v0, b, p1)
    integer, intent(in) :: n
    real(wp), intent(in) :: depth, depth_above, squeezed(n), theta_v(n), theta_v0(n)
    real(wp), intent(inout) :: b(n), p1(n)
    real(wp) :: here
    integer :: i

    do i = 1, n
      here = gravity * (theta_v(i) - theta_v0(i)) / theta_v0(i)
      p1(i) = p1(i) - 0.25_wp * (depth + depth_above) * squeezed(i) * (here + merge(b(i), here, depth_above > 0.0_wp))
      b(i) = here
    end do
  end subroutine descend
end module msys_buoyancy
