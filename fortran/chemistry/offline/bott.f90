!> Bott's (1989) positive advection along one axis, of the air and of all that it carries.
!>
!> A field is seen as (inner, n, outer) with the axis in the middle, so one routine serves all three.
!> Its inner * outer lines are numbered from 0. Face c lies between the cells c and c+1.
module msys_bott
  use msys_constants, only: wp
  use msys_flux_planes, only: negligible
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: bott_sweep, sweeps_needed

  integer, parameter :: lanes = 32   !< lines side by side; loops over 16 or fewer are unrolled, not vectorized
  integer, parameter :: newton_steps = 2   !< leave 1e-7 of alpha where the air varies by a tenth
  real(wp), parameter :: least = 1.0e-290_wp

contains

  !> Moves the listed lines for their own `duration`. No cell may lose more than its air.
  subroutine bott_sweep(fit, monotone, lines, duration, flux, air_beyond, beyond, air, ratios, passed, &
                        inner, n, outer, substances, listed)
    integer, intent(in) :: inner, n, outer, substances, listed
    !> From the amounts in five cells to the coefficients of the middle one's polynomial in xi
    real(wp), intent(in) :: fit(-2:2, 0:4, 0:n+1)
    logical, intent(in) :: monotone
    integer, intent(in) :: lines(listed)
    real(wp), intent(in) :: duration(listed)                      !< s
    real(wp), intent(in) :: flux(inner, -1:n+1, outer)            !< kg/s of air
    real(wp), intent(in) :: air_beyond(inner, 6, outer)           !< cells -2 to 0 and n+1 to n+3
    real(wp), intent(in) :: beyond(inner, 6, outer, substances)
    real(wp), intent(inout) :: air(inner, n, outer)               !< kg; 0 in buildings
    real(wp), intent(inout) :: ratios(inner, n, outer, substances)
    real(wp), intent(inout) :: passed(inner, outer, 2, substances)   !< gains the amounts out of both ends
    real(wp), allocatable, dimension(:, :) :: mass, q, moved, per_mass
    real(wp), allocatable :: leaving(:, :, :), weight(:, :, :, :), out(:, :, :)
    real(wp) :: seconds(lanes)
    integer :: a(lanes), b(lanes), first, used, l, c, s

    !$omp parallel private(mass, q, moved, per_mass, leaving, weight, out, seconds, a, b, used, l, c, s) &
    !$omp if (worth_threads(listed, n, 4 + substances))
    allocate(mass(lanes, -2:n+3), q(lanes, -2:n+3), moved(lanes, -1:n+1), per_mass(lanes, n), &
             leaving(lanes, 2, 0:n+1), weight(lanes, -2:2, 2, 0:n+1), out(lanes, 2, 0:n+1))
    !$omp do
    do first = 1, listed, lanes
      used = min(lanes, listed - first + 1)
      do l = 1, lanes
        a(l) = mod(lines(first + min(l, used) - 1), inner) + 1
        b(l) = lines(first + min(l, used) - 1) / inner + 1
        seconds(l) = duration(first + min(l, used) - 1)
      end do
      call gather(inner, n, outer, a, b, air, air_beyond, mass)
      do c = -1, n + 1
        do l = 1, lanes
          moved(l, c) = seconds(l) * flux(a(l), c, b(l))
        end do
      end do
      do c = 0, n + 1
        leaving(:, 1, c) = max(-moved(:, c-1), 0.0_wp)
        leaving(:, 2, c) = max(moved(:, c), 0.0_wp)
        call outflow_weights(fit(:, :, c), mass(:, c-2:c+2), leaving(:, :, c), weight(:, :, :, c))
      end do
      do c = 1, n
        q(:, c) = max(mass(:, c) + (moved(:, c-1) - moved(:, c)), 0.0_wp)
        per_mass(:, c) = merge(1.0_wp / max(q(:, c), least), 0.0_wp, q(:, c) > 0.0_wp)
      end do
      call scatter(inner, n, outer, a, b, used, q, air)

      do s = 1, substances
        call gather(inner, n, outer, a, b, ratios(:, :, :, s), beyond(:, :, :, s), q)
        call outflows(n, monotone, weight, mass, leaving, q, out)
        call exchange(n, mass, per_mass, out, q)
        call scatter(inner, n, outer, a, b, used, q, ratios(:, :, :, s))
        do l = 1, used
          passed(a(l), b(l), 1, s) = passed(a(l), b(l), 1, s) + (out(l, 1, 1) - out(l, 2, 0))
          passed(a(l), b(l), 2, s) = passed(a(l), b(l), 2, s) + (out(l, 2, n) - out(l, 1, n+1))
        end do
      end do
    end do
    !$omp end parallel
  end subroutine bott_sweep

  !> For each line, the number of equal sweeps in which no cell loses more than its air; not rounded.
  subroutine sweeps_needed(dt, flux, air, needed, inner, n, outer)
    integer, intent(in) :: inner, n, outer
    real(wp), intent(in) :: dt, flux(inner, -1:n+1, outer), air(inner, n, outer)
    real(wp), intent(inout) :: needed(inner, outer)
    real(wp) :: lost, after
    integer :: a, b, c

    !$omp parallel do private(a, c, lost, after) if (worth_threads(inner, n, outer) .and. outer > 1)
    do b = 1, outer
      needed(:, b) = 1.0_wp
      do c = 1, n
        do a = 1, inner
          lost = dt * (max(flux(a, c, b), 0.0_wp) - min(flux(a, c-1, b), 0.0_wp))
          if (lost <= air(a, c, b)) cycle
          after = air(a, c, b) + dt * (flux(a, c-1, b) - flux(a, c, b))
          needed(a, b) = max(needed(a, b), lost / max(min(air(a, c, b), after), least))
        end do
      end do
    end do
  end subroutine sweeps_needed

  !> Finds the Courant numbers at which the air's polynomial gives the air that leaves (eq. 9 and 10 of
  !> the note on mass consistency), and from them what each neighbour adds to the integral of any other.
  pure subroutine outflow_weights(fit, mass, leaving, weight)
    real(wp), intent(in) :: fit(-2:2, 0:4), mass(lanes, -2:2), leaving(lanes, 2)
    real(wp), intent(out) :: weight(lanes, -2:2, 2)
    real(wp) :: seen(lanes, -2:2), filled(lanes, -2:2), a(lanes, 0:4)
    real(wp) :: mirror, alpha, xi, slope, excess, i1, i2, i3, i4
    integer :: side, step, l, s, p

    ! Nothing is seen behind a wall, and the air's polynomial must not dip towards one.
    seen(:, -1:1) = mass(:, -1:1)
    seen(:, -2) = merge(mass(:, -2), 0.0_wp, mass(:, -1) > 0.0_wp)
    seen(:, 2) = merge(mass(:, 2), 0.0_wp, mass(:, 1) > 0.0_wp)
    do s = -2, 2
      filled(:, s) = merge(seen(:, s), mass(:, 0), seen(:, s) > 0.0_wp)
    end do
    do p = 0, 4
      a(:, p) = fit(-2, p) * filled(:, -2) + fit(-1, p) * filled(:, -1) + fit(0, p) * filled(:, 0) &
                + fit(1, p) * filled(:, 1) + fit(2, p) * filled(:, 2)
    end do
    do side = 1, 2
      mirror = 2 * side - 3
      do l = 1, lanes
        alpha = min(leaving(l, side) / max(mass(l, 0), least), 1.0_wp)
        do step = 1, newton_steps
          call integrals(alpha, mirror, i1, i2, i3, i4)
          xi = mirror * (0.5_wp - alpha)
          excess = a(l, 0) * alpha + a(l, 1) * i1 + a(l, 2) * i2 + a(l, 3) * i3 + a(l, 4) * i4 - leaving(l, side)
          slope = a(l, 0) + xi * (a(l, 1) + xi * (a(l, 2) + xi * (a(l, 3) + xi * a(l, 4))))
          alpha = min(max(alpha - excess / max(slope, 0.1_wp * mass(l, 0), least), 0.0_wp), 1.0_wp)
        end do
        call integrals(alpha, mirror, i1, i2, i3, i4)
        do s = -2, 2
          weight(l, s, side) = seen(l, s) * (fit(s, 0) * alpha + fit(s, 1) * i1 + fit(s, 2) * i2 &
                                             + fit(s, 3) * i3 + fit(s, 4) * i4)
        end do
      end do
    end do
  end subroutine outflow_weights

  !> Of xi to xi**4, over the share alpha of a cell at its forward (mirror = 1) or backward (-1) end.
  !> The recurrence loses no digits at small alpha.
  pure subroutine integrals(alpha, mirror, i1, i2, i3, i4)
    real(wp), intent(in) :: alpha, mirror
    real(wp), intent(out) :: i1, i2, i3, i4
    real(wp) :: xi

    xi = mirror * (0.5_wp - alpha)
    i1 = (xi + 0.5_wp * mirror) * alpha * 0.5_wp
    i2 = (2.0_wp * xi * i1 + 0.25_wp * alpha) * (1.0_wp / 3.0_wp)
    i3 = (3.0_wp * xi * i2 + 0.125_wp * mirror * alpha) * 0.25_wp
    i4 = (4.0_wp * xi * i3 + 0.0625_wp * alpha) * 0.2_wp
  end subroutine integrals

  !> The amounts that leave each cell backward (1) and forward (2). The integral of air times q is that
  !> of the air, which is known, times the cell's own q, plus that of the departures from it.
  pure subroutine outflows(n, monotone, weight, mass, leaving, q, out)
    integer, intent(in) :: n
    logical, intent(in) :: monotone
    real(wp), intent(in) :: weight(lanes, -2:2, 2, 0:n+1), leaving(lanes, 2, 0:n+1)
    real(wp), intent(in), dimension(lanes, -2:n+3) :: mass, q
    real(wp), intent(out) :: out(lanes, 2, 0:n+1)
    real(wp) :: slack, own, behind, ahead, back, forth, both, lower, higher, room, share
    integer :: l, c

    slack = merge(0.0_wp, 1.0e200_wp, monotone)
    do c = 0, n + 1
      do l = 1, lanes
        own = q(l, c)
        behind = merge(1.0_wp, 0.0_wp, mass(l, c-1) > 0.0_wp) * (q(l, c-1) - own)
        ahead = merge(1.0_wp, 0.0_wp, mass(l, c+1) > 0.0_wp) * (q(l, c+1) - own)
        back = weight(l, -2, 1, c) * (q(l, c-2) - own) + weight(l, -1, 1, c) * behind &
               + weight(l, 1, 1, c) * ahead + weight(l, 2, 1, c) * (q(l, c+2) - own)
        forth = weight(l, -2, 2, c) * (q(l, c-2) - own) + weight(l, -1, 2, c) * behind &
                + weight(l, 1, 2, c) * ahead + weight(l, 2, 2, c) * (q(l, c+2) - own)
        ! If monotone, what leaves lies between this cell and the next, and what stays within the three.
        back = min(max(back, leaving(l, 1, c) * min(behind, 0.0_wp) - slack), &
                   leaving(l, 1, c) * max(behind, 0.0_wp) + slack)
        forth = min(max(forth, leaving(l, 2, c) * min(ahead, 0.0_wp) - slack), &
                    leaving(l, 2, c) * max(ahead, 0.0_wp) + slack)
        both = back + forth
        lower = -min(behind, ahead, 0.0_wp)
        higher = max(behind, ahead, 0.0_wp)
        room = max(mass(l, c) - leaving(l, 1, c) - leaving(l, 2, c), 0.0_wp) &
               * merge(lower, higher, both > 0.0_wp) + slack
        share = room / max(abs(both), room, least)
        back = share * back
        forth = share * forth
        ! Bott's two limits: no outflow is negative, and together they take no more than is there.
        back = max(leaving(l, 1, c) * own + back, 0.0_wp)
        forth = max(leaving(l, 2, c) * own + forth, 0.0_wp)
        room = max(mass(l, c) * own, 0.0_wp)
        share = room / max(back + forth, room, least)
        out(l, 1, c) = share * back
        out(l, 2, c) = share * forth
      end do
    end do
  end subroutine outflows

  pure subroutine exchange(n, mass, per_mass, out, q)
    integer, intent(in) :: n
    real(wp), intent(in) :: mass(lanes, -2:n+3), per_mass(lanes, n), out(lanes, 2, 0:n+1)
    real(wp), intent(inout) :: q(lanes, -2:n+3)
    real(wp) :: amount(lanes)
    integer :: c

    do c = 1, n
      amount = mass(:, c) * q(:, c)
      ! The limits leave only round-off for this max to remove.
      amount = max(amount - (out(:, 1, c) + out(:, 2, c)), min(amount, 0.0_wp))
      amount = (amount + (out(:, 2, c-1) + out(:, 1, c+1))) * per_mass(:, c)
      amount = merge(0.0_wp, amount, abs(amount) < negligible)
      q(:, c) = merge(amount, q(:, c), per_mass(:, c) > 0.0_wp)
    end do
  end subroutine exchange

  pure subroutine gather(inner, n, outer, a, b, field, beyond, bundle)
    integer, intent(in) :: inner, n, outer, a(lanes), b(lanes)
    real(wp), intent(in) :: field(inner, n, outer), beyond(inner, 6, outer)
    real(wp), intent(out) :: bundle(lanes, -2:n+3)
    integer :: l, c

    do l = 1, lanes
      bundle(l, -2:0) = beyond(a(l), 1:3, b(l))
      bundle(l, n+1:n+3) = beyond(a(l), 4:6, b(l))
    end do
    do c = 1, n
      do l = 1, lanes
        bundle(l, c) = field(a(l), c, b(l))
      end do
    end do
  end subroutine gather

  pure subroutine scatter(inner, n, outer, a, b, used, bundle, field)
    integer, intent(in) :: inner, n, outer, a(lanes), b(lanes), used
    real(wp), intent(in) :: bundle(lanes, -2:n+3)
    real(wp), intent(inout) :: field(inner, n, outer)
    integer :: l, c

    do c = 1, n
      do l = 1, used
        field(a(l), c, b(l)) = bundle(l, c)
      end do
    end do
  end subroutine scatter
end module msys_bott
