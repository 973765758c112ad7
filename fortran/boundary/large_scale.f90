!> What a large-scale state that varies in space and time does to the fields (M-SYS chapter 8).
!>
!> Each large-scale field is given at two times, `early` and `late`, with halos.
module msys_large_scale
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: nudge, add_weighted, add_geostrophic_force

contains

  !> Eq. 8.5. A point's rate is the largest of those of its column, row and level.
  subroutine nudge(early, late, weight, rate_x, rate_y, rate_z, dt, field, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: early, late
    real(wp), intent(in) :: weight   !< of `late`
    real(wp), intent(in) :: rate_x(-2:nx+3), rate_y(-2:ny+3), rate_z(0:nz+1), dt   !< 1/s, s
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: rate
    integer :: i, j, k, west, east, part, first(2), last(2)

    ! Between `west` and `east` only rows and levels nudge, which spares most of the memory traffic.
    west = findloc(rate_x(0:nx) > 0.0_wp, .false., dim=1) - 1
    east = findloc(rate_x(0:nx) > 0.0_wp, .false., dim=1, back=.true.) - 1
    !$omp parallel do private(i, j, rate, part, first, last) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 0, ny
        rate = max(rate_y(j), rate_z(k))
        first = [0, east + 1]
        last = [merge(east, west - 1, rate > 0.0_wp), nx]
        do part = 1, 2
          do i = first(part), last(part)
            field(i, j, k) = field(i, j, k) + min(dt * max(rate, rate_x(i)), 1.0_wp) &
                             * (early(i, j, k) + weight * (late(i, j, k) - early(i, j, k)) - field(i, j, k))
          end do
        end do
      end do
    end do
  end subroutine nudge

  !> Adds factor(k) times a weighted sum of both times, averaged over (i, j) and (i + di, j + dj).
  subroutine add_weighted(early, late, weights, di, dj, factor, lowest, field, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz, di, dj
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: early, late
    real(wp), intent(in) :: weights(2), factor(0:nz+1)
    real(wp), intent(in) :: lowest   !< value that the field may take
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: i, j, k

    !$omp parallel do private(i, j) schedule(static, 1) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      if (abs(factor(k)) <= 0.0_wp) cycle
      do j = 0, ny
        do i = 0, nx
          field(i, j, k) = field(i, j, k) + 0.5_wp * factor(k) * (weights(1) * (early(i, j, k) + early(i+di, j+dj, k)) &
                                                                + weights(2) * (late(i, j, k) + late(i+di, j+dj, k)))
          if (field(i, j, k) < lowest) field(i, j, k) = lowest
        end do
      end do
    end do
  end subroutine add_weighted

  !> The pressure gradient that balances the Coriolis force on a geostrophic wind at the centres (eq. 2.18).
  subroutine add_geostrophic_force(u_early, u_late, v_early, v_late, weight, rotation, dt, du, dv, dw, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u_early, u_late, v_early, v_late
    real(wp), intent(in) :: weight, dt
    real(wp), intent(in) :: rotation(-2:nx+3, -2:ny+3, 3)   !< 1/s, twice the earth's along x, y and z
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: du, dv, dw
    real(wp) :: a, b
    integer :: i, j, k

    a = 0.5_wp * dt * (1.0_wp - weight)
    b = 0.5_wp * dt * weight
    !$omp parallel do private(i, j) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 0, ny
        do i = 0, nx
          du(i, j, k) = du(i, j, k) - rotation(i, j, 3) * (a * v_early(i, j, k) + b * v_late(i, j, k)) &
                                    - rotation(i+1, j, 3) * (a * v_early(i+1, j, k) + b * v_late(i+1, j, k))
          dv(i, j, k) = dv(i, j, k) + rotation(i, j, 3) * (a * u_early(i, j, k) + b * u_late(i, j, k)) &
                                    + rotation(i, j+1, 3) * (a * u_early(i, j+1, k) + b * u_late(i, j+1, k))
          dw(i, j, k) = dw(i, j, k) &
            - rotation(i, j, 2) * (a * (u_early(i, j, k) + u_early(i, j, k+1)) &
                                 + b * (u_late(i, j, k) + u_late(i, j, k+1))) &
            + rotation(i, j, 1) * (a * (v_early(i, j, k) + v_early(i, j, k+1)) &
                                 + b * (v_late(i, j, k) + v_late(i, j, k+1)))
        end do
      end do
    end do
  end subroutine add_geostrophic_force
end module msys_large_scale
