!> Wall functions on walls, roofs and undersides (M-SYS eq. 5.1-5.4).
!>
!> Each face is listed by the offset of its air cell in a field, and by the axis (1 to 3) of its normal.
module msys_wall_layer
  use msys_constants, only: wp, von_karman, air_viscosity, air_prandtl
  implicit none (type, external)
  private
  public :: renew_walls, add_wall_drag, heat_walls, add_wall_production

  real(wp), parameter :: least_speed = 0.1_wp   !< m/s: the draught along a wall in calm air

contains

  subroutine renew_walls(u, v, w, strides, cells, axes, distance, log_m, z0, viscosity, u_star, drag, &
                         heat_velocity, n, points)
    integer, intent(in) :: n, points, strides(3), cells(n), axes(n)
    real(wp), intent(in), dimension(0:points-1) :: u, v, w
    real(wp), intent(in) :: distance(n), log_m(n), z0   !< m; ln(distance / z0); m
    real(wp), intent(in) :: viscosity                   !< m2/s, replaces the logarithmic law unless negative
    real(wp), intent(inout) :: u_star(n), drag(n), heat_velocity(n)   !< m/s
    real(wp) :: wind(3), speed, draught, excess
    integer :: m, c

    !$omp parallel do private(wind, speed, draught, excess, c) if (n > 2000)
    do m = 1, n
      c = cells(m)
      wind = 0.5_wp * [u(c) + u(c - strides(1)), v(c) + v(c - strides(2)), w(c) + w(c - strides(3))]
      wind(axes(m)) = 0.0_wp
      speed = sqrt(sum(wind**2))
      if (viscosity < 0.0_wp) then
        u_star(m) = von_karman * speed / log_m(m)
        drag(m) = von_karman * u_star(m) / log_m(m)
        draught = von_karman * max(speed, least_speed) / log_m(m)
        ! ln(z0 / z0_theta), within the bounds of eq. 3.32
        excess = von_karman * bluff_resistance(7.3_wp, draught * z0 / air_viscosity, air_prandtl)
        heat_velocity(m) = von_karman * draught / max(log_m(m) + min(excess, 13.0_wp), 1.0_wp)
      else
        drag(m) = viscosity / distance(m)
        heat_velocity(m) = drag(m)
        u_star(m) = sqrt(drag(m) * speed)
      end if
    end do
  end subroutine renew_walls

  !> A wall brakes the two points of each parallel wind that bound its cell, each with half its area.
  subroutine add_wall_drag(u, v, w, per_mass, strides, cells, axes, rho_area, drag, dt, du, dv, dw, n, points)
    integer, intent(in) :: n, points, strides(3), cells(n), axes(n)
    real(wp), intent(in), dimension(0:points-1) :: u, v, w, per_mass
    real(wp), intent(in) :: rho_area(n), drag(n), dt   !< kg/m, m/s, s
    real(wp), intent(inout), dimension(0:points-1) :: du, dv, dw

    !$omp parallel sections if (n > 2000)
    call brake(1, u, du)
    !$omp section
    call brake(2, v, dv)
    !$omp section
    call brake(3, w, dw)
    !$omp end parallel sections

  contains

    subroutine brake(axis, wind, change)
      integer, intent(in) :: axis
      real(wp), intent(in) :: wind(0:points-1)
      real(wp), intent(inout) :: change(0:points-1)
      real(wp) :: a, b
      integer :: m, face

      do m = 1, n
        if (axes(m) == axis) cycle
        do face = cells(m) - strides(axis), cells(m), strides(axis)
          a = per_mass(face)
          b = per_mass(face + strides(axis))
          ! The bound keeps a forward step from reversing the wind.
          change(face) = change(face) - wind(face) * min(dt * rho_area(m) * drag(m) * a * b / (a + b), 0.25_wp)
        end do
      end do
    end subroutine brake
  end subroutine add_wall_drag

  !> Puts the walls' heat into their cells. `flux` is given, or else follows from `wall_theta`.
  subroutine heat_walls(theta, per_mass, cells, rho_area, given, heat_velocity, wall_theta, dt, flux, n, points)
    integer, intent(in) :: n, points, cells(n)
    real(wp), intent(inout) :: theta(0:points-1)
    real(wp), intent(in) :: per_mass(0:points-1), rho_area(n), heat_velocity(n), wall_theta(n), dt
    logical, intent(in) :: given
    real(wp), intent(inout) :: flux(n)   !< K m/s, into the air
    integer :: m

    do m = 1, merge(0, n, given)
      ! Six walls together cannot take a cell past their temperature.
      flux(m) = min(heat_velocity(m), 1.0_wp / (6.0_wp * dt * rho_area(m) * per_mass(cells(m)))) &
                * (wall_theta(m) - theta(cells(m)))
    end do
    do m = 1, n
      theta(cells(m)) = theta(cells(m)) + dt * rho_area(m) * per_mass(cells(m)) * flux(m)
    end do
  end subroutine heat_walls

  !> Adds weight u*^3 to the shear production of each wall's cell.
  subroutine add_wall_production(cells, weight, u_star, production, n, points)
    integer, intent(in) :: n, points, cells(n)
    real(wp), intent(in) :: weight(n), u_star(n)   !< 1/m, m/s
    real(wp), intent(inout) :: production(0:points-1)
    integer :: m

    do m = 1, n
      production(cells(m)) = production(cells(m)) + weight(m) * u_star(m)**3
    end do
  end subroutine add_wall_production

  include "bluff_resistance.inc"
end module msys_wall_layer
