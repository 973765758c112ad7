!> Substances are stored without halo, and each in turn borrows a field with one to be transported.
!> An amount is a mixing ratio times kilograms of air. Sums run in a fixed order.
module msys_carriage
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: load, unload, unload_product, count_wild, gained_amount, advected_out, take_escaped, add_deposit

contains

  subroutine load(values, field, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: values(nx, ny, nz)
    real(wp), intent(inout) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 1, nz
      field(1:nx, 1:ny, k) = values(:, :, k)
    end do
  end subroutine load

  subroutine unload(values, field, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(inout) :: values(nx, ny, nz)
    real(wp), intent(in) :: field(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 1, nz
      values(:, :, k) = field(1:nx, 1:ny, k)
    end do
  end subroutine unload

  subroutine unload_product(values, field, factor, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(inout) :: values(nx, ny, nz)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: field, factor
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 1, nz
      values(:, :, k) = field(1:nx, 1:ny, k) * factor(1:nx, 1:ny, k)
    end do
  end subroutine unload_product

  !> The rows that hold NaN, or a value beyond `largest` of either sign
  subroutine count_wild(values, largest, wild, n, rows)
    integer, intent(in) :: n, rows
    real(wp), intent(in) :: values(n, rows), largest
    integer, intent(out) :: wild
    integer :: row

    wild = 0
    !$omp parallel do reduction(+: wild) if (worth_threads(n, rows, 1))
    do row = 1, rows
      if (count(abs(values(:, row)) <= largest) < n) wild = wild + 1
    end do
  end subroutine count_wild

  !> What a process has added to `field`, which held `before`
  subroutine gained_amount(before, field, mass, gained, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: before(nx, ny, nz), field(-2:nx+3, -2:ny+3, 0:nz+1), mass(nx, ny, nz)
    real(wp), intent(out) :: gained
    real(wp) :: by_level(nz), along(nx)
    integer :: j, k

    !$omp parallel do private(j, along) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      along = 0.0_wp
      do j = 1, ny
        along = along + (field(1:nx, j, k) - before(:, j, k)) * mass(:, j, k)
      end do
      by_level(k) = sum(along)
    end do
    gained = sum(by_level)
  end subroutine gained_amount

  !> The amount a second that the upstream pass takes through the open sides: west, east, south, north.
  !> The corrective passes take none.
  subroutine advected_out(is_open, psi, mx, my, rate, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    logical, intent(in) :: is_open(4)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: psi, mx, my
    real(wp), intent(out) :: rate
    integer :: k

    rate = 0.0_wp
    do k = 1, nz
      if (is_open(1)) rate = rate + sum(leaving(-mx(0, 1:ny, k), psi(1, 1:ny, k), psi(0, 1:ny, k)))
      if (is_open(2)) rate = rate + sum(leaving(mx(nx, 1:ny, k), psi(nx, 1:ny, k), psi(nx+1, 1:ny, k)))
      if (is_open(3)) rate = rate + sum(leaving(-my(1:nx, 0, k), psi(1:nx, 1, k), psi(1:nx, 0, k)))
      if (is_open(4)) rate = rate + sum(leaving(my(1:nx, ny, k), psi(1:nx, ny, k), psi(1:nx, ny+1, k)))
    end do
  end subroutine advected_out

  elemental real(wp) function leaving(outflow, within, beyond)
    real(wp), intent(in) :: outflow, within, beyond

    leaving = outflow * merge(within, beyond, outflow > 0.0_wp)
  end function leaving

  !> What the diffusion kernels have let through the lid and the open sides. Clears their count.
  subroutine take_escaped(is_open, escaped, amount, nx, ny)
    integer, intent(in) :: nx, ny
    logical, intent(in) :: is_open(4)
    real(wp), intent(inout) :: escaped(-2:nx+3, -2:ny+3)
    real(wp), intent(out) :: amount

    amount = sum(escaped(1:nx, 1:ny)) + sum([sum(escaped(0, 1:ny)), sum(escaped(nx+1, 1:ny)), &
                                             sum(escaped(1:nx, 0)), sum(escaped(1:nx, ny+1))], mask=is_open)
    escaped = 0.0_wp
  end subroutine take_escaped

  subroutine add_deposit(deposited, dt, area, rho, upward, nx, ny)
    integer, intent(in) :: nx, ny
    real(wp), intent(inout) :: deposited(nx, ny)   !< amounts
    real(wp), intent(in) :: dt, area(nx, ny)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: rho, upward   !< of the lowest cell; the kinematic flux

    deposited = deposited - dt * area * rho(1:nx, 1:ny) * upward(1:nx, 1:ny)
  end subroutine add_deposit
end module msys_carriage
