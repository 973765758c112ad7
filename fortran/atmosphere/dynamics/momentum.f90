!> Centred advection of momentum and the Coriolis force, by Adams-Bashforth (M-SYS eq. 2.23, B.10, B.16).
!>
!> Advection is written as sums of mass flux times difference. The mass fluxes have no divergence, so
!> this equals the flux form, and conserves momentum and kinetic energy as that does.
module msys_momentum
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, strip_count, strip_rows, first_face, inner
  implicit none (type, external)
  private
  public :: advect_wind

contains

  subroutine advect_wind(xm, ym, zm, sm, u, v, w, mx, my, mz, per_mass, rotating, rotation, geostrophic, &
                         cyclic_z, weights, last, oldest, du, dv, dw, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v, w, mx, my, mz, per_mass
    logical, intent(in) :: rotating, cyclic_z
    real(wp), intent(in) :: rotation(-2:nx+3, -2:ny+3, 3)   !< 1/s, twice the earth's along x, y and z
    real(wp), intent(in) :: geostrophic(0:nz+1, 2)          !< m/s, along x and y
    real(wp), intent(in) :: weights(3)                      !< s, of the present, last and oldest tendency
    real(wp), intent(in) :: last(-2:nx+3, -2:ny+3, 0:nz+1, 3)        !< m/s2, of u, v and w
    real(wp), intent(inout) :: oldest(-2:nx+3, -2:ny+3, 0:nz+1, 3)   !< replaced by the present tendency
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv, dw   !< m/s, the step's change
    real(wp), allocatable :: t(:, :)
    integer :: i, j, k, ku, i0, j0, j1, jv, strips, sweep

    i0 = first_face(xm, nx)
    strips = strip_count(nx, ny)
    ! One component at a time: memory is slow to serve the streams of all three at once.
    !$omp parallel do private(t, i, j, k, ku, j0, j1, jv) if (worth_threads(nx, ny, nz))
    do sweep = 0, strips * nz - 1
      k = mod(sweep, nz) + 1
      call strip_rows(sweep / nz + 1, strips, ny, j0, j1)
      jv = merge(first_face(ym, ny), j0, j0 == 1)
      ku = merge(1, k + 1, k == nz)
      allocate(t(-2:nx+3, jv:j1))

      do j = j0, j1
        ! Across an open side the boundary condition does the advection.
        do i = i0, nx
          t(i, j) = per_masses(per_mass(i, j, k), per_mass(i+1, j, k)) * (xm(i, inner) * ( &
                 (mx(i, j, k)   + mx(i+1, j, k))   * (u(i, j, k) - u(i+1, j, k)) &
               + (mx(i-1, j, k) + mx(i, j, k))     * (u(i-1, j, k) - u(i, j, k))) &
               + (my(i, j, k)   + my(i+1, j, k))   * (u(i, j, k) - u(i, j+1, k)) &
               + (my(i, j-1, k) + my(i+1, j-1, k)) * (u(i, j-1, k) - u(i, j, k)) &
               + (mz(i, j, k)   + mz(i+1, j, k))   * (u(i, j, k) - u(i, j, k+1)) &
               + (mz(i, j, k-1) + mz(i+1, j, k-1)) * (u(i, j, k-1) - u(i, j, k)))
        end do
        if (rotating) then
          do i = i0, nx
            t(i, j) = t(i, j) + 0.5_wp * (rotation(i, j, 3) * (mean(v(i, j, k), v(i, j-1, k)) - geostrophic(k, 2)) &
                        + rotation(i+1, j, 3) * (mean(v(i+1, j, k), v(i+1, j-1, k)) - geostrophic(k, 2)) &
                        - rotation(i, j, 2) * mean(w(i, j, k), w(i, j, k-1)) &
                        - rotation(i+1, j, 2) * mean(w(i+1, j, k), w(i+1, j, k-1)))
          end do
        end if
      end do
      call extrapolate(nx, i0, j1 - j0 + 1, weights, t(:, j0:), last(:, j0:j1, k, 1), oldest(:, j0:j1, k, 1), &
                       du(:, j0:j1, k))

      do j = jv, j1
        do i = 1, nx
          t(i, j) = per_masses(per_mass(i, j, k), per_mass(i, j+1, k)) * (ym(j, inner) * ( &
                 (my(i, j, k)   + my(i, j+1, k))   * (v(i, j, k) - v(i, j+1, k)) &
               + (my(i, j-1, k) + my(i, j, k))     * (v(i, j-1, k) - v(i, j, k))) &
               + (mx(i, j, k)   + mx(i, j+1, k))   * (v(i, j, k) - v(i+1, j, k)) &
               + (mx(i-1, j, k) + mx(i-1, j+1, k)) * (v(i-1, j, k) - v(i, j, k)) &
               + (mz(i, j, k)   + mz(i, j+1, k))   * (v(i, j, k) - v(i, j, k+1)) &
               + (mz(i, j, k-1) + mz(i, j+1, k-1)) * (v(i, j, k-1) - v(i, j, k)))
        end do
        if (rotating) then
          do i = 1, nx
            t(i, j) = t(i, j) - 0.5_wp * (rotation(i, j, 3) * (mean(u(i, j, k), u(i-1, j, k)) - geostrophic(k, 1)) &
                        + rotation(i, j+1, 3) * (mean(u(i, j+1, k), u(i-1, j+1, k)) - geostrophic(k, 1)) &
                        - rotation(i, j, 1) * mean(w(i, j, k), w(i, j, k-1)) &
                        - rotation(i, j+1, 1) * mean(w(i, j+1, k), w(i, j+1, k-1)))
          end do
        end if
      end do
      call extrapolate(nx, 1, j1 - jv + 1, weights, t, last(:, jv:j1, k, 2), oldest(:, jv:j1, k, 2), dv(:, jv:j1, k))

      if (k == nz .and. .not. cyclic_z) j1 = j0 - 1
      do j = j0, j1
        do i = 1, nx
          t(i, j) = per_masses(per_mass(i, j, k), per_mass(i, j, ku)) * ( &
                 (mz(i, j, k)   + mz(i, j, ku))   * (w(i, j, k) - w(i, j, ku)) &
               + (mz(i, j, k-1) + mz(i, j, k))    * (w(i, j, k-1) - w(i, j, k)) &
               + (mx(i, j, k)   + mx(i, j, ku))   * (w(i, j, k) - w(i+1, j, k)) &
               + (mx(i-1, j, k) + mx(i-1, j, ku)) * (w(i-1, j, k) - w(i, j, k)) &
               + (my(i, j, k)   + my(i, j, ku))   * (w(i, j, k) - w(i, j+1, k)) &
               + (my(i, j-1, k) + my(i, j-1, ku)) * (w(i, j-1, k) - w(i, j, k)))
        end do
        if (rotating) then
          ! The force on the geostrophic wind is balanced by the basic state, upward as it is sideways.
          do i = 1, nx
            t(i, j) = t(i, j) &
              + rotation(i, j, 2) * (mean(mean(u(i, j, k), u(i-1, j, k)), mean(u(i, j, ku), u(i-1, j, ku))) &
                                     - mean(geostrophic(k, 1), geostrophic(ku, 1))) &
              - rotation(i, j, 1) * (mean(mean(v(i, j, k), v(i, j-1, k)), mean(v(i, j, ku), v(i, j-1, ku))) &
                                     - mean(geostrophic(k, 2), geostrophic(ku, 2)))
          end do
        end if
      end do
      call extrapolate(nx, 1, j1 - j0 + 1, weights, t(:, j0:), last(:, j0:j1, k, 3), oldest(:, j0:j1, k, 3), &
                       dw(:, j0:j1, k))
      deallocate(t)
    end do
  end subroutine advect_wind

  pure real(wp) function mean(a, b)
    real(wp), intent(in) :: a, b

    mean = 0.5_wp * (a + b)
  end function mean

  !> A quarter of the inverse of the mean mass of two cells
  pure real(wp) function per_masses(a, b)
    real(wp), intent(in) :: a, b

    per_masses = 0.5_wp * a * b / (a + b)
  end function per_masses

  pure subroutine extrapolate(nx, first, rows, weights, present, last, oldest, change)
    integer, intent(in) :: nx, first, rows
    real(wp), intent(in) :: weights(3), present(-2:nx+3, rows), last(-2:nx+3, rows)
    real(wp), intent(inout) :: oldest(-2:nx+3, rows), change(-2:nx+3, rows)
    integer :: i, j

    do j = 1, rows
      do i = first, nx
        change(i, j) = weights(1) * present(i, j) + weights(2) * last(i, j) + weights(3) * oldest(i, j)
        oldest(i, j) = present(i, j)
      end do
    end do
  end subroutine extrapolate
end module msys_momentum
