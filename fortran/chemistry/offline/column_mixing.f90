!> Turbulent exchange between layers of any mass, backward in time, with deposition at the ground.
module msys_column_mixing
  use msys_constants, only: wp
  use msys_flux_planes, only: negligible
  use msys_geometry, only: worth_threads
  use msys_tridiagonal, only: solve_exchange
  implicit none (type, external)
  private
  public :: mix_columns

contains

  subroutine mix_columns(dt, air, conductance, area, density, velocity, ratio, deposited, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: dt, air(nx, ny, nz)             !< s, kg
    real(wp), intent(in) :: conductance(nx, ny, nz)         !< kg/s: area rho K / dz on each cell's upper face
    real(wp), intent(in) :: area(nx, ny), density(nx, ny)   !< m2, and kg/m3 of the lowest cell
    real(wp), intent(in) :: velocity(nx, ny)                !< m/s, of deposition
    real(wp), intent(inout) :: ratio(nx, ny, nz)
    real(wp), intent(inout) :: deposited(nx, ny)            !< gains the amount
    real(wp), allocatable, dimension(:, :) :: own, link, x
    real(wp) :: swept(nx)
    integer :: j

    !$omp parallel private(own, link, x, swept) if (worth_threads(nx, ny, nz))
    allocate(own(nx, nz), link(nx, nz), x(nx, nz))
    !$omp do
    do j = 1, ny
      own(:, :) = air(:, j, :)
      link(:, :) = dt * conductance(:, j, :)
      x(:, :) = own * ratio(:, j, :)
      swept = dt * area(:, j) * density(:, j) * velocity(:, j)
      own(:, 1) = own(:, 1) + swept
      call solve_exchange(nx, nz, own, link, x)
      ratio(:, j, :) = merge(0.0_wp, x, abs(x) < negligible)
      deposited(:, j) = deposited(:, j) + swept * x(:, 1)
    end do
    !$omp end parallel
  end subroutine mix_columns
end module msys_column_mixing
