!> The budget of the air between stored records. Fields have no halo, but each flux (kg/s) has one more
!> face beyond both ends of its own axis. Cells in buildings hold no air.
module msys_continuity
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: blend, add_blend, vertical_flux, emptying_rate, share_among_air

contains

  subroutine blend(first_weight, first, second_weight, second, mixed, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: first_weight, first(n), second_weight, second(n)
    real(wp), intent(inout) :: mixed(n)
    integer :: i

    !$omp parallel do if (worth_threads(n / 8, 1, 1))
    do i = 1, n
      mixed(i) = (first_weight * first(i)) + (second_weight * second(i))
    end do
  end subroutine blend

  subroutine add_blend(first_weight, first, second_weight, second, total, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: first_weight, first(n), second_weight, second(n)
    real(wp), intent(inout) :: total(n)
    integer :: i

    !$omp parallel do if (worth_threads(n / 8, 1, 1))
    do i = 1, n
      total(i) = total(i) + ((first_weight * first(i)) + (second_weight * second(i)))
    end do
  end subroutine add_blend

  !> From the ground up, the flux that takes each cell from `before` to `after` in dt, beside what the
  !> horizontal sweeps bring (eq. 4 and 8 of the note on mass consistency).
  subroutine vertical_flux(fx, fy, before, after, dt, open_lid, fz, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: before(nx, ny, nz), after(nx, ny, nz), dt
    real(wp), intent(in) :: fx(-1:nx+1, ny, nz), fy(nx, -1:ny+1, nz)
    logical, intent(in) :: open_lid
    real(wp), intent(inout) :: fz(nx, ny, -1:nz+1)
    integer :: i, j, k

    !$omp parallel do private(i, k) if (worth_threads(nx, ny, nz))
    do j = 1, ny
      fz(:, j, 0) = 0.0_wp
      do k = 1, nz
        do i = 1, nx
          fz(i, j, k) = fz(i, j, k-1) + (((fx(i-1, j, k) - fx(i, j, k)) + (fy(i, j-1, k) - fy(i, j, k))) &
                                         + (before(i, j, k) - after(i, j, k)) / dt)
          fz(i, j, k) = merge(fz(i, j, k), 0.0_wp, min(before(i, j, k), before(i, j, min(k + 1, nz))) > 0.0_wp)
        end do
      end do
      if (.not. open_lid) fz(:, j, nz) = 0.0_wp
    end do
  end subroutine vertical_flux

  !> In 1/s: the fastest that the sweeps so far drain a cell, along x, y and z or in reverse.
  subroutine emptying_rate(fx, fy, fz, before, after, rate, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: before(nx, ny, nz), after(nx, ny, nz)
    real(wp), intent(in) :: fx(-1:nx+1, ny, nz), fy(nx, -1:ny+1, nz), fz(nx, ny, -1:nz+1)
    real(wp), intent(out) :: rate
    real(wp) :: x, y, z
    integer :: i, j, k

    rate = 0.0_wp
    !$omp parallel do private(i, j, x, y, z) reduction(max: rate) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 1, ny
        !$omp simd private(x, y, z) reduction(max: rate)
        do i = 1, nx
          x = fx(i, j, k) - fx(i-1, j, k)
          y = fy(i, j, k) - fy(i, j-1, k)
          z = fz(i, j, k) - fz(i, j, k-1)
          rate = max(rate, max(x, x + y, z, z + y, x + y + z) / max(min(before(i, j, k), after(i, j, k)), 1.0e-200_wp))
        end do
      end do
    end do
  end subroutine emptying_rate

  !> Refers the amounts that the `advected` air holds to the `stored` air. Where the two differ, the wind
  !> breaks continuity, and a uniform mixing ratio shows it.
  subroutine share_among_air(advected, stored, ratios, n, substances)
    integer, intent(in) :: n, substances
    real(wp), intent(in) :: advected(n), stored(n)
    real(wp), intent(inout) :: ratios(n, substances)
    real(wp) :: factor(512)
    integer :: first, last, s

    !$omp parallel do private(last, factor, s) if (worth_threads(n, 1, 1))
    do first = 1, n, 512
      last = min(first + 511, n)
      factor(1:last-first+1) = merge(advected(first:last) / max(stored(first:last), 1.0e-200_wp), 1.0_wp, &
                                     stored(first:last) > 0.0_wp)
      do s = 1, substances
        ratios(first:last, s) = ratios(first:last, s) * factor(1:last-first+1)
      end do
    end do
  end subroutine share_among_air
end module msys_continuity
