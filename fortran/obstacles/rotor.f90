!> Wind turbines as clouds of points that turn with the rotor (M-SYS section 5.3).
!>
!> Each point shares its load among the eight nodes around it, with weights that add up to 1, so no total
!> depends on the grid. A tile serves the nodes that it owns. `xs` and `ys` are the coordinates in metres of
!> its centres (0) and faces (1); `periods` are 0 for open sides.
module msys_rotor
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, eta, eta_face, squeeze
  implicit none (type, external)
  private
  public :: probe_wind, add_thrust, add_body_drag, stir_tips, limit_viscosity

  ! Rows of `points`: metres left of the axis and above sea level, the point's share, and its turbine from 1
  integer, parameter :: left = 1, altitude = 2, share = 3, owner = 4
  real(wp), parameter :: rotta = 4.5_wp   !< C_R of van der Laan et al. (2015)

contains

  !> Each of the eight parts comes from one tile, so their sum does not depend on the tiles.
  subroutine probe_wind(xm, ym, zm, sm, xs, ys, periods, places, u, v, parts, nx, ny, nz, n)
    include "geometry.inc"
    integer, intent(in) :: n
    real(wp), intent(in) :: xs(-2:nx+3, 0:1), ys(-2:ny+3, 0:1), periods(2)
    real(wp), intent(in) :: places(n, 3)   !< m: x, y, and the height above the ground
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: u, v
    real(wp), intent(inout) :: parts(n, 2, 8)
    real(wp) :: weight(8)
    integer :: node(3, 8), t, axis, c

    do t = 1, n
      do axis = 1, 2
        call find_nodes(xm, ym, zm, sm, xs, ys, periods, places(t, :), .true., axis, node, weight, nx, ny, nz)
        do c = 1, 8
          parts(t, axis, c) = weight(c) * merge(u(node(1, c), node(2, c), node(3, c)), &
                                                v(node(1, c), node(2, c), node(3, c)), axis == 1)
        end do
      end do
    end do
  end subroutine probe_wind

  !> Pushes the air against each rotor's axis with the whole of its thrust.
  subroutine add_thrust(xm, ym, zm, sm, xs, ys, periods, hubs, points, thrust, per_mass, dt, axis, change, &
                        nx, ny, nz, n, m)
    include "geometry.inc"
    integer, intent(in) :: n, m, axis
    real(wp), intent(in) :: xs(-2:nx+3, 0:1), ys(-2:ny+3, 0:1), periods(2)
    real(wp), intent(in) :: hubs(n, 4)   !< x, y, and the unit vector along the axis, downwind
    real(wp), intent(in) :: points(4, m), thrust(n), per_mass(-2:nx+3, -2:ny+3, 0:nz+1), dt
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)   !< m/s, of u (axis 1) or v
    real(wp) :: weight(8), impulse
    integer :: node(3, 8), p, t, c

    do p = 1, m
      t = nint(points(owner, p))
      impulse = dt * thrust(t) * points(share, p) * hubs(t, 2 + axis)
      call find_nodes(xm, ym, zm, sm, xs, ys, periods, place(hubs(t, :), points(:, p)), .false., axis, node, weight, &
                      nx, ny, nz)
      do c = 1, 8
        if (weight(c) <= 0.0_wp) cycle
        associate (i => node(1, c), j => node(2, c), k => node(3, c))
          change(i, j, k) = change(i, j, k) &
                            - impulse * weight(c) / mass(per_mass(i, j, k), per_mass(i + 2 - axis, j + axis - 1, k))
        end associate
      end do
    end do
  end subroutine add_thrust

  !> Towers and nacelles. A point's share is half its drag coefficient times its frontal area, in m2.
  !> A node's losses are summed before they act, or a steady state would depend on the step.
  subroutine add_body_drag(xm, ym, zm, sm, xs, ys, periods, hubs, points, rho, per_mass, u, v, dt, axis, change, &
                           loss, nx, ny, nz, n, m)
    include "geometry.inc"
    integer, intent(in) :: n, m, axis
    real(wp), intent(in) :: xs(-2:nx+3, 0:1), ys(-2:ny+3, 0:1), periods(2), hubs(n, 4), points(4, m), dt
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: rho, per_mass, u, v
    real(wp), intent(inout) :: change(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: loss(-2:nx+3, -2:ny+3, 0:nz+1)   !< zero before and after
    real(wp) :: weight(8), along, across
    integer :: node(3, 8), turn, p, c

    do turn = 0, 2 * m - 1
      p = modulo(turn, m) + 1
      call find_nodes(xm, ym, zm, sm, xs, ys, periods, place(hubs(nint(points(owner, p)), :), points(:, p)), .false., &
                      axis, node, weight, nx, ny, nz)
      do c = 1, 8
        if (weight(c) <= 0.0_wp) cycle
        associate (i => node(1, c), j => node(2, c), k => node(3, c))
          along = merge(u(i, j, k), v(i, j, k), axis == 1)
          if (turn < m) then
            across = 0.25_wp * merge(sum(v(i:i+1, j-1:j, k)), sum(u(i-1:i, j:j+1, k)), axis == 1)
            loss(i, j, k) = loss(i, j, k) + dt * points(share, p) * weight(c) * sqrt(along**2 + across**2) &
                            * rho(i, j, k) / mass(per_mass(i, j, k), per_mass(i + 2 - axis, j + axis - 1, k))
          else
            change(i, j, k) = (change(i, j, k) - loss(i, j, k) * along) / (1.0_wp + loss(i, j, k))
            loss(i, j, k) = 0.0_wp
          end if
        end associate
      end do
    end do
  end subroutine add_body_drag

  !> M-SYS eq. 5.14, integrated over the cores of the tip vortices
  subroutine stir_tips(xm, ym, zm, sm, xs, ys, periods, hubs, points, power, per_mass, dt, tke, nx, ny, nz, n, m)
    include "geometry.inc"
    integer, intent(in) :: n, m
    real(wp), intent(in) :: xs(-2:nx+3, 0:1), ys(-2:ny+3, 0:1), periods(2), hubs(n, 4), points(4, m)
    real(wp), intent(in) :: power(n)   !< W
    real(wp), intent(in) :: per_mass(-2:nx+3, -2:ny+3, 0:nz+1), dt
    real(wp), intent(inout) :: tke(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp) :: weight(8)
    integer :: node(3, 8), p, t, c

    do p = 1, m
      t = nint(points(owner, p))
      call find_nodes(xm, ym, zm, sm, xs, ys, periods, place(hubs(t, :), points(:, p)), .false., 0, node, weight, &
                      nx, ny, nz)
      do c = 1, 8
        associate (i => node(1, c), j => node(2, c), k => node(3, c))
          tke(i, j, k) = tke(i, j, k) + dt * power(t) * points(share, p) * weight(c) * per_mass(i, j, k)
        end associate
      end do
    end do
  end subroutine stir_tips

  !> epsilon / f_P, for K = c_mu f_P e^2 / epsilon. With the shear production P, the f_P of van der Laan
  !> et al. (2015) is C_R / (C_R - 1 + P / epsilon). It is kept from passing 1, which spares the inflow.
  subroutine limit_viscosity(xm, ym, zm, sm, centring, production, dissipation, raised, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: centring(nz)   !< as in k_epsilon_sources
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: production, dissipation
    real(wp), intent(inout) :: raised(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    raised(1:nx, 1:ny, 1) = dissipation(1:nx, 1:ny, 1)
    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 2, nz
      raised(1:nx, 1:ny, k) = dissipation(1:nx, 1:ny, k) &
        + max(centring(k) * production(1:nx, 1:ny, k) - dissipation(1:nx, 1:ny, k), 0.0_wp) * (1.0_wp / rotta)
    end do
  end subroutine limit_viscosity

  pure function place(hub, point)
    real(wp), intent(in) :: hub(4), point(4)
    real(wp) :: place(3)

    place = [hub(1) - hub(4) * point(left), hub(2) + hub(3) * point(left), point(altitude)]
  end function place

  !> kg, of the air around the face between two cells
  pure real(wp) function mass(per_one, per_other)
    real(wp), intent(in) :: per_one, per_other

    mass = 0.5_wp * (1.0_wp / per_one + 1.0_wp / per_other)
  end function mass

  !> Of the centres (axis 0), u (1) or v (2). Nodes of other tiles have no weight.
  pure subroutine find_nodes(xm, ym, zm, sm, xs, ys, periods, at, above_ground, axis, node, weight, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in) :: xs(-2:nx+3, 0:1), ys(-2:ny+3, 0:1), periods(2), at(3)
    logical, intent(in) :: above_ground   !< else at(3) is an altitude
    integer, intent(in) :: axis
    integer, intent(out) :: node(3, 8)
    real(wp), intent(out) :: weight(8)
    real(wp) :: wx(2), wy(2), squeezed, level, upper
    integer :: i(2), j(2), di, dj, a, b, c, k

    di = merge(1, 0, axis == 1)
    dj = merge(1, 0, axis == 2)
    node = 1
    weight = 0.0_wp
    call bracket(nx, xs(0:nx+1, di), periods(1), at(1), i, wx)
    call bracket(ny, ys(0:ny+1, dj), periods(2), at(2), j, wy)
    do c = 1, 4
      a = 1 + modulo(c, 2)
      b = (c + 1) / 2
      if (wx(a) * wy(b) <= 0.0_wp) cycle
      squeezed = 0.5_wp * (sm(i(a), j(b), squeeze) + sm(i(a) + di, j(b) + dj, squeeze))
      level = (at(3) - merge(0.0_wp, zm(nz, eta_face) * (1.0_wp - squeezed), above_ground)) / squeezed
      k = last_before(nz, zm(1:nz, eta), level)
      upper = min(max((level - zm(k, eta)) / (zm(k+1, eta) - zm(k, eta)), 0.0_wp), 1.0_wp)
      node(:, c) = [i(a), j(b), k]
      node(:, c + 4) = [i(a), j(b), k + 1]
      weight(c) = wx(a) * wy(b) * (1.0_wp - upper)
      weight(c + 4) = wx(a) * wy(b) * upper
    end do
  end subroutine find_nodes

  pure subroutine bracket(n, nodes, period, at, found, weight)
    integer, intent(in) :: n
    real(wp), intent(in) :: nodes(0:n+1), period, at
    integer, intent(out) :: found(2)
    real(wp), intent(out) :: weight(2)
    real(wp) :: image, upper
    integer :: turn, i

    found = 1
    weight = 0.0_wp
    do turn = merge(-1, 0, period > 0.0_wp), merge(1, 0, period > 0.0_wp)
      image = at
      if (period > 0.0_wp) image = at + (turn - anint(at / period)) * period
      if (.not. (image >= nodes(0) .and. image < nodes(n+1))) cycle
      i = last_before(n + 2, nodes, image) - 1
      upper = (image - nodes(i)) / (nodes(i+1) - nodes(i))
      if (i >= 1) then
        found(1) = i
        weight(1) = 1.0_wp - upper
      end if
      if (i < n) then
        found(2) = i + 1
        weight(2) = upper
      end if
    end do
  end subroutine bracket

  !> From 1 to n - 1
  pure integer function last_before(n, rising, at) result(low)
    integer, intent(in) :: n
    real(wp), intent(in) :: rising(n), at
    integer :: high, middle

    low = 1
    high = n
    do while (high - low > 1)
      middle = (low + high) / 2
      if (rising(middle) <= at) then
        low = middle
      else
        high = middle
      end if
    end do
  end function last_before
end module msys_rotor
