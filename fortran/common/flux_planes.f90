!> One level of a strip of m rows: amounts that cross the faces in a step, and what they change.
module msys_flux_planes
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: widened, apply_fluxes

  !> Smaller values become zero: the tail of a plume would otherwise fill with slow denormals.
  real(wp), parameter, public :: negligible = 1.0e-80_wp
  !> Keeps a limited outflow below the cell's content despite round-off.
  real(wp), parameter, public :: nearly_all = 1.0_wp - 16.0_wp * epsilon(1.0_wp)

  !> A range of cells
  type, public :: box
    integer :: west, east, south, north
  end type box

contains

  !> The strip's cells and `by` more beyond each side that is not closed.
  pure type(box) function widened(nx, m, by, closed)
    integer, intent(in) :: nx, m, by
    logical, intent(in) :: closed(4)

    widened = box(1 - merge(0, by, closed(1)), nx + merge(0, by, closed(2)), &
                  1 - merge(0, by, closed(3)), m + merge(0, by, closed(4)))
  end function widened

  pure subroutine apply_fluxes(nx, m, old, per_mass, fx, fy, below, above, new)
    integer, intent(in) :: nx, m
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: old, per_mass, fx, fy, below, above
    real(wp), intent(inout) :: new(-2:nx+3, 1:m)
    real(wp) :: value
    integer :: i, j

    do j = 1, m
      do i = 1, nx
        value = old(i, j) - per_mass(i, j) * ((fx(i, j) - fx(i-1, j)) + (fy(i, j) - fy(i, j-1)) &
                                              + (above(i, j) - below(i, j)))
        new(i, j) = merge(0.0_wp, value, abs(value) < negligible)
      end do
    end do
  end subroutine apply_fluxes
end module msys_flux_planes
