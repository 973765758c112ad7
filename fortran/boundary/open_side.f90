!> The wind on one open side (M-SYS section 7.3.1).
!>
!> `points` gives the first and last i, j and k of the outermost points, and (di, dj) leads outward.
module msys_open_side
  use msys_constants, only: wp
  use msys_geometry, only: width, per_width, squeeze
  implicit none (type, external)
  private
  public :: radiate_normal, radiate_parallel, side_outflow, shift_outflow, set_wind_ghosts

  real(wp), parameter :: guard = 1.0e-30_wp
  !> m/s; lets calm faces take a share in balancing the flow
  real(wp), parameter :: calm_weight = 0.01_wp
  !> `yielding`: the faces that take a share in it, each by its speed. 0 is none; under 2 inflow counts as calm.
  integer, parameter :: only_outflow = 1, mostly_outflow = 2, all_faces = 3

contains

  !> The wind across the side. Disturbances leave with the flow plus `wave_speed`, or under codes 9 and 25
  !> at the measured phase velocity if that is faster, but by at most one cell a step (eq. B.59).
  !> An implicit step would feed the lagging pressure back, and grow in calm air.
  !>
  !> Radiation alone leaves the steady wind on the side undetermined, and it drifts. So the side is
  !> also drawn to the wind outside: firmly where that blows in, and weakly elsewhere in stable air.
  subroutine radiate_normal(xm, ym, zm, sm, points, di, dj, direct, dt, wave_speed, pulls, wind, outside, change, &
                            nx, ny, nz, along)
    include "geometry.inc"
    integer, intent(in) :: points(6), di, dj, along
    logical, intent(in) :: direct   !< keep the change from the other terms (code 27)
    real(wp), intent(in) :: dt, wave_speed
    real(wp), intent(in) :: pulls(2)   !< 1/m, per speed of the inflow; 1/s, everywhere
    real(wp), intent(in) :: wind(-2:nx+3, -2:ny+3, 0:nz+1), outside(along, 0:nz+1)
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: here, beyond, own, outward, pull, measured(2)
    integer :: i, j, k

    do k = points(5), points(6)
      do j = points(3), points(4)
        do i = points(1), points(2)
          here = wind(i, j, k)
          beyond = outside(merge(j, i, di /= 0) + 3, k)
          outward = max(here * (di + dj) + wave_speed, 0.0_wp) * dt * merge(xm(i, per_width), ym(j, per_width), di /= 0)
          own = change(i, j, k)
          if (.not. direct) then
            measured = phase_courant(xm, ym, nx, ny, i, j, di, dj, wind(:, :, k), change(i-di, j-dj, k))
            outward = max(outward, measured(1))
            own = 0.0_wp
          end if
          pull = dt * (pulls(1) * max(-beyond * (di + dj), 0.0_wp) + pulls(2))
          change(i, j, k) = own + (outward * (wind(i-di, j-dj, k) - here) + pull * (beyond - here)) &
                                  / max(outward + pull, 1.0_wp)
        end do
      end do
    end do
  end subroutine radiate_normal

  !> A wind along the side, on the ghost points, under code 9.
  subroutine radiate_parallel(xm, ym, zm, sm, points, di, dj, wind, change, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: points(6), di, dj
    real(wp), intent(in) :: wind(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: courant(2)
    integer :: i, j, k, upstream

    do k = points(5), points(6)
      do j = points(3), points(4)
        do i = points(1), points(2)
          courant = phase_courant(xm, ym, nx, ny, i, j, di, dj, wind(:, :, k), change(i-di, j-dj, k))
          upstream = merge(-1, 1, courant(2) > 0.0_wp)
          change(i, j, k) = courant(1) * (wind(i-di, j-dj, k) - wind(i, j, k)) &
                            + abs(courant(2)) * (wind(i + upstream*abs(dj), j + upstream*abs(di), k) - wind(i, j, k))
        end do
      end do
    end do
  end subroutine radiate_parallel

  !> A wind along the side takes the values outside: everywhere, or only where the wind `across` blows in.
  subroutine set_wind_ghosts(points, di, dj, everywhere, across, outside, wind, nx, ny, nz, along)
    integer, intent(in) :: nx, ny, nz, along, points(6), di, dj
    logical, intent(in) :: everywhere
    real(wp), intent(in) :: across(-2:nx+3, -2:ny+3, 0:nz+1), outside(along, 0:nz+1)
    real(wp), intent(inout) :: wind(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: ghost
    integer :: i, j, k, n

    do k = points(5), points(6)
      do j = points(3), points(4)
        do i = points(1), points(2)
          ghost = merge(outside(merge(j, i, di /= 0) + 3, k), wind(i, j, k), &
                        everywhere .or. across(i + min(di, 0), j + min(dj, 0), k) * (di + dj) < 0.0_wp)
          do n = 1, 3
            wind(i + n * di, j + n * dj, k) = ghost
          end do
        end do
      end do
    end do
  end subroutine set_wind_ghosts

  !> The phase velocity of Raymond and Kuo (eq. 7.26-7.28, B.59) at the next point inside, as Courant numbers
  !> outward and along the side. The printed form also counts the vertical gradient; that dwarfs the others
  !> in a shallow wave, which is then nearly all reflected.
  pure function phase_courant(xm, ym, nx, ny, i, j, di, dj, wind, change) result(courant)
    integer, intent(in) :: nx, ny, i, j, di, dj
    real(wp), intent(in) :: xm(-2:nx+3, 5), ym(-2:ny+3, 5), wind(-2:nx+3, -2:ny+3), change
    real(wp) :: courant(2), per_spacing(2), gradient(2)

    per_spacing = merge([xm(i, per_width), ym(j, per_width)], [ym(j, per_width), xm(i, per_width)], di /= 0)
    gradient = per_spacing * [wind(i-di, j-dj) - wind(i-2*di, j-2*dj), &
                              0.5_wp * (wind(i-di+abs(dj), j-dj+abs(di)) - wind(i-di-abs(dj), j-dj-abs(di)))]
    courant = -change * gradient * per_spacing / (sum(gradient**2) + guard)
    courant(1) = min(max(courant(1), 0.0_wp), 1.0_wp)
    courant(2) = min(max(courant(2), courant(1) - 1.0_wp), 1.0_wp - courant(1))
  end function phase_courant

  !> The mass that leaves through the side (kg/s), and how much more a unit of shift_outflow lets out.
  subroutine side_outflow(xm, ym, zm, sm, points, di, dj, yielding, wind, rho, outflow, capacity, nx, ny, nz)
    include "geometry.inc"
    integer, intent(in) :: points(6), di, dj, yielding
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
          capacity = capacity + section * weight(wind(i, j, k) * (di + dj), yielding)
        end do
      end do
    end do
  end subroutine side_outflow

  !> Lets more air out through the faces that yield.
  subroutine shift_outflow(points, di, dj, yielding, amount, wind, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz, points(6), di, dj, yielding
    real(wp), intent(in) :: amount
    real(wp), intent(inout) :: wind(-2:nx+3, -2:ny+3, 0:nz+1)

    associate (side => wind(points(1):points(2), points(3):points(4), points(5):points(6)))
      side = side + amount * (di + dj) * weight(side * (di + dj), yielding)
    end associate
  end subroutine shift_outflow

  elemental real(wp) function weight(outward, yielding)
    real(wp), intent(in) :: outward
    integer, intent(in) :: yielding

    select case (yielding)
    case (only_outflow)
      weight = merge(0.0_wp, outward + calm_weight, outward < 0.0_wp)
    case (mostly_outflow)
      weight = max(outward, 0.0_wp) + calm_weight
    case (all_faces)
      weight = abs(outward) + calm_weight
    case default
      weight = 0.0_wp
    end select
  end function weight
end module msys_open_side
