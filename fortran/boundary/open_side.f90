!> The wind on one open side (M-SYS section 7.3.1).
!>
!> `points` gives the first and last i, j and k of the outermost points, and (di, dj) leads outward.
module msys_open_side
  use msys_constants, only: wp
  use msys_geometry, only: width, per_width, squeeze
  implicit none (type, external)
  private
  public :: radiate, side_outflow, shift_outflow

  real(wp), parameter :: guard = 1.0e-30_wp
  !> m/s; lets calm faces take a share in balancing the flow
  real(wp), parameter :: calm_weight = 0.01_wp

contains

  !> Carries disturbances outward at the phase velocity of Raymond and Kuo (eq. 7.26-7.28, B.59), which
  !> is measured on the next point inside from this step's `change`. The printed form also counts the
  !> vertical gradient; that dwarfs the others in a shallow wave, which is then nearly all reflected.
  subroutine radiate(xm, ym, zm, sm, points, di, dj, is_normal, direct, dt, field, owed, change, nx, ny, nz, along)
    include "geometry.inc"
    integer, intent(in) :: points(6), di, dj, along
    logical, intent(in) :: is_normal   !< whether the field is the wind across the side
    logical, intent(in) :: direct      !< add to the change from the other terms (code 27), or replace it
    real(wp), intent(in) :: dt, field(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: owed(along, 0:nz+1)   !< m/s that radiation has taken from the inflow, if is_normal
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: per_n, per_t, grad_n, grad_t, rate, outward, flow, sideways, spare, here, radiated
    integer :: i, j, k, n, ii, jj, ti, tj

    ti = abs(dj)
    tj = abs(di)
    do k = points(5), points(6)
      do j = points(3), points(4)
        do i = points(1), points(2)
          ii = i - di
          jj = j - dj
          per_n = merge(xm(i, per_width), ym(j, per_width), di /= 0)
          per_t = merge(ym(j, per_width), xm(i, per_width), di /= 0)
          grad_n = (field(ii, jj, k) - field(ii-di, jj-dj, k)) * per_n
          grad_t = (field(ii+ti, jj+tj, k) - field(ii-ti, jj-tj, k)) * 0.5_wp * per_t
          rate = -change(ii, jj, k) / (grad_n**2 + grad_t**2 + guard)

          ! Courant numbers. Outflow carries at least as fast as it blows.
          here = field(i, j, k)
          flow = merge(here * (di + dj) * dt * per_n, 0.0_wp, is_normal)
          outward = min(max(rate * grad_n * per_n, flow, 0.0_wp), 1.0_wp)
          if (.not. direct) then
            spare = 1.0_wp - outward
            sideways = min(max(rate * grad_t * per_t, -spare), spare)
            change(i, j, k) = max(sideways, 0.0_wp) * (field(i-ti, j-tj, k) - here) &
                            - min(sideways, 0.0_wp) * (field(i+ti, j+tj, k) - here)
          end if
          radiated = outward * (field(ii, jj, k) - here)
          if (is_normal) then
            ! Arriving air has not met the wave, so it undoes what radiation did. Without this the inflow
            ! would follow the interior, and the drag of a hill would slow the whole domain.
            n = merge(j, i, di /= 0) + 3
            radiated = radiated + min(max(-flow, 0.0_wp), 1.0_wp - outward) * owed(n, k)
            owed(n, k) = merge(owed(n, k) - radiated, 0.0_wp, flow < 0.0_wp)
          end if
          change(i, j, k) = change(i, j, k) + radiated
        end do
      end do
    end do
  end subroutine radiate

  !> The mass that leaves through the side (kg/s), and how much more a unit of shift_outflow lets out.
  subroutine side_outflow(xm, ym, zm, sm, points, di, dj, fixed_inflow, wind, rho, outflow, capacity, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: points(6), di, dj
    logical, intent(in) :: fixed_inflow
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: wind, rho
    real(wp), intent(out) :: outflow, capacity
    real(wp) :: section
    integer :: i, j, k

    outflow = 0.0_wp
    capacity = 0.0_wp
    do k = points(5), points(6)
      do j = points(3), points(4)
        do i = points(1), points(2)
          ! Density and ground are the same on both sides of the face.
          section = rho(i, j, k) * sm(i, j, squeeze) * zm(k, width) * merge(ym(j, width), xm(i, width), di /= 0)
          outflow = outflow + section * wind(i, j, k) * (di + dj)
          capacity = capacity + section * weight(wind(i, j, k) * (di + dj), fixed_inflow)
        end do
      end do
    end do
  end subroutine side_outflow

  !> Speeds up the outflow in proportion to itself.
  subroutine shift_outflow(points, di, dj, fixed_inflow, amount, wind, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz, points(6), di, dj
    logical, intent(in) :: fixed_inflow
    real(wp), intent(in) :: amount
    real(wp), intent(inout) :: wind(-2:nx+3, -2:ny+3, 0:nz+1)

    associate (side => wind(points(1):points(2), points(3):points(4), points(5):points(6)))
      side = side + amount * (di + dj) * weight(side * (di + dj), fixed_inflow)
    end associate
  end subroutine shift_outflow

  elemental real(wp) function weight(outward, fixed_inflow)
    real(wp), intent(in) :: outward
    logical, intent(in) :: fixed_inflow

    weight = merge(0.0_wp, max(outward, 0.0_wp) + calm_weight, fixed_inflow .and. outward < 0.0_wp)
  end function weight
end module msys_open_side
