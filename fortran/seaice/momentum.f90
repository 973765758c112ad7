!> The momentum balance of the ice (M-SYS eqs. 10.6-10.22) on the whole domain, for Newton's method.
!>
!> Velocities lie on the corners (B grid): cell (i, j) has the nodes i, i + 1 and j, j + 1. They vary
!> bilinearly, and stresses are taken at a cell's four Gauss points, which leaves no chessboard mode.
!>
!> With the strain rate t = (divergence, tension / e, shear / e), whose length is Delta, Hibler's stress is
!> strength / 2 * (d - (1, 0, 0)), where d = (t + (Delta_min, 0, 0)) / (Delta + Delta_min) lies in the unit ball.
!> Newton's method takes d as an unknown of its own (`dual`), which makes it converge from far away.
module msys_ice_momentum
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_ice_nodes, only: wrap_nodes, fold
  implicit none (type, external)
  private
  public :: gather_nodes, linearize, update_dual, cell_stresses

  real(wp), parameter :: least_delta = 2.0e-9_wp   !< 1/s, M-SYS eq. 10.19
  real(wp), parameter :: near = 0.5_wp + 0.5_wp / sqrt(3.0_wp), far = 1.0_wp - near
  ! Planes of `cells` (per area) and of `nodes` (summed over the quarter cells around); _drift.py lists the same.
  integer, parameter :: cover = 1, mass = 2, water_drag = 3, wind_x = 4, wind_y = 5
  integer, parameter :: ocean_x = 6, ocean_y = 7, coriolis = 8   !< means, at the nodes too
  integer, parameter :: land = 9, strength = 10, extent = 10     !< `strength` of cells, `extent` of nodes

contains

  !> `weight` is 0 at nodes that stay at rest, and else 1 / (their area of ice). `scale` sums the squares of
  !> the outer forces on a square metre of ice over the `moving` nodes.
  subroutine gather_nodes(dx, dy, cells, walls, u, nodes, weight, scale, moving, nx, ny, m, n)
    integer, intent(in) :: nx, ny, m, n
    real(wp), intent(in) :: dx(nx), dy(ny), cells(nx, ny, 10)
    integer, intent(in) :: walls(4)   !< 1 where the west, east, south or north side is closed
    real(wp), intent(inout) :: u(0:m+1, 2, 0:n+1), nodes(0:m+1, 10, 0:n+1), weight(0:m+1, 0:n+1)
    real(wp), intent(out) :: scale
    integer, intent(out) :: moving
    real(wp) :: slip
    integer :: i, j, p, corner

    nodes = 0.0_wp
    do j = 1, ny
      do corner = 0, 3
        associate (part => nodes(1+modulo(corner, 2):nx+modulo(corner, 2), :, j + corner / 2))
          do p = 1, land
            part(:, p) = part(:, p) + 0.25_wp * dy(j) * dx * cells(:, j, p)
          end do
          part(:, extent) = part(:, extent) + 0.25_wp * dy(j) * dx
        end associate
      end do
    end do
    call fold(nodes, m == nx, n == ny, m, 10, n)
    if (walls(1) == 1) nodes(1, land, :) = 1.0_wp
    if (walls(2) == 1) nodes(m, land, :) = 1.0_wp
    if (walls(3) == 1) nodes(:, land, 1) = 1.0_wp
    if (walls(4) == 1) nodes(:, land, n) = 1.0_wp
    weight = 0.0_wp
    scale = 0.0_wp
    moving = 0
    do j = 1, n
      do i = 1, m
        associate (node => nodes(i, :, j))
          node(ocean_x:coriolis) = node(ocean_x:coriolis) / node(extent)
          if (node(land) > 0.0_wp .or. node(cover) < 1.0e-12_wp * node(extent)) then
            u(i, :, j) = 0.0_wp
          else
            weight(i, j) = 1.0_wp / node(cover)
            slip = norm2(u(i, :, j) - node(ocean_x:ocean_y))
            scale = scale + (weight(i, j) * (norm2(node(wind_x:wind_y)) &
                                             + slip * (slip * node(water_drag) + abs(node(coriolis)) * node(mass))))**2
            moving = moving + 1
          end if
        end associate
      end do
    end do
    call wrap_nodes(u, m == nx, n == ny, m, 2, n)
  end subroutine gather_nodes

  !> The net `force` on each node in N, the sum of its weighted squares, and minus its derivative by u.
  subroutine linearize(dx, dy, cells, nodes, weight, before, u, dual, eccentricity, turning, dt, force, a, &
                       squares, nx, ny, m, n)
    integer, intent(in) :: nx, ny, m, n
    real(wp), intent(in) :: dx(nx), dy(ny), cells(nx, ny, 10), nodes(0:m+1, 10, 0:n+1), weight(0:m+1, 0:n+1)
    real(wp), intent(in) :: before(0:m+1, 2, 0:n+1), u(0:m+1, 2, 0:n+1), dual(nx, 3, 4, ny)
    real(wp), intent(in) :: eccentricity, dt
    real(wp), intent(in) :: turning   !< radians, of the water's drag
    real(wp), intent(inout) :: force(0:m+1, 2, 0:n+1), a(0:m+1, 36, 0:n+1)
    real(wp), intent(out) :: squares
    real(wp) :: rows(n)
    real(wp), allocatable :: free(:, :)
    integer :: j, parity

    allocate (free(0:m+1, 0:n+1))
    free = merge(1.0_wp, 0.0_wp, weight > 0.0_wp)
    call wrap_nodes(free, m == nx, n == ny, m, 1, n)
    !$omp parallel private(parity) if (worth_threads(m, n, 4))
    !$omp do
    do j = 0, n + 1
      force(:, :, j) = 0.0_wp
      a(:, :, j) = 0.0_wp
    end do
    do parity = 1, 2
      !$omp do
      do j = parity, ny, 2
        if (.not. any(cells(:, j, strength) > 0.0_wp)) cycle
        call add_stress(dx, dy(j), cells(:, j, strength), u(:, :, j:j+1), dual(:, :, :, j), eccentricity, &
                        force(:, :, j:j+1), a(:, :, j:j+1), nx, m)
      end do
    end do
    !$omp single
    call fold(force, m == nx, n == ny, m, 2, n)
    call fold(a, m == nx, n == ny, m, 36, n)
    !$omp end single
    !$omp do
    do j = 1, n
      call add_outer_forces(nodes(:, :, j), free(:, j-1:j+1), before(:, :, j), u(:, :, j), turning, dt, &
                            force(:, :, j), a(:, :, j), m)
      rows(j) = sum(weight(1:m, j)**2 * (force(1:m, 1, j)**2 + force(1:m, 2, j)**2))
    end do
    !$omp end parallel
    squares = sum(rows)
  end subroutine linearize

  !> The strain rate at one Gauss point of a row of cells, and the gradients of the corners' shape functions
  pure subroutine strain(dx, dy, u, point, eccentricity, t, gx, gy, nx, m)
    integer, intent(in) :: point, nx, m
    real(wp), intent(in) :: dx(nx), dy, u(0:m+1, 2, 0:1), eccentricity
    real(wp), intent(out) :: t(nx, 3), gx(nx, 0:3), gy(0:3)
    real(wp) :: south, west, per_dx, per_e, ux, uy, vx, vy
    integer :: i

    west = merge(near, far, modulo(point, 2) == 1)
    south = merge(near, far, point <= 2)
    gy = [-west, west - 1.0_wp, west, 1.0_wp - west] / dy
    per_e = 1.0_wp / eccentricity
    do i = 1, nx
      per_dx = 1.0_wp / dx(i)
      gx(i, 1) = south * per_dx
      gx(i, 3) = (1.0_wp - south) * per_dx
      gx(i, 0) = -gx(i, 1)
      gx(i, 2) = -gx(i, 3)
      ux = gx(i, 1) * (u(i + 1, 1, 0) - u(i, 1, 0)) + gx(i, 3) * (u(i + 1, 1, 1) - u(i, 1, 1))
      vx = gx(i, 1) * (u(i + 1, 2, 0) - u(i, 2, 0)) + gx(i, 3) * (u(i + 1, 2, 1) - u(i, 2, 1))
      uy = gy(2) * (u(i, 1, 1) - u(i, 1, 0)) + gy(3) * (u(i + 1, 1, 1) - u(i + 1, 1, 0))
      vy = gy(2) * (u(i, 2, 1) - u(i, 2, 0)) + gy(3) * (u(i + 1, 2, 1) - u(i + 1, 2, 0))
      t(i, 1) = ux + vy
      t(i, 2) = (ux - vy) * per_e
      t(i, 3) = (uy + vx) * per_e
    end do
  end subroutine strain

  pure subroutine add_stress(dx, dy, pressure, u, dual, eccentricity, force, a, nx, m)
    integer, intent(in) :: nx, m
    real(wp), intent(in) :: dx(nx), dy, pressure(nx), u(0:m+1, 2, 0:1), dual(nx, 3, 4), eccentricity
    real(wp), intent(inout) :: force(0:m+1, 2, 0:1), a(0:m+1, 4, -1:1, -1:1, 0:1)
    ! `along_d` and `along_t` are the parts along d and t of the strain that a corner's u or v makes.
    real(wp) :: t(nx, 3), gx(nx, 0:3), gy(0:3), along_d(nx, 2, 0:3), along_t(nx, 2, 0:3)
    real(wp) :: viscosity(nx), delta(nx), per_delta(nx), per_e, soft, stiff, xx, xy, yx, yy, on_u, on_v
    integer :: i, point, p, q, ip, jp, di, dj

    per_e = 1.0_wp / eccentricity
    soft = per_e**2
    stiff = 1.0_wp + soft
    do point = 1, 4
      call strain(dx, dy, u, point, eccentricity, t, gx, gy, nx, m)
      delta = sqrt(t(:, 1)**2 + t(:, 2)**2 + t(:, 3)**2)
      per_delta = 1.0_wp / max(delta, 1.0e-30_wp)
      viscosity = 0.125_wp * dy * dx * pressure / (delta + least_delta)   ! times the point's area
      do p = 0, 3
        ip = modulo(p, 2)
        jp = p / 2
        !$omp simd private(on_u, on_v)
        do i = 1, nx
          on_u = gx(i, p) * (t(i, 1) + per_e * t(i, 2)) + gy(p) * per_e * t(i, 3)
          on_v = gy(p) * (t(i, 1) - per_e * t(i, 2)) + gx(i, p) * per_e * t(i, 3)
          force(i + ip, 1, jp) = force(i + ip, 1, jp) - viscosity(i) * (on_u - gx(i, p) * delta(i))
          force(i + ip, 2, jp) = force(i + ip, 2, jp) - viscosity(i) * (on_v - gy(p) * delta(i))
          along_t(i, 1, p) = on_u * per_delta(i)
          along_t(i, 2, p) = on_v * per_delta(i)
          along_d(i, 1, p) = gx(i, p) * (dual(i, 1, point) + per_e * dual(i, 2, point)) &
                             + gy(p) * per_e * dual(i, 3, point)
          along_d(i, 2, p) = gy(p) * (dual(i, 1, point) - per_e * dual(i, 2, point)) &
                             + gx(i, p) * per_e * dual(i, 3, point)
        end do
      end do
      do p = 0, 3
        ip = modulo(p, 2)
        jp = p / 2
        do q = 0, 3
          di = modulo(q, 2) - ip
          dj = q / 2 - jp
          !$omp simd private(xx, xy, yx, yy)
          do i = 1, nx
            xx = gx(i, p) * gx(i, q)
            xy = gx(i, p) * gy(q)
            yx = gy(p) * gx(i, q)
            yy = gy(p) * gy(q)
            a(i + ip, 1, di, dj, jp) = a(i + ip, 1, di, dj, jp) &
              + viscosity(i) * (stiff * xx + soft * yy - along_d(i, 1, p) * along_t(i, 1, q))
            a(i + ip, 2, di, dj, jp) = a(i + ip, 2, di, dj, jp) &
              + viscosity(i) * (xy + soft * (yx - xy) - along_d(i, 1, p) * along_t(i, 2, q))
            a(i + ip, 3, di, dj, jp) = a(i + ip, 3, di, dj, jp) &
              + viscosity(i) * (yx + soft * (xy - yx) - along_d(i, 2, p) * along_t(i, 1, q))
            a(i + ip, 4, di, dj, jp) = a(i + ip, 4, di, dj, jp) &
              + viscosity(i) * (stiff * yy + soft * xx - along_d(i, 2, p) * along_t(i, 2, q))
          end do
        end do
      end do
    end do
  end subroutine add_stress

  !> Inertia, wind, water, and the Coriolis force with the tilt (M-SYS eq. 10.7), for a row of nodes
  pure subroutine add_outer_forces(node, free, before, u, turning, dt, force, a, m)
    integer, intent(in) :: m
    real(wp), intent(in) :: node(0:m+1, 10), free(0:m+1, -1:1), before(0:m+1, 2), u(0:m+1, 2), turning, dt
    real(wp), intent(inout) :: force(0:m+1, 2), a(0:m+1, 4, -1:1, -1:1)
    real(wp), dimension(m) :: x, y, slip, turned_x, turned_y, inertia, spin, drag, sine
    integer :: block, di, dj

    x = u(1:m, 1) - node(1:m, ocean_x)
    y = u(1:m, 2) - node(1:m, ocean_y)
    slip = sqrt(x**2 + y**2)
    sine = merge(-sin(turning), sin(turning), node(1:m, coriolis) < 0.0_wp)
    turned_x = node(1:m, water_drag) * (cos(turning) * x - sine * y)
    turned_y = node(1:m, water_drag) * (cos(turning) * y + sine * x)
    inertia = node(1:m, mass) / dt
    spin = node(1:m, mass) * node(1:m, coriolis)
    force(1:m, 1) = free(1:m, 0) * (force(1:m, 1) + node(1:m, wind_x) - slip * turned_x + spin * y &
                                    - inertia * (u(1:m, 1) - before(1:m, 1)))
    force(1:m, 2) = free(1:m, 0) * (force(1:m, 2) + node(1:m, wind_y) - slip * turned_y - spin * x &
                                    - inertia * (u(1:m, 2) - before(1:m, 2)))
    ! Thin ice at rest has nearly no derivative, and would be sent far beyond its free drift.
    drag = sqrt(min(force(1:m, 1)**2 + force(1:m, 2)**2, node(1:m, wind_x)**2 + node(1:m, wind_y)**2))
    drag = max(node(1:m, water_drag) * slip, 0.5_wp * sqrt(node(1:m, water_drag) * drag))
    x = x / max(slip, 1.0e-30_wp)
    y = y / max(slip, 1.0e-30_wp)
    a(1:m, 1, 0, 0) = a(1:m, 1, 0, 0) + inertia + drag * cos(turning) + turned_x * x
    a(1:m, 2, 0, 0) = a(1:m, 2, 0, 0) - spin - drag * sine + turned_x * y
    a(1:m, 3, 0, 0) = a(1:m, 3, 0, 0) + spin + drag * sine + turned_y * x
    a(1:m, 4, 0, 0) = a(1:m, 4, 0, 0) + inertia + drag * cos(turning) + turned_y * y
    do dj = -1, 1
      do di = -1, 1
        x = free(1:m, 0) * free(1+di:m+di, dj)
        if (all(x > 0.0_wp)) cycle
        do block = 1, 4
          a(1:m, block, di, dj) = x * a(1:m, block, di, dj)
        end do
      end do
    end do
  end subroutine add_outer_forces

  !> Newton's step of d that goes with the step `change` from u. Without a change, d is that of u.
  subroutine update_dual(dx, dy, u, change, eccentricity, dual, nx, ny, m, n)
    integer, intent(in) :: nx, ny, m, n
    real(wp), intent(in) :: dx(nx), dy(ny), u(0:m+1, 2, 0:n+1), change(0:m+1, 2, 0:n+1), eccentricity
    real(wp), intent(inout) :: dual(nx, 3, 4, ny)
    real(wp) :: t(nx, 3), more(nx, 3), gx(nx, 0:3), gy(0:3), delta(nx), growth(nx)
    integer :: j, k, point

    !$omp parallel do private(t, more, gx, gy, delta, growth, k, point) if (worth_threads(m, n, 1))
    do j = 1, ny
      do point = 1, 4
        call strain(dx, dy(j), u(:, :, j:j+1), point, eccentricity, t, gx, gy, nx, m)
        call strain(dx, dy(j), change(:, :, j:j+1), point, eccentricity, more, gx, gy, nx, m)
        delta = sqrt(t(:, 1)**2 + t(:, 2)**2 + t(:, 3)**2)
        growth = (t(:, 1) * more(:, 1) + t(:, 2) * more(:, 2) + t(:, 3) * more(:, 3)) / max(delta, 1.0e-30_wp)
        do k = 1, 3
          t(:, k) = t(:, k) + more(:, k) - dual(:, k, point, j) * growth + merge(least_delta, 0.0_wp, k == 1)
        end do
        growth = 1.0_wp / max(delta + least_delta, sqrt(t(:, 1)**2 + t(:, 2)**2 + t(:, 3)**2))
        do k = 1, 3
          dual(:, k, point, j) = growth * t(:, k)
        end do
      end do
    end do
  end subroutine update_dual

  !> Means over each cell: divergence, shear and Delta in 1/s, and the mean normal and the largest shear stress in N/m
  subroutine cell_stresses(dx, dy, cells, u, eccentricity, found, nx, ny, m, n)
    integer, intent(in) :: nx, ny, m, n
    real(wp), intent(in) :: dx(nx), dy(ny), cells(nx, ny, 10), u(0:m+1, 2, 0:n+1), eccentricity
    real(wp), intent(inout) :: found(nx, ny, 5)
    real(wp) :: t(nx, 3), rate(nx, 3), stress(nx, 3), gx(nx, 0:3), gy(0:3), delta(nx), viscosity(nx)
    integer :: j, k, point

    !$omp parallel do private(t, rate, stress, gx, gy, delta, viscosity, k, point) if (worth_threads(m, n, 1))
    do j = 1, ny
      rate = 0.0_wp
      stress = 0.0_wp
      do point = 1, 4
        call strain(dx, dy(j), u(:, :, j:j+1), point, eccentricity, t, gx, gy, nx, m)
        rate = rate + 0.25_wp * t
        delta = sqrt(t(:, 1)**2 + t(:, 2)**2 + t(:, 3)**2)
        viscosity = 0.125_wp * cells(:, j, strength) / (delta + least_delta)
        t(:, 1) = t(:, 1) - delta
        do k = 1, 3
          stress(:, k) = stress(:, k) + viscosity * t(:, k)
        end do
      end do
      found(:, j, 1) = rate(:, 1)
      found(:, j, 2) = eccentricity * sqrt(rate(:, 2)**2 + rate(:, 3)**2)
      found(:, j, 3) = sqrt(rate(:, 1)**2 + rate(:, 2)**2 + rate(:, 3)**2)
      found(:, j, 4) = stress(:, 1)
      found(:, j, 5) = sqrt(stress(:, 2)**2 + stress(:, 3)**2) / eccentricity
    end do
  end subroutine cell_stresses
end module msys_ice_momentum
