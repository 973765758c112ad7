!> Implicit exchange between the levels of a row of columns.
module msys_tridiagonal
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: solve_exchange

contains

  !> Solves own(k) x(k) + link(k-1) (x(k) - x(k-1)) + link(k) (x(k) - x(k+1)) = rhs(k), with no link
  !> through the ends. No step subtracts, so a right side that is not negative gives such an x,
  !> and strong links lose no digits.
  pure subroutine solve_exchange(n, nz, own, link, x)
    integer, intent(in) :: n, nz
    real(wp), intent(inout) :: own(n, nz)   !< destroyed
    real(wp), intent(in) :: link(n, nz)     !< between k and k+1
    real(wp), intent(inout) :: x(n, nz)     !< rhs on entry
    real(wp) :: per_pivot, share
    integer :: i, k

    do k = 1, nz - 1
      !$omp simd private(per_pivot, share)
      do i = 1, n
        per_pivot = 1.0_wp / (own(i, k) + link(i, k))
        share = link(i, k) * per_pivot
        own(i, k+1) = own(i, k+1) + share * own(i, k)
        x(i, k+1) = x(i, k+1) + share * x(i, k)
        x(i, k) = x(i, k) * per_pivot
        own(i, k) = share
      end do
    end do
    x(:, nz) = x(:, nz) / own(:, nz)
    do k = nz - 1, 1, -1
      !$omp simd
      do i = 1, n
        x(i, k) = x(i, k) + own(i, k) * x(i, k+1)
      end do
    end do
  end subroutine solve_exchange
end module msys_tridiagonal
