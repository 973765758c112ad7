!> Inflow of a stratified scalar through a side that has no gradient.
!>
!> If the ghost cell simply copied its neighbour, any lasting updraught on the side would lift the
!> arriving air as well, and cool it without end. So the ghost leans towards the air outside, which shares only
!> the changes that act within a column, such as mixing and radiation. `lag` is what that air differs by;
!> it is 0 in uniform flow and in outflow. Leaning all the way would make subcritical flow unstable.
module msys_stratified_inflow
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: stratified_side

  integer, parameter :: freeze = 0, impose = 1, release = 2

contains

  !> Around the sideways transport: `freeze` turns the lag into the value outside, `impose` leans the
  !> ghost towards that where air flows in, and `release` turns it back into a lag.
  subroutine stratified_side(action, points, di, dj, lean, flux, field, lag, nx, ny, nz, along)
    integer, intent(in) :: nx, ny, nz, along, action
    integer, intent(in) :: points(6), di, dj   !< first and last i, j and k of the outermost cells; the way out
    real(wp), intent(in) :: lean               !< 0 to 1
    real(wp), intent(in) :: flux(-2:nx+3, -2:ny+3, 0:nz+1)   !< kg/s, across the side
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1), lag(along, nz)
    logical :: inflow
    integer :: i, j, k, n

    do k = points(5), points(6)
      do j = points(3), points(4)
        do i = points(1), points(2)
          n = merge(j, i, di /= 0)
          inflow = flux(i + min(di, 0), j + min(dj, 0), k) * (di + dj) < 0.0_wp
          select case (action)
          case (freeze)
            lag(n, k) = max(field(i, j, k) + lag(n, k), 0.0_wp)
          case (impose)
            if (inflow) field(i + di, j + dj, k) = field(i, j, k) + lean * (lag(n, k) - field(i, j, k))
          case (release)
            lag(n, k) = merge(lag(n, k) - field(i, j, k), 0.0_wp, inflow)
          case default
          end select
        end do
      end do
    end do
  end subroutine stratified_side
end module msys_stratified_inflow
