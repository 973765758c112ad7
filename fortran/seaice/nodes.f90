!> The rim of an array on the corners of the whole domain, across cyclic sides.
module msys_ice_nodes
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: wrap_nodes, fold

contains

  pure subroutine wrap_nodes(x, cyclic_x, cyclic_y, m, planes, n)
    integer, intent(in) :: m, planes, n
    real(wp), intent(inout) :: x(0:m+1, planes, 0:n+1)
    logical, intent(in) :: cyclic_x, cyclic_y

    if (cyclic_x) x(0, :, :) = x(m, :, :)
    if (cyclic_x) x(m + 1, :, :) = x(1, :, :)
    if (cyclic_y) x(:, :, 0) = x(:, :, n)
    if (cyclic_y) x(:, :, n + 1) = x(:, :, 1)
  end subroutine wrap_nodes

  !> Adds what cells have given to the rim to the nodes that it stands for.
  pure subroutine fold(x, cyclic_x, cyclic_y, m, planes, n)
    integer, intent(in) :: m, planes, n
    real(wp), intent(inout) :: x(0:m+1, planes, 0:n+1)
    logical, intent(in) :: cyclic_x, cyclic_y

    if (cyclic_x) x(1, :, :) = x(1, :, :) + x(m + 1, :, :)
    if (cyclic_y) x(:, :, 1) = x(:, :, 1) + x(:, :, n + 1)
  end subroutine fold
end module msys_ice_nodes
