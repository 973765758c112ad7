!> Carries the ice along one axis (M-SYS eqs. 10.1-10.5), in place of the NICE scheme.
!>
!> Each amount rides on another: the cover on the cell, the classes on the cover, volumes on their class, and
!> heat on its volume. Its ratio to the carrier is linear within a cell, with van Leer's limited slope, and what
!> passes a face is the exact integral. Amounts are thus conserved, and no ratio gets a new extreme.
module msys_ice_advection
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, width, inner
  use msys_ice_layout, only: ice_density, snow_density, area, volume, snow, bulk, from_sides, entered
  implicit none (type, external)
  private
  public :: advect_ice

  real(wp), parameter :: negligible = 1.0e-30_wp   !< stays where it is, so that no tail reaches the denormals

contains

  !> Needs a halo of 2, and Courant numbers below 1/4. `room` is 1 before the first axis, and is then squeezed
  !> like the ice, which keeps an even cover even in a flow without divergence.
  subroutine advect_ice(xm, ym, u, i0, j0, along_y, dt, ns, ice, room, totals, nx, ny, planes, m, n)
    integer, intent(in) :: nx, ny, planes, m, n, ns
    real(wp), intent(in) :: xm(-2:nx+3, 5), ym(-2:ny+3, 5), dt
    real(wp), intent(in) :: u(0:m+1, 2, 0:n+1)   !< on the corners of the whole domain
    integer, intent(in) :: i0, j0                !< cells before this tile
    logical, intent(in) :: along_y
    real(wp), intent(inout) :: ice(-2:nx+3, -2:ny+3, planes, 4), room(-2:nx+3, -2:ny+3), totals(-2:nx+3, -2:ny+3, 13)
    integer :: i, j

    if (along_y) then
      !$omp parallel do schedule(static, 8) if (worth_threads(nx, ny, planes))
      do i = 1, nx
        call advect_line(ym, 0.5_wp * dt * (u(i0 + i, 2, j0+1:j0+ny+1) + u(i0 + i + 1, 2, j0+1:j0+ny+1)), &
                         ice(i, :, :, :), room(i, :), totals(i, :, :), ns, ny, planes)
      end do
    else
      !$omp parallel do if (worth_threads(nx, ny, planes))
      do j = 1, ny
        call advect_line(xm, 0.5_wp * dt * (u(i0+1:i0+nx+1, 1, j0 + j) + u(i0+1:i0+nx+1, 1, j0 + j + 1)), &
                         ice(:, j, :, :), room(:, j), totals(:, j, :), ns, nx, planes)
      end do
    end if
  end subroutine advect_ice

  pure subroutine advect_line(table, shift, ice, room, totals, ns, n, planes)
    integer, intent(in) :: ns, n, planes
    real(wp), intent(in) :: table(-2:n+3, 5), shift(0:n)   !< m, through each face
    real(wp), intent(inout) :: ice(-2:, :, :), room(-2:), totals(-2:, :)
    real(wp), allocatable :: line(:, :, :), moved(:, :, :)
    integer :: i, donor, ahead

    allocate (line(planes, 4, -1:n+2), moved(planes, 4, 0:n))
    do i = -1, n + 2
      line(:, :, i) = ice(i, :, :)
    end do
    do i = 0, n
      donor = merge(i, i + 1, shift(i) > 0.0_wp)
      ahead = merge(1, -1, shift(i) > 0.0_wp)
      call outflow(line(:, :, donor - ahead), line(:, :, donor), line(:, :, donor + ahead), &
                   [room(donor - ahead), room(donor), room(donor + ahead)], abs(shift(i)) / table(donor, width), &
                   moved(:, :, i), ns, planes)
      moved(:, :, i) = ahead * table(donor, width) * moved(:, :, i)
    end do
    do i = 1, n
      ice(i, :, :) = line(:, :, i) + (moved(:, :, i - 1) - moved(:, :, i)) * (1.0_wp / table(i, width))
      room(i) = room(i) + (shift(i - 1) - shift(i)) / table(i, width)
    end do
    do i = 0, n, n
      if (table(i, inner) > 0.0_wp) cycle
      donor = max(i, 1)
      moved(:, :, i) = merge(1, -1, i == 0) / table(donor, width) * moved(:, :, i)
      totals(donor, from_sides) = totals(donor, from_sides) + sum(moved(bulk+1:, :, i))
      totals(donor, entered) = totals(donor, entered) + ice_density * sum(moved(volume, :, i)) &
                               + snow_density * sum(moved(snow, :, i))
    end do
  end subroutine advect_line

  !> What leaves a cell towards the one `ahead`, per area of the cell
  pure subroutine outflow(behind, own, ahead, room, courant, moved, ns, planes)
    integer, intent(in) :: ns, planes
    real(wp), intent(in) :: behind(planes, 4), own(planes, 4), ahead(planes, 4), room(3), courant
    real(wp), intent(out) :: moved(planes, 4)
    real(wp) :: cover(3), leaving, slopes(4), rising, falling
    integer :: c, p, carrier

    moved = 0.0_wp
    cover = [sum(behind(area, :)), sum(own(area, :)), sum(ahead(area, :))]
    if (cover(2) < negligible .or. courant <= 0.0_wp) return
    leaving = carried(cover(2), slope(cover(1), cover(2), cover(3), room), room(2), courant)
    do c = 1, 4
      slopes(c) = slope(behind(area, c), own(area, c), ahead(area, c), cover)
    end do
    ! The classes' shares must sum to 1 everywhere in the cell.
    rising = sum(max(slopes, 0.0_wp))
    falling = sum(max(-slopes, 0.0_wp))
    slopes = slopes * (min(rising, falling) / max(merge(rising, falling, slopes > 0.0_wp), negligible))
    do c = 1, 4
      if (own(area, c) < negligible) cycle
      moved(area, c) = max(carried(own(area, c), slopes(c), cover(2), leaving), 0.0_wp)
      do p = area + 1, planes
        carrier = merge(area, merge(snow, volume, p <= bulk + ns), p <= bulk)
        if (own(carrier, c) <= 0.0_wp .or. (p == snow .and. own(p, c) < negligible)) cycle
        moved(p, c) = carried(own(p, c), slope(behind(p, c), own(p, c), ahead(p, c), &
                                               [behind(carrier, c), own(carrier, c), ahead(carrier, c)]), &
                              own(carrier, c), moved(carrier, c))
      end do
    end do
  end subroutine outflow

  !> Of an amount's ratio to its carrier, across the cell; none beside a cell that lacks the carrier
  pure real(wp) function slope(behind, own, ahead, carrier)
    real(wp), intent(in) :: behind, own, ahead, carrier(3)
    real(wp) :: back, front

    slope = 0.0_wp
    if (minval(carrier) < negligible) return
    back = own / carrier(2) - behind / carrier(1)
    front = ahead / carrier(3) - own / carrier(2)
    if (back * front <= 0.0_wp) return
    slope = sign(min(2.0_wp * abs(back), 2.0_wp * abs(front), 0.5_wp * abs(back + front)), back)
  end function slope

  pure real(wp) function carried(amount, its_slope, carrier, leaving)
    real(wp), intent(in) :: amount, its_slope, carrier, leaving

    carried = leaving / carrier * (amount + 0.5_wp * (carrier - leaving) * its_slope)
  end function carried
end module msys_ice_advection
