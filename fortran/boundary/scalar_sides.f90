!> The ghost cells of a scalar beyond the sides of a tile (M-SYS appendix B.2.3.2).
!> Sides are ordered west, east, south, north, and all take one call, which counts with sixty substances.
module msys_scalar_sides
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: set_scalar_ghosts, lean_ghosts

  integer, parameter :: same_gradient = 2, fixed = 3   !< NPHI1 and NPHI2
  integer, parameter :: freeze = 0, impose = 1, release = 2

  !> Places in a level of a field
  type :: edge
    integer :: cells, before, along, outward   !< cell n lies at before + n * along
    integer :: face                            !< from a cell to its face on the side
    real(wp) :: sign                           !< of a flux that leaves
  end type edge

contains

  pure type(edge) function edge_of(side, nx, ny)
    integer, intent(in) :: side, nx, ny
    integer :: row

    row = nx + 6
    select case (side)
    case (1)
      edge_of = edge(ny, 2 * row + 4, row, -1, -1, -1.0_wp)
    case (2)
      edge_of = edge(ny, 2 * row + nx + 3, row, 1, 0, 1.0_wp)
    case (3)
      edge_of = edge(nx, 3 * row + 3, 1, -row, -row, -1.0_wp)
    case default
      edge_of = edge(nx, (ny + 2) * row + 3, 1, row, 0, 1.0_wp)
    end select
  end function edge_of

  !> `held` counts from `base`, which is read if `based`. A side of code 0 is left alone.
  subroutine set_scalar_ghosts(codes, mx, my, based, base, held, field, nx, ny, nz, along)
    integer, intent(in) :: nx, ny, nz, along, codes(4)
    logical, intent(in) :: based
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: mx, my, base
    real(wp), intent(in) :: held(along, nz, 4)
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: side

    do side = 1, 2
      if (codes(side) /= 0) call set_side(side, mx, base, field)
      if (codes(side + 2) /= 0) call set_side(side + 2, my, base, field)
    end do
  contains
    subroutine set_side(side, flux, origin, psi)
      integer, intent(in) :: side
      real(wp), intent(in), dimension((nx + 6) * (ny + 6), 0:nz+1) :: flux, origin
      real(wp), intent(inout) :: psi((nx + 6) * (ny + 6), 0:nz+1)
      type(edge) :: e
      real(wp) :: ghost
      integer :: k, n, p

      e = edge_of(side, nx, ny)
      do k = 1, nz
        do n = 1, e%cells
          p = e%before + n * e%along
          ghost = psi(p, k)
          if (codes(side) == same_gradient) then
            ghost = 2.0_wp * ghost - psi(p - e%outward, k)
          else if (codes(side) == fixed .or. flux(p + e%face, k) * e%sign < 0.0_wp) then
            ghost = held(n, k, side)
            if (based) ghost = ghost + origin(p, k)
          end if
          ghost = max(ghost, 0.0_wp)
          psi(p + e%outward, k) = ghost
          psi(p + 2 * e%outward, k) = ghost
          psi(p + 3 * e%outward, k) = ghost
        end do
      end do
    end subroutine set_side
  end subroutine set_scalar_ghosts

  !> Inflow of a stratified scalar through the sides that have no gradient, which are those with a `lean` above 0.
  !>
  !> If the ghost cell simply copied its neighbour, any lasting updraught on the side would lift the
  !> arriving air as well, and cool it without end. So the ghost leans towards the air outside, which shares only
  !> the changes that act within a column, such as mixing and radiation. `lag` is what that air differs by;
  !> it is 0 in uniform flow and in outflow. Leaning all the way would make subcritical flow unstable.
  !>
  !> Around the sideways transport: `freeze` turns the lag into the value outside, `impose` leans the
  !> ghost towards that where air flows in, and `release` turns it back into a lag.
  subroutine lean_ghosts(action, lean, mx, my, lag, field, nx, ny, nz, along)
    integer, intent(in) :: nx, ny, nz, along, action
    real(wp), intent(in) :: lean(4)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: mx, my
    real(wp), intent(inout) :: lag(along, nz, 4), field(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: side

    do side = 1, 2
      if (lean(side) > 0.0_wp) call lean_side(side, mx, field)
      if (lean(side + 2) > 0.0_wp) call lean_side(side + 2, my, field)
    end do
  contains
    subroutine lean_side(side, flux, psi)
      integer, intent(in) :: side
      real(wp), intent(in) :: flux((nx + 6) * (ny + 6), 0:nz+1)
      real(wp), intent(inout) :: psi((nx + 6) * (ny + 6), 0:nz+1)
      type(edge) :: e
      logical :: inflow
      integer :: k, n, p

      e = edge_of(side, nx, ny)
      do k = 1, nz
        do n = 1, e%cells
          p = e%before + n * e%along
          inflow = flux(p + e%face, k) * e%sign < 0.0_wp
          select case (action)
          case (freeze)
            lag(n, k, side) = max(psi(p, k) + lag(n, k, side), 0.0_wp)
          case (impose)
            if (inflow) psi(p + e%outward, k) = psi(p, k) + lean(side) * (lag(n, k, side) - psi(p, k))
          case (release)
            lag(n, k, side) = merge(lag(n, k, side) - psi(p, k), 0.0_wp, inflow)
          case default
          end select
        end do
      end do
    end subroutine lean_side
  end subroutine lean_ghosts
end module msys_scalar_sides
