!> The parts of the level-ground pressure solver that are not transforms.
!>
!> Per square metre of a column, the operator is sideways(k) times the horizontal Laplacian plus
!> an exchange upward(k) between the levels.
module msys_separable
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, width, per_gap, squeeze_u, squeeze_v
  use msys_tridiagonal, only: solve_exchange
  implicit none (type, external)
  private
  public :: solve_modes, subtract_level_flow

contains

  !> Solves each horizontal mode's column in place. The mean pressure of the top level is zero.
  subroutine solve_modes(a, margin, eigen_x, eigen_y, sideways, upward, n1, n2, n3, nx, ny, nz)
    integer, intent(in) :: n1, n2, n3, nx, ny, nz
    real(wp), intent(inout) :: a(n1, n2, n3)
    integer, intent(in) :: margin(3)                   !< of halo points before the first mode
    real(wp), intent(in) :: eigen_x(nx), eigen_y(ny)   !< 1/m2, exactly 0 for the mean
    real(wp), intent(in) :: sideways(nz), upward(nz)   !< kg/m2 and kg/m4
    real(wp), allocatable, dimension(:, :) :: own, link, x
    integer :: j, k

    !$omp parallel private(own, link, x, k) if (worth_threads(nx, ny, nz))
    allocate(own(nx, nz), x(nx, nz))
    link = spread(upward, 1, nx)
    !$omp do
    do j = 1, ny
      do k = 1, nz
        own(:, k) = sideways(k) * (eigen_x + eigen_y(j))
        x(:, k) = a(margin(1) + 1:margin(1) + nx, margin(2) + j, margin(3) + k)
      end do
      own(:, nz) = merge(own(:, nz), upward(nz), own(:, nz) > 0.0_wp)
      call solve_exchange(nx, nz, own, link, x)
      a(margin(1) + 1:margin(1) + nx, margin(2) + j, margin(3) + 1:margin(3) + nz) = x
    end do
    !$omp end parallel
  end subroutine solve_modes

  !> Takes from u and v the horizontal mass fluxes that the level-ground operator gives for p.
  subroutine subtract_level_flow(xm, ym, zm, sm, p, sideways, rho, u, v, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: p, rho
    real(wp), intent(in) :: sideways(nz)
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v
    real(wp) :: twice
    integer :: i, j, k

    !$omp parallel do private(twice, i, j) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      twice = 2.0_wp * sideways(k) / zm(k, width)
      do j = 1, ny
        do i = 0, nx
          u(i, j, k) = u(i, j, k) - twice * (p(i+1, j, k) - p(i, j, k)) * xm(i, per_gap) &
                                    / ((rho(i, j, k) + rho(i+1, j, k)) * sm(i, j, squeeze_u))
        end do
      end do
      do j = 0, ny
        do i = 1, nx
          v(i, j, k) = v(i, j, k) - twice * (p(i, j+1, k) - p(i, j, k)) * ym(j, per_gap) &
                                    / ((rho(i, j, k) + rho(i, j+1, k)) * sm(i, j, squeeze_v))
        end do
      end do
    end do
  end subroutine subtract_level_flow
end module msys_separable
