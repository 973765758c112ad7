!> Upstream advection and its multidimensional correction (M-SYS eq. B.20-B.23; Smolarkiewicz 1984),
!> with the non-oscillatory limiter of Smolarkiewicz and Grabowski (1990).
!>
!> All stages are fused into one upward sweep, so each field passes through memory once. Each stage takes the rows
!> of a level as one line, with neighbours 1 and `row` places away. Nothing depends on what it finds between the rows.
module msys_smolarkiewicz
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, strip_count, strip_rows
  use msys_flux_planes, only: box, widened, apply_fluxes, negligible, nearly_all
  implicit none (type, external)
  private
  public :: advect_upstream, advect_corrected

  !> Added to denominators; its cube is still a normal number.
  real(wp), parameter :: guard = 1.0e-90_wp
  !> Lines are whole vectors long, so that a cell is rounded alike wherever a thread's strip begins.
  integer, parameter :: vector = 8

  !> Places in a plane of `size` values and a vector to spare
  type :: line
    integer :: first, last, row, size
  end type line

contains

  subroutine advect_upstream(psi, mx, my, mz, per_mass, dt, cyclic_z, new, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: psi          !< per kg of air
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: mx, my, mz   !< kg/s
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: per_mass     !< 1/kg
    real(wp), intent(in) :: dt
    logical, intent(in) :: cyclic_z
    real(wp), intent(inout) :: new(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), allocatable :: q(:, :)
    integer :: k

    !$omp parallel private(q) if (worth_threads(nx, ny, nz))
    allocate(q(-2:nx+3, -2:ny+5))
    !$omp do
    do k = 1, nz
      call upstream(line_of(nx, ny, box(1, nx, 1, ny)), dt, psi(-2, -2, level(k - 1, nz, cyclic_z)), psi(-2, -2, k), &
                    psi(-2, -2, level(k + 1, nz, cyclic_z)), mx(-2, -2, k), my(-2, -2, k), mz(-2, -2, k-1), &
                    mz(-2, -2, k), per_mass(-2, -2, k), q)
      new(1:nx, 1:ny, k) = merge(0.0_wp, q(1:nx, 1:ny), abs(q(1:nx, 1:ny)) < negligible)
    end do
    !$omp end parallel
  end subroutine advect_upstream

  !> One corrective pass, preceded by the upstream pass if `first`. For a further pass, `keep` stores
  !> the antidiffusive mass fluxes, which then take the place of mx, my and mz. Needs full halos.
  subroutine advect_corrected(psi, mx, my, mz, per_mass, dt, closed, cyclic_z, first, limit, keep, &
                              new, kept_x, kept_y, kept_z, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: psi, mx, my, mz, per_mass
    real(wp), intent(in) :: dt
    logical, intent(in) :: closed(4)   !< west, east, south, north: no correction passes this side
    logical, intent(in) :: cyclic_z, first, limit, keep
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: new, kept_x, kept_y, kept_z
    ! Rings of planes: the upstream result, the corrections, and the shares of them that a cell allows
    real(wp), allocatable, dimension(:, :, :) :: q, fx, fy, fz, gain, loss
    type(box) :: wide, near
    type(line) :: cells, x_faces, y_faces
    logical :: shut(4)
    integer :: strips, strip, j0, j1, lo, m, n, k, kd, ku, start, last

    strips = strip_count(nx, ny)
    start = merge(-1, 1, cyclic_z)
    last = merge(nz + 1, nz, cyclic_z)
    !$omp parallel do private(q, fx, fy, fz, gain, loss, wide, near, cells, x_faces, y_faces) &
    !$omp private(shut, j0, j1, lo, m, n, k, kd, ku) if (worth_threads(nx, ny, nz))
    do strip = 1, strips
      call strip_rows(strip, strips, ny, j0, j1)
      m = j1 - j0 + 1
      lo = j0 - 3
      shut = closed .and. [.true., .true., j0 == 1, j1 == ny]
      near = widened(nx, m, merge(1, 0, limit), shut)
      wide = widened(nx, m, merge(2, 1, limit), shut)
      ! A closed side may lie just beyond a strip that does not touch it.
      if (closed(3)) wide%south = max(wide%south, 2 - j0)
      if (closed(4)) wide%north = min(wide%north, ny + 1 - j0)
      cells = line_of(nx, m, near)
      x_faces = line_of(nx, m, box(near%west - 1, near%east, near%south, near%north))
      y_faces = line_of(nx, m, box(near%west, near%east, near%south - merge(0, 1, shut(3)), &
                                   near%north - merge(1, 0, shut(4))))
      allocate(q(-2:nx+3, -2:m+5, 0:2), fz(-2:nx+3, -2:m+5, 0:2), source=0.0_wp)
      allocate(fx(-2:nx+3, -2:m+5, 0:1), fy(-2:nx+3, -2:m+5, 0:1), gain(-2:nx+3, -2:m+5, 0:1), &
               loss(-2:nx+3, -2:m+5, 0:1), source=0.0_wp)

      do n = start - 2, nz + 1
        k = level(n + 1, nz, cyclic_z)
        if (first) then
          call upstream(line_of(nx, m, wide), dt, psi(-2, lo, level(k - 1, nz, cyclic_z)), psi(-2, lo, k), &
                        psi(-2, lo, level(k + 1, nz, cyclic_z)), mx(-2, lo, k), my(-2, lo, k), &
                        mz(-2, lo, k-1), mz(-2, lo, k), per_mass(-2, lo, k), q(:, :, of3(n+1)))
        else
          q(:, -2:m+3, of3(n+1)) = psi(:, lo:j1+3, k)
        end if
        call repeat_outward(nx, m, wide, q(:, :, of3(n+1)))
        if (n < start) cycle

        k = level(n, nz, cyclic_z)
        kd = level(n - 1, nz, cyclic_z)
        ku = level(n + 1, nz, cyclic_z)
        if (n <= last) then
          call sideways_corrections(x_faces, 1, nx + 6, dt, q(:, :, of3(n-1)), q(:, :, of3(n)), q(:, :, of3(n+1)), &
                                    mx(-2, lo, k), my(-2, lo, k), mz(-2, lo, k-1), mz(-2, lo, k), &
                                    per_mass(-2, lo, k), fx(:, :, of2(n)))
          call sideways_corrections(y_faces, nx + 6, 1, dt, q(:, :, of3(n-1)), q(:, :, of3(n)), q(:, :, of3(n+1)), &
                                    my(-2, lo, k), mx(-2, lo, k), mz(-2, lo, k-1), mz(-2, lo, k), &
                                    per_mass(-2, lo, k), fy(:, :, of2(n)))
          if (closed(1)) fx(0, :, of2(n)) = 0.0_wp
          if (closed(2)) fx(nx, :, of2(n)) = 0.0_wp
          if (closed(3) .and. j0 <= 2) fy(:, 1 - j0, of2(n)) = 0.0_wp
          if (closed(4) .and. j1 >= ny - 1) fy(:, ny + 1 - j0, of2(n)) = 0.0_wp
          call upward_corrections(cells, dt, q(:, :, of3(n)), q(:, :, of3(n+1)), mx(-2, lo, k), &
                                  mx(-2, lo, ku), my(-2, lo, k), my(-2, lo, ku), mz(-2, lo, k), &
                                  per_mass(-2, lo, k), per_mass(-2, lo, ku), fz(:, :, of3(n)))
          if (limit) then
            call allowed_shares(cells, psi(-2, lo, kd), psi(-2, lo, k), psi(-2, lo, ku), &
                                q(:, :, of3(n-1)), q(:, :, of3(n)), q(:, :, of3(n+1)), per_mass(-2, lo, k), &
                                fx(:, :, of2(n)), fy(:, :, of2(n)), fz(:, :, of3(n-1)), fz(:, :, of3(n)), &
                                gain(:, :, of2(n)), loss(:, :, of2(n)))
          end if
        end if
        if (limit) then
          call limit_corrections(line_of(nx, m, box(0, nx, merge(1, 0, shut(3)), m)), gain(:, :, of2(n-1)), &
                                 loss(:, :, of2(n-1)), gain(:, :, of2(n)), loss(:, :, of2(n)), &
                                 fx(:, :, of2(n-1)), fy(:, :, of2(n-1)), fz(:, :, of3(n-1)))
        end if
        if (n < 2) cycle

        call apply_fluxes(nx, m, q(:, :, of3(n-1)), per_mass(-2, lo, n-1), fx(:, :, of2(n-1)), &
                          fy(:, :, of2(n-1)), fz(:, :, of3(n-2)), fz(:, :, of3(n-1)), new(:, j0:j1, n-1))
        if (keep) then
          kept_x(0:nx, j0:j1, n-1) = carrier(fx(0:nx, 1:m, of2(n-1)), q(0:nx, 1:m, of3(n-1)), &
                                             q(1:nx+1, 1:m, of3(n-1)), dt)
          kept_y(1:nx, j0:j1, n-1) = carrier(fy(1:nx, 1:m, of2(n-1)), q(1:nx, 1:m, of3(n-1)), &
                                             q(1:nx, 2:m+1, of3(n-1)), dt)
          kept_z(1:nx, j0:j1, n-1) = carrier(fz(1:nx, 1:m, of3(n-1)), q(1:nx, 1:m, of3(n-1)), &
                                             q(1:nx, 1:m, of3(n)), dt)
          if (j0 == 1) kept_y(1:nx, 0, n-1) = 0.0_wp
        end if
      end do
      if (keep) kept_z(1:nx, j0:j1, 0) = kept_z(1:nx, j0:j1, nz)
      deallocate(q, fx, fy, fz, gain, loss)
    end do
  end subroutine advect_corrected

  !> From the first to the last cell of a box
  pure type(line) function line_of(nx, m, cells) result(places)
    integer, intent(in) :: nx, m
    type(box), intent(in) :: cells

    places%row = nx + 6
    places%size = (nx + 6) * (m + 6) + vector
    places%first = (cells%south + 2) * places%row + cells%west + 3
    places%last = (cells%north + 2) * places%row + cells%east + 3
    places%last = places%last + modulo(places%first - places%last - 1, vector)
  end function line_of

  !> The level that stands for n beyond the ground and the lid
  pure integer function level(n, nz, cyclic_z)
    integer, intent(in) :: n, nz
    logical, intent(in) :: cyclic_z

    level = merge(modulo(n - 1, nz) + 1, min(max(n, 1), nz), cyclic_z)
  end function level

  pure integer function of2(n)
    integer, intent(in) :: n

    of2 = modulo(n, 2)
  end function of2

  pure integer function of3(n)
    integer, intent(in) :: n

    of3 = modulo(n, 3)
  end function of3

  elemental real(wp) function donated(mass, here, there)
    real(wp), intent(in) :: mass, here, there

    donated = max(mass, 0.0_wp) * here + min(mass, 0.0_wp) * there
  end function donated

  !> The mass flux that has donated an amount
  elemental real(wp) function carrier(amount, here, there, dt)
    real(wp), intent(in) :: amount, here, there, dt

    carrier = amount / (dt * (abs(merge(here, there, amount > 0.0_wp)) + guard))
  end function carrier

  pure subroutine upstream(cells, dt, below, psi, above, mx, my, mz_below, mz, per_mass, q)
    type(line), value, intent(in) :: cells
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(cells%size) :: below, psi, above, mx, my, mz_below, mz, per_mass
    real(wp), intent(inout) :: q(cells%size)
    integer :: p, y

    y = cells%row
    do p = cells%first, cells%last
      q(p) = psi(p) - dt * per_mass(p) &
        * ((donated(mx(p), psi(p), psi(p+1)) - donated(mx(p-1),     psi(p-1), psi(p))) &
         + (donated(my(p), psi(p), psi(p+y)) - donated(my(p-y),     psi(p-y), psi(p))) &
         + (donated(mz(p), psi(p), above(p)) - donated(mz_below(p), below(p), psi(p))))
    end do
  end subroutine upstream

  !> Only beyond a closed side does anything read the repeated values.
  pure subroutine repeat_outward(nx, m, cells, q)
    integer, intent(in) :: nx, m
    type(box), intent(in) :: cells
    real(wp), intent(inout) :: q(-2:nx+3, -2:m+3)

    if (cells%west == 1) q(0, :) = q(1, :)
    if (cells%east == nx) q(nx + 1, :) = q(nx, :)
    q(:, cells%south - 1) = q(:, cells%south)
    q(:, cells%north + 1) = q(:, cells%north)
  end subroutine repeat_outward

  !> The antidiffusive amount through a face. For each of the two directions along the face, `ahead`
  !> and `behind` are sums of two cells and `flow` the sum of four mass fluxes. The three ratios
  !> share one division.
  pure real(wp) function correction(dt, flow, per_masses, here, there, &
                                    flow_a, ahead_a, behind_a, flow_b, ahead_b, behind_b)
    real(wp), value, intent(in) :: dt, flow, per_masses, here, there
    real(wp), value, intent(in) :: flow_a, ahead_a, behind_a, flow_b, ahead_b, behind_b
    real(wp) :: mass, courant, sum_n, sum_a, sum_b, along, across, antidiffusive

    mass = dt * flow
    courant = 0.5_wp * mass * per_masses
    sum_n = there + here + guard
    sum_a = ahead_a + behind_a + guard
    sum_b = ahead_b + behind_b + guard
    along = (abs(mass) - mass * courant) * (there - here)
    across = flow_a * (ahead_a - behind_a) * sum_b + flow_b * (ahead_b - behind_b) * sum_a
    antidiffusive = along * (sum_a * sum_b) - (0.125_wp * dt * courant * sum_n) * across
    correction = antidiffusive * (merge(here, there, antidiffusive > 0.0_wp) * (1.0_wp / (sum_n * (sum_a * sum_b))))
  end function correction

  !> The next cell lies n places away through the faces, which carry mn, and t places away along them.
  pure subroutine sideways_corrections(faces, n, t, dt, below, q, above, mn, mt, mz_below, mz, per_mass, f)
    type(line), value, intent(in) :: faces
    integer, value, intent(in) :: n, t
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(faces%size) :: below, q, above, mn, mt, mz_below, mz, per_mass
    real(wp), intent(inout) :: f(faces%size)
    integer :: p

    do p = faces%first, faces%last
      f(p) = correction(dt, mn(p), per_mass(p) + per_mass(p+n), abs(q(p)), abs(q(p+n)), &
                        (mt(p) + mt(p-t)) + (mt(p+n) + mt(p+n-t)), abs(q(p+t) + q(p+n+t)), abs(q(p-t) + q(p+n-t)), &
                        (mz(p) + mz_below(p)) + (mz(p+n) + mz_below(p+n)), &
                        abs(above(p) + above(p+n)), abs(below(p) + below(p+n)))
    end do
  end subroutine sideways_corrections

  pure subroutine upward_corrections(cells, dt, q, above, mx, mx_above, my, my_above, mz, per_mass, per_mass_above, fz)
    type(line), value, intent(in) :: cells
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(cells%size) :: q, above, mx, mx_above, my, my_above, mz, per_mass, per_mass_above
    real(wp), intent(inout) :: fz(cells%size)
    integer :: p, y

    y = cells%row
    do p = cells%first, cells%last
      fz(p) = correction(dt, mz(p), per_mass(p) + per_mass_above(p), abs(q(p)), abs(above(p)), &
                         (mx(p) + mx(p-1)) + (mx_above(p) + mx_above(p-1)), &
                         abs(q(p+1) + above(p+1)), abs(q(p-1) + above(p-1)), &
                         (my(p) + my(p-y)) + (my_above(p) + my_above(p-y)), &
                         abs(q(p+y) + above(p+y)), abs(q(p-y) + above(p-y)))
    end do
  end subroutine upward_corrections

  !> The shares of its inflow and outflow that keep a cell within the range of its neighbours,
  !> before and after the upstream pass.
  pure subroutine allowed_shares(cells, psi_below, psi, psi_above, below, q, above, per_mass, &
                                 fx, fy, fz_below, fz, gain, loss)
    type(line), value, intent(in) :: cells
    real(wp), intent(in), dimension(cells%size) :: psi_below, psi, psi_above, below, q, above, per_mass
    real(wp), intent(in), dimension(cells%size) :: fx, fy, fz_below, fz
    real(wp), intent(inout), dimension(cells%size) :: gain, loss
    real(wp) :: highest, lowest, per_both, inflow, outflow
    integer :: p, y

    y = cells%row
    do p = cells%first, cells%last
      gain(p) = guard + per_mass(p) * ((max(fx(p-1), 0.0_wp) - min(fx(p), 0.0_wp)) &
                                     + (max(fy(p-y), 0.0_wp) - min(fy(p), 0.0_wp)) &
                                     + (max(fz_below(p), 0.0_wp) - min(fz(p), 0.0_wp)))
      loss(p) = guard + per_mass(p) * ((max(fx(p), 0.0_wp) - min(fx(p-1), 0.0_wp)) &
                                     + (max(fy(p), 0.0_wp) - min(fy(p-y), 0.0_wp)) &
                                     + (max(fz(p), 0.0_wp) - min(fz_below(p), 0.0_wp)))
    end do
    do p = cells%first, cells%last
      inflow = gain(p)
      outflow = loss(p)
      per_both = nearly_all / (inflow * outflow)
      highest = max(psi(p), psi(p-1), psi(p+1), psi(p-y), psi(p+y), psi_below(p), psi_above(p), &
                    q(p), q(p-1), q(p+1), q(p-y), q(p+y), below(p), above(p))
      lowest = min(psi(p), psi(p-1), psi(p+1), psi(p-y), psi(p+y), psi_below(p), psi_above(p), &
                   q(p), q(p-1), q(p+1), q(p-y), q(p+y), below(p), above(p))
      gain(p) = min(1.0_wp, (highest - q(p)) * outflow * per_both)
      loss(p) = min(1.0_wp, (q(p) - lowest) * inflow * per_both)
    end do
  end subroutine allowed_shares

  pure subroutine limit_corrections(faces, gain, loss, gain_above, loss_above, fx, fy, fz)
    type(line), value, intent(in) :: faces
    real(wp), intent(in), dimension(faces%size) :: gain, loss, gain_above, loss_above
    real(wp), intent(inout), dimension(faces%size) :: fx, fy, fz
    integer :: p, y

    y = faces%row
    do p = faces%first, faces%last
      fx(p) = donated(fx(p), min(loss(p), gain(p+1)),     min(gain(p), loss(p+1)))
      fy(p) = donated(fy(p), min(loss(p), gain(p+y)),     min(gain(p), loss(p+y)))
      fz(p) = donated(fz(p), min(loss(p), gain_above(p)), min(gain(p), loss_above(p)))
    end do
  end subroutine limit_corrections
end module msys_smolarkiewicz
