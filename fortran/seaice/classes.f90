!> Moves a cell's ice between its classes, with all its volume and heat (M-SYS sections 10.1 and 10.2.4).
module msys_ice_classes
  use msys_constants, only: wp
  use msys_ice_layout, only: area, volume, floe, skin
  implicit none (type, external)
  private
  public :: settle, pile_up

  real(wp), parameter :: thickest(3) = [0.1_wp, 0.4_wp, 1.0_wp]   !< m, M-SYS table 4

contains

  !> Leaves the cover at most 1, and each class within its range of thickness.
  pure subroutine settle(cell, planes)
    integer, intent(in) :: planes
    real(wp), intent(inout) :: cell(planes, 4)
    real(wp) :: sorted(planes, 4), excess, loss
    integer :: c, home(4), main

    ! Thinner ice rafts first, to twice its thickness or out of class 1.
    do while (sum(cell(area, :)) > 1.0_wp + 1.0e-14_wp .and. sum(cell(area, :)) < huge(excess))
      do c = 1, 4
        excess = sum(cell(area, :)) - 1.0_wp
        if (excess <= 1.0e-14_wp .or. cell(area, c) <= 0.0_wp) cycle
        loss = min(excess, cell(area, c) - min(0.5_wp * cell(area, c), cell(volume, c) / thickest(1)))
        call pile_up(cell(:, c), max(1.0_wp - loss / cell(area, c), 1.0e-12_wp))
      end do
    end do

    main = maxloc(cell(area, :), dim=1)
    do c = 1, 4
      home(c) = merge(1 + count(cell(volume, c) > thickest * cell(area, c)), c, cell(area, c) > 0.0_wp)
    end do
    where (cell(area, :) > 0.0_wp .and. cell(area, :) < 1.0e-14_wp * cell(area, main)) home = home(main)
    if (any(home /= [1, 2, 3, 4])) then
      sorted = 0.0_wp
      do c = 1, 4
        sorted(:, home(c)) = sorted(:, home(c)) + cell(:, c)
      end do
      cell = sorted
    end if
    ! What round-off leaves above 1
    do c = 1, 3
      excess = ((cell(area, 1) + cell(area, 2)) + cell(area, 3)) + cell(area, 4) - 1.0_wp
      if (.not. excess > 0.0_wp) exit
      main = maxloc(cell(area, :), dim=1)
      cell(area, main) = cell(area, main) - excess
    end do
  end subroutine settle

  !> Shrinks a class's area by a factor, and thickens its ice and snow to match.
  pure subroutine pile_up(amounts, factor)
    real(wp), intent(inout) :: amounts(5)
    real(wp), intent(in) :: factor

    amounts([area, floe, skin]) = factor * amounts([area, floe, skin])
  end subroutine pile_up
end module msys_ice_classes
