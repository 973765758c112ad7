!> Upstream advection and its multidimensional correction (M-SYS eq. B.20-B.23; Smolarkiewicz 1984),
!> with the non-oscillatory limiter of Smolarkiewicz and Grabowski (1990).
!>
!> All stages are fused into one upward sweep, so each field passes through memory once.
module msys_smolarkiewicz
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads, strip_count, strip_rows
  use msys_flux_planes, only: box, widened, apply_fluxes, negligible, nearly_all
  implicit none (type, external)
  private
  public :: advect_upstream, advect_corrected

  !> Added to denominators; its cube is still a normal number.
  real(wp), parameter :: guard = 1.0e-90_wp

contains

  subroutine advect_upstream(psi, mx, my, mz, per_mass, dt, cyclic_z, new, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: psi          !< per kg of air
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: mx, my, mz   !< kg/s
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: per_mass     !< 1/kg
    real(wp), intent(in) :: dt
    logical, intent(in) :: cyclic_z
    real(wp), intent(inout) :: new(-2:nx+3, -2:ny+3, 0:nz+1)
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 1, nz
      call upstream(nx, ny, box(1, nx, 1, ny), dt, psi(:, :, level(k - 1, nz, cyclic_z)), psi(:, :, k), &
                    psi(:, :, level(k + 1, nz, cyclic_z)), mx(:, :, k), my(:, :, k), mz(:, :, k-1), mz(:, :, k), &
                    per_mass(:, :, k), new(:, :, k))
      where (abs(new(1:nx, 1:ny, k)) < negligible) new(1:nx, 1:ny, k) = 0.0_wp
    end do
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
    logical :: shut(4)
    integer :: strips, strip, j0, j1, lo, hi, m, n, k, kd, ku, start, last

    strips = strip_count(nx, ny)
    start = merge(-1, 1, cyclic_z)
    last = merge(nz + 1, nz, cyclic_z)
    !$omp parallel do private(q, fx, fy, fz, gain, loss, wide, near, shut, j0, j1, lo, hi, m, n, k, kd, ku) &
    !$omp if (worth_threads(nx, ny, nz))
    do strip = 1, strips
      call strip_rows(strip, strips, ny, j0, j1)
      m = j1 - j0 + 1
      lo = j0 - 3
      hi = j1 + 3
      shut = closed .and. [.true., .true., j0 == 1, j1 == ny]
      near = widened(nx, m, merge(1, 0, limit), shut)
      wide = widened(nx, m, merge(2, 1, limit), shut)
      ! A closed side may lie just beyond a strip that does not touch it.
      if (closed(3)) wide%south = max(wide%south, 2 - j0)
      if (closed(4)) wide%north = min(wide%north, ny + 1 - j0)
      allocate(q(-2:nx+3, -2:m+3, 0:2), fz(-2:nx+3, -2:m+3, 0:2), source=0.0_wp)
      allocate(fx(-2:nx+3, -2:m+3, 0:1), fy(-2:nx+3, -2:m+3, 0:1), gain(-2:nx+3, -2:m+3, 0:1), &
               loss(-2:nx+3, -2:m+3, 0:1), source=0.0_wp)

      do n = start - 2, nz + 1
        k = level(n + 1, nz, cyclic_z)
        if (first) then
          call upstream(nx, m, wide, dt, psi(:, lo:hi, level(k - 1, nz, cyclic_z)), psi(:, lo:hi, k), &
                        psi(:, lo:hi, level(k + 1, nz, cyclic_z)), mx(:, lo:hi, k), my(:, lo:hi, k), &
                        mz(:, lo:hi, k-1), mz(:, lo:hi, k), per_mass(:, lo:hi, k), q(:, :, of3(n+1)))
        else
          q(:, :, of3(n+1)) = psi(:, lo:hi, k)
        end if
        call repeat_outward(nx, m, wide, q(:, :, of3(n+1)))
        if (n < start) cycle

        k = level(n, nz, cyclic_z)
        kd = level(n - 1, nz, cyclic_z)
        ku = level(n + 1, nz, cyclic_z)
        if (n <= last) then
          call sideways_corrections(nx, m, near, dt, q(:, :, of3(n-1)), q(:, :, of3(n)), q(:, :, of3(n+1)), &
                                    mx(:, lo:hi, k), my(:, lo:hi, k), mz(:, lo:hi, k-1), mz(:, lo:hi, k), &
                                    per_mass(:, lo:hi, k), fx(:, :, of2(n)), fy(:, :, of2(n)))
          if (closed(1)) fx(0, :, of2(n)) = 0.0_wp
          if (closed(2)) fx(nx, :, of2(n)) = 0.0_wp
          if (closed(3) .and. j0 <= 2) fy(:, 1 - j0, of2(n)) = 0.0_wp
          if (closed(4) .and. j1 >= ny - 1) fy(:, ny + 1 - j0, of2(n)) = 0.0_wp
          call upward_corrections(nx, m, near, dt, q(:, :, of3(n)), q(:, :, of3(n+1)), mx(:, lo:hi, k), &
                                  mx(:, lo:hi, ku), my(:, lo:hi, k), my(:, lo:hi, ku), mz(:, lo:hi, k), &
                                  per_mass(:, lo:hi, k), per_mass(:, lo:hi, ku), fz(:, :, of3(n)))
          if (limit) then
            call allowed_shares(nx, m, near, psi(:, lo:hi, kd), psi(:, lo:hi, k), psi(:, lo:hi, ku), &
                                q(:, :, of3(n-1)), q(:, :, of3(n)), q(:, :, of3(n+1)), per_mass(:, lo:hi, k), &
                                fx(:, :, of2(n)), fy(:, :, of2(n)), fz(:, :, of3(n-1)), fz(:, :, of3(n)), &
                                gain(:, :, of2(n)), loss(:, :, of2(n)))
          end if
        end if
        if (limit) then
          call limit_corrections(nx, m, gain(:, :, of2(n-1)), loss(:, :, of2(n-1)), gain(:, :, of2(n)), &
                                 loss(:, :, of2(n)), fx(:, :, of2(n-1)), fy(:, :, of2(n-1)), fz(:, :, of3(n-1)))
        end if
        if (n < 2) cycle

        call apply_fluxes(nx, m, q(:, :, of3(n-1)), per_mass(:, lo:hi, n-1), fx(:, :, of2(n-1)), &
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

  pure subroutine upstream(nx, m, cells, dt, below, psi, above, mx, my, mz_below, mz, per_mass, q)
    integer, intent(in) :: nx, m
    type(box), intent(in) :: cells
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: below, psi, above, mx, my, mz_below, mz, per_mass
    real(wp), intent(inout) :: q(-2:nx+3, -2:m+3)
    integer :: i, j

    do j = cells%south, cells%north
      do i = cells%west, cells%east
        q(i, j) = psi(i, j) - dt * per_mass(i, j) &
          * ((donated(mx(i, j), psi(i, j), psi(i+1, j)) - donated(mx(i-1, j),     psi(i-1, j), psi(i, j))) &
           + (donated(my(i, j), psi(i, j), psi(i, j+1)) - donated(my(i, j-1),     psi(i, j-1), psi(i, j))) &
           + (donated(mz(i, j), psi(i, j), above(i, j)) - donated(mz_below(i, j), below(i, j), psi(i, j))))
      end do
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
    antidiffusive = (along * (sum_a * sum_b) - 0.125_wp * dt * courant * across * sum_n) / (sum_n * (sum_a * sum_b))
    correction = antidiffusive * merge(here, there, antidiffusive > 0.0_wp)
  end function correction

  pure subroutine sideways_corrections(nx, m, cells, dt, below, q, above, mx, my, mz_below, mz, per_mass, fx, fy)
    integer, intent(in) :: nx, m
    type(box), intent(in) :: cells
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: below, q, above, mx, my, mz_below, mz, per_mass
    real(wp), intent(inout), dimension(-2:nx+3, -2:m+3) :: fx, fy
    integer :: i, j

    do j = cells%south, cells%north
      do i = cells%west - 1, cells%east
        fx(i, j) = correction(dt, mx(i, j), per_mass(i, j) + per_mass(i+1, j), abs(q(i, j)), abs(q(i+1, j)), &
                              (my(i, j) + my(i, j-1)) + (my(i+1, j) + my(i+1, j-1)), &
                              abs(q(i, j+1) + q(i+1, j+1)), abs(q(i, j-1) + q(i+1, j-1)), &
                              (mz(i, j) + mz_below(i, j)) + (mz(i+1, j) + mz_below(i+1, j)), &
                              abs(above(i, j) + above(i+1, j)), abs(below(i, j) + below(i+1, j)))
      end do
    end do
    do j = cells%south - 1, cells%north
      do i = cells%west, cells%east
        fy(i, j) = correction(dt, my(i, j), per_mass(i, j) + per_mass(i, j+1), abs(q(i, j)), abs(q(i, j+1)), &
                              (mx(i, j) + mx(i-1, j)) + (mx(i, j+1) + mx(i-1, j+1)), &
                              abs(q(i+1, j) + q(i+1, j+1)), abs(q(i-1, j) + q(i-1, j+1)), &
                              (mz(i, j) + mz_below(i, j)) + (mz(i, j+1) + mz_below(i, j+1)), &
                              abs(above(i, j) + above(i, j+1)), abs(below(i, j) + below(i, j+1)))
      end do
    end do
  end subroutine sideways_corrections

  pure subroutine upward_corrections(nx, m, cells, dt, q, above, mx, mx_above, my, my_above, mz, &
                                     per_mass, per_mass_above, fz)
    integer, intent(in) :: nx, m
    type(box), intent(in) :: cells
    real(wp), intent(in) :: dt
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: q, above, mx, mx_above, my, my_above, mz
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: per_mass, per_mass_above
    real(wp), intent(inout) :: fz(-2:nx+3, -2:m+3)
    integer :: i, j

    do j = cells%south, cells%north
      do i = cells%west, cells%east
        fz(i, j) = correction(dt, mz(i, j), per_mass(i, j) + per_mass_above(i, j), abs(q(i, j)), abs(above(i, j)), &
                              (mx(i, j) + mx(i-1, j)) + (mx_above(i, j) + mx_above(i-1, j)), &
                              abs(q(i+1, j) + above(i+1, j)), abs(q(i-1, j) + above(i-1, j)), &
                              (my(i, j) + my(i, j-1)) + (my_above(i, j) + my_above(i, j-1)), &
                              abs(q(i, j+1) + above(i, j+1)), abs(q(i, j-1) + above(i, j-1)))
      end do
    end do
  end subroutine upward_corrections

  !> The shares of its inflow and outflow that keep a cell within the range of its neighbours,
  !> before and after the upstream pass.
  pure subroutine allowed_shares(nx, m, cells, psi_below, psi, psi_above, below, q, above, per_mass, &
                                 fx, fy, fz_below, fz, gain, loss)
    integer, intent(in) :: nx, m
    type(box), intent(in) :: cells
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: psi_below, psi, psi_above, below, q, above, per_mass
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: fx, fy, fz_below, fz
    real(wp), intent(inout), dimension(-2:nx+3, -2:m+3) :: gain, loss
    real(wp) :: highest, lowest, inflow, outflow, per_both
    integer :: i, j

    do j = cells%south, cells%north
      do i = cells%west, cells%east
        highest = max(psi(i, j), psi(i-1, j), psi(i+1, j), psi(i, j-1), psi(i, j+1), psi_below(i, j), psi_above(i, j), &
                      q(i, j), q(i-1, j), q(i+1, j), q(i, j-1), q(i, j+1), below(i, j), above(i, j))
        lowest = min(psi(i, j), psi(i-1, j), psi(i+1, j), psi(i, j-1), psi(i, j+1), psi_below(i, j), psi_above(i, j), &
                     q(i, j), q(i-1, j), q(i+1, j), q(i, j-1), q(i, j+1), below(i, j), above(i, j))
        inflow = guard + per_mass(i, j) * ((max(fx(i-1, j), 0.0_wp) - min(fx(i, j), 0.0_wp)) &
                                         + (max(fy(i, j-1), 0.0_wp) - min(fy(i, j), 0.0_wp)) &
                                         + (max(fz_below(i, j), 0.0_wp) - min(fz(i, j), 0.0_wp)))
        outflow = guard + per_mass(i, j) * ((max(fx(i, j), 0.0_wp) - min(fx(i-1, j), 0.0_wp)) &
                                          + (max(fy(i, j), 0.0_wp) - min(fy(i, j-1), 0.0_wp)) &
                                          + (max(fz(i, j), 0.0_wp) - min(fz_below(i, j), 0.0_wp)))
        per_both = nearly_all / (inflow * outflow)
        gain(i, j) = min(1.0_wp, (highest - q(i, j)) * outflow * per_both)
        loss(i, j) = min(1.0_wp, (q(i, j) - lowest) * inflow * per_both)
      end do
    end do
  end subroutine allowed_shares

  pure subroutine limit_corrections(nx, m, gain, loss, gain_above, loss_above, fx, fy, fz)
    integer, intent(in) :: nx, m
    real(wp), intent(in), dimension(-2:nx+3, -2:m+3) :: gain, loss, gain_above, loss_above
    real(wp), intent(inout), dimension(-2:nx+3, -2:m+3) :: fx, fy, fz
    integer :: i, j

    do j = 1, m
      do i = 0, nx
        fx(i, j) = donated(fx(i, j), min(loss(i, j), gain(i+1, j)), min(gain(i, j), loss(i+1, j)))
      end do
      do i = 1, nx
        fz(i, j) = donated(fz(i, j), min(loss(i, j), gain_above(i, j)), min(gain(i, j), loss_above(i, j)))
      end do
    end do
    do j = 0, m
      do i = 1, nx
        fy(i, j) = donated(fy(i, j), min(loss(i, j), gain(i, j+1)), min(gain(i, j), loss(i, j+1)))
      end do
    end do
  end subroutine limit_corrections
end module msys_smolarkiewicz
