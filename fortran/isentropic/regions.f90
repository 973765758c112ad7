!> Carries the source regions' parts of a tracer with the flows that have carried the whole.
!>
!> Each pass is then an upstream pass, which is linear, so all regions share its weights.
!> advect_upstream would give the same, but find them anew for each region.
module msys_isentropic_regions
  use msys_constants, only: wp
  use msys_flux_planes, only: negligible
  use msys_geometry, only: worth_threads, strip_rows
  implicit none (type, external)
  private
  public :: carry_regions

  integer, parameter :: own = 1, west = 2, east = 3, south = 4, north = 5, below = 6, above = 7
  integer, parameter :: batch = 192   !< columns at a time, or a little more; their weights stay in cache

contains

  !> Does to each part what load_density, the passes and unload_density do to the whole.
  subroutine carry_regions(flows, per_mass, depth, new_depth, heating, span, printed, divergence, dt, teams, &
                           burden, nx, ny, n, passes, parts)
    integer, intent(in) :: nx, ny, n, passes, parts
    real(wp), intent(in) :: flows(-2:nx+3, -2:ny+3, 0:n+1, 3, passes)   !< the wind's, then the antidiffusive ones
    real(wp), intent(in) :: per_mass(-2:nx+3, -2:ny+3, 0:n+1)
    real(wp), intent(in), dimension(nx, ny, n) :: depth, new_depth, heating
    real(wp), intent(in) :: span(n)
    logical, intent(in) :: printed, divergence
    real(wp), intent(in) :: dt
    integer, intent(in) :: teams   !< threads that share the parts; no more than these
    real(wp), intent(inout) :: burden(nx, ny, n, parts)
    real(wp), allocatable :: weights(:, :, :), here(:)
    real(wp), allocatable :: before(:, :, :)   ! of each column, the cell that a pass has last overwritten
    real(wp) :: scale(0:n+1)   ! of the carried amount, over the transported density
    integer :: team, first, last, part, pass, front, k, rows, j, m

    rows = batch / nx + 1
    scale = 1.0_wp
    if (.not. printed) scale(1:n) = span
    !$omp parallel do private(weights, here, before, first, last, part, pass, front, k, j, m) &
    !$omp if (worth_threads(nx, ny, n))
    do team = 1, teams
      call strip_rows(team, teams, parts, first, last)
      allocate(weights(nx, rows, 7), here(nx*(rows+2)))
      allocate(before(1-nx:nx*ny, first:last, passes), source=0.0_wp)
      do part = first, last
        if (printed) call to_concentration(depth, burden(:, :, :, part))
        burden(:, :, n, part) = (1.0_wp - max(heating(:, :, n), 0.0_wp) * (dt / span(n))) * burden(:, :, n, part)
      end do
      ! Each pass runs one plane behind the last, so the parts go through memory once.
      do front = 1, n + passes - 1
        do pass = max(1, front - n + 1), min(passes, front)
          k = front - pass + 1
          do j = 1, ny, rows
            m = min(rows, ny - j + 1)
            call find_weights(nx, m, dt, flows(:, j:j+m-1, k, 1, pass), flows(:, j-1:j+m-1, k, 2, pass), &
                              flows(:, j:j+m-1, k-1, 3, pass), flows(:, j:j+m-1, k, 3, pass), per_mass(:, j:j+m-1, k), &
                              scale(k) / scale(k-1), scale(k) / scale(k+1), &
                              merge(0.0_wp, 1.0_wp, divergence .or. pass > 1), weights)
            do part = first, last
              call apply_weights(nx, nx * ny, n, nx * (j - 1), nx * m, k, weights, here, before(:, part, pass), &
                                 burden(:, :, :, part))
            end do
          end do
        end do
      end do
      do part = first, last
        if (printed) burden(:, :, :, part) = burden(:, :, :, part) * new_depth
      end do
      deallocate(weights, here, before)
    end do
  end subroutine carry_regions

  !> A cell without depth takes the ground's (section 3.6).
  pure subroutine to_concentration(depth, amount)
    real(wp), intent(in) :: depth(:, :, :)
    real(wp), intent(inout) :: amount(:, :, :)
    integer :: k

    do k = 1, size(depth, 3)
      where (depth(:, :, k) > 0.0_wp)
        amount(:, :, k) = amount(:, :, k) / depth(:, :, k)
      else where
        amount(:, :, k) = amount(:, :, 1)
      end where
    end do
  end subroutine to_concentration

  !> The shares of its own amount and of its neighbours' that a cell holds after the pass.
  !> `undone` is 1 for the advective form (eq. 3.12), and else 0.
  pure subroutine find_weights(nx, ny, dt, mx, my, mz_below, mz, per_mass, by_below, by_above, undone, weights)
    integer, intent(in) :: nx, ny
    real(wp), intent(in) :: dt, by_below, by_above, undone
    real(wp), intent(in), dimension(-2:nx+3, ny) :: mx, mz_below, mz, per_mass
    real(wp), intent(in) :: my(-2:nx+3, 0:ny)
    real(wp), intent(out) :: weights(nx, ny, 7)
    real(wp) :: share, inflow, outflow
    integer :: i, j

    do j = 1, ny
      !$omp simd private(share, inflow, outflow)
      do i = 1, nx
        share = dt * per_mass(i, j)
        weights(i, j, west) = share * max(mx(i-1, j), 0.0_wp)
        weights(i, j, east) = share * max(-mx(i, j), 0.0_wp)
        weights(i, j, south) = share * max(my(i, j-1), 0.0_wp)
        weights(i, j, north) = share * max(-my(i, j), 0.0_wp)
        weights(i, j, below) = share * by_below * max(mz_below(i, j), 0.0_wp)
        weights(i, j, above) = share * by_above * max(-mz(i, j), 0.0_wp)
        inflow = max(mx(i-1, j), 0.0_wp) + max(-mx(i, j), 0.0_wp) + max(my(i, j-1), 0.0_wp) + max(-my(i, j), 0.0_wp)
        outflow = max(-mx(i-1, j), 0.0_wp) + max(mx(i, j), 0.0_wp) + max(-my(i, j-1), 0.0_wp) + max(my(i, j), 0.0_wp)
        weights(i, j, own) = 1.0_wp - share * (undone * inflow + (1.0_wp - undone) * outflow &
                                               + max(-mz_below(i, j), 0.0_wp) + max(mz(i, j), 0.0_wp))
      end do
    end do
    ! Clean air lies beyond the sides, so a plane may be read as one line.
    weights(1, :, west) = 0.0_wp
    weights(nx, :, east) = 0.0_wp
  end subroutine find_weights

  !> To the m cells of plane k that follow cell `skipped`. Nothing flows through the ground or the top.
  pure subroutine apply_weights(nx, columns, n, skipped, m, k, weights, here, before, amount)
    integer, intent(in) :: nx, columns, n, skipped, m, k
    real(wp), intent(in) :: weights(m, 7)
    real(wp), intent(out) :: here(1-nx:m+nx)
    real(wp), intent(inout) :: before(1-nx-skipped:columns-skipped), amount(1-skipped:columns-skipped, n)
    real(wp) :: new
    integer :: c, next

    here(:0) = before(1-nx:0)
    if (skipped + m < columns) then
      here(1:) = amount(1:m+nx, k)
    else
      here(1:m) = amount(1:m, k)
      here(m+1:) = 0.0_wp
    end if
    next = min(k + 1, n)
    !$omp simd private(new)
    do c = 1, m
      new = weights(c, own) * here(c) + weights(c, west) * here(c-1) + weights(c, east) * here(c+1) &
          + weights(c, south) * here(c-nx) + weights(c, north) * here(c+nx) &
          + weights(c, below) * before(c) + weights(c, above) * amount(c, next)
      before(c) = here(c)
      amount(c, k) = merge(0.0_wp, new, abs(new) < negligible)
    end do
  end subroutine apply_weights
end module msys_isentropic_regions
