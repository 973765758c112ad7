!> Cells that hold m kinds of surface: where each stands in a table, and their mean deposition velocity.
module msys_land_cover
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: find_rows, look_up, mean_velocity

contains

  !> For tables with a row for each class and period (season or month).
  subroutine find_rows(land, period, periods, row, n, m)
    integer, intent(in) :: n, m, periods
    real(wp), intent(in) :: land(n, m)   !< from 0
    real(wp), intent(in) :: period(n)    !< from 1; NaN takes the first
    integer, intent(inout) :: row(n, m)  !< from 1
    integer :: l

    do l = 1, m
      row(:, l) = int(land(:, l) * periods + merge(period, 1.0_wp, period > 1.0_wp))
    end do
  end subroutine find_rows

  subroutine look_up(table, row, values, n, m, rows)
    integer, intent(in) :: n, m, rows
    real(wp), intent(in) :: table(rows)
    integer, intent(in) :: row(n, m)
    real(wp), intent(inout) :: values(n, m)
    integer :: i, l

    do l = 1, m
      do i = 1, n
        values(i, l) = table(row(i, l))
      end do
    end do
  end subroutine look_up

  !> AtmoData eq. 39, with Rb = laminar / u*
  subroutine mean_velocity(laminar, row, share, ra, u_star, rc, velocity, n, m, rows)
    integer, intent(in) :: n, m, rows
    real(wp), intent(in) :: laminar(rows)
    integer, intent(in) :: row(n, m)
    real(wp), intent(in) :: share(n, m), ra(n, m), u_star(n, m), rc(n, m)
    real(wp), intent(inout) :: velocity(n)
    real(wp) :: part
    integer :: i, l

    velocity = 0.0_wp
    do l = 1, m
      do i = 1, n
        part = share(i, l) / (ra(i, l) + laminar(row(i, l)) / u_star(i, l) + rc(i, l))
        velocity(i) = velocity(i) + merge(part, 0.0_wp, share(i, l) > 0.0_wp)
      end do
    end do
  end subroutine mean_velocity
end module msys_land_cover
