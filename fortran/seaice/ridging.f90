!> After the drift: opening by shear, rafting, and the removal of traces (M-SYS sections 10.2.4 and 10.2.5).
module msys_ice_ridging
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_ice_classes, only: settle, pile_up
  use msys_ice_layout, only: area, volume, snow, bulk, least_cover
  implicit none (type, external)
  private
  public :: ridge_ice, spread_traces

contains

  !> `traces` gets the cover that stays, and the cover, ice, snow, and their two heats where it is a trace.
  !> A cover that has just grown is the front of an advancing edge, which short steps must not hold back.
  subroutine ridge_ice(ice, before, rates, i0, j0, opening, decay, ns, traces, found, nx, ny, planes, mx, my)
    integer, intent(in) :: nx, ny, planes, mx, my, i0, j0, ns
    real(wp), intent(inout) :: ice(-2:nx+3, -2:ny+3, planes, 4), traces(nx, ny, 6)
    real(wp), intent(in) :: before(nx, ny)     !< the cover before the drift
    real(wp), intent(in) :: rates(mx, my, 5)   !< of the whole domain, from cell_stresses
    real(wp), intent(in) :: opening            !< s: the step, or 0 without opening by shear
    real(wp), intent(in) :: decay              !< C*
    integer, intent(out) :: found
    real(wp) :: cell(planes, 4), cover, lost
    integer :: i, j, c

    found = 0
    !$omp parallel do private(i, c, cell, cover, lost) reduction(+:found) if (worth_threads(nx, ny, planes))
    do j = 1, ny
      do i = 1, nx
        traces(i, j, :) = 0.0_wp
        if (all(ice(i, j, area, :) <= 0.0_wp)) cycle
        cell = ice(i, j, :, :)
        call settle(cell, planes)
        cover = sum(cell(area, :))
        if (opening > 0.0_wp .and. cover > 0.75_wp) then
          ! Eq. 10.23, integrated exactly as the opening weakens C(A)
          lost = 0.5_wp * opening * max(rates(i0 + i, j0 + j, 3) - abs(rates(i0 + i, j0 + j, 1)), 0.0_wp)
          lost = min(log(1.0_wp + decay * lost * exp(-decay * (1.0_wp - cover))) / decay, cover - 0.75_wp)
          do c = 1, 4
            call pile_up(cell(:, c), 1.0_wp - lost / cover)
          end do
          call settle(cell, planes)
          cover = sum(cell(area, :))
        end if
        ice(i, j, :, :) = cell
        if (cover < merge(1.0e-11_wp, least_cover, cover >= before(i, j))) then
          traces(i, j, 2:) = [cover, sum(cell(volume, :)), sum(cell(snow, :)), sum(cell(bulk+ns+1:, :)), &
                              sum(cell(bulk+1:bulk+ns, :))]
          found = found + 1
        else
          traces(i, j, 1) = cover
        end if
      end do
    end do
  end subroutine ridge_ice

  !> Empties the cells with traces, and gives each square metre of the other ice the `shares` of ice, snow and heat.
  subroutine spread_traces(ice, traces, shares, ns, nx, ny, planes)
    integer, intent(in) :: nx, ny, planes, ns
    real(wp), intent(inout) :: ice(-2:nx+3, -2:ny+3, planes, 4)
    real(wp), intent(in) :: traces(nx, ny, 6), shares(4)
    real(wp) :: cell(planes, 4), added(planes)
    integer :: i, j, c

    added = 0.0_wp
    added(volume:snow) = shares(1:2)
    added(bulk+ns+1:) = shares(3) / max(planes - bulk - ns, 1)
    added(bulk+1:bulk+ns) = shares(4) / max(ns, 1)
    !$omp parallel do private(i, c, cell) if (worth_threads(nx, ny, planes))
    do j = 1, ny
      do i = 1, nx
        if (traces(i, j, 2) > 0.0_wp) ice(i, j, :, :) = 0.0_wp
        if (traces(i, j, 1) <= 0.0_wp) cycle
        do c = 1, 4
          cell(:, c) = ice(i, j, :, c) + ice(i, j, area, c) * added
        end do
        call settle(cell, planes)
        ice(i, j, :, :) = cell
      end do
    end do
  end subroutine spread_traces
end module msys_ice_ridging
