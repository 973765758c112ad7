!> The horizon that terrain raises around each column (M-SYS eq. A.31).
module msys_horizon
  use msys_constants, only: wp, pi
  implicit none (type, external)
  private
  public :: find_horizon

  real(wp), parameter :: earth_radius = 6.371e6_wp   !< m
  real(wp), parameter :: growth = 0.05_wp            !< far samples lie this share of their distance apart
  real(wp), parameter :: lowest = 0.01_wp            !< tangent below which a horizon is not sought

contains

  !> Follows rays in evenly spaced directions, counter-clockwise from x, for the columns of one tile.
  !> All rays of a direction advance together, so a sample's place in x depends on i alone.
  subroutine find_horizon(x, y, ground, period_x, period_y, first_i, first_j, horizon, mx, my, nx, ny, rays)
    integer, intent(in) :: mx, my, nx, ny, rays
    real(wp), intent(in) :: x(mx), y(my), ground(mx, my)   !< m, of the whole domain
    real(wp), intent(in) :: period_x, period_y             !< m; 0 for open sides, beyond which nothing shades
    integer, intent(in) :: first_i, first_j                !< the tile's first column
    real(wp), intent(inout) :: horizon(nx, ny, rays)       !< sine of the elevation
    real(wp) :: finest, reach, distance, per_distance, angle, east(nx), north(ny), line(mx+1), sample
    integer :: ray, run, runs, shift, i, j, west(nx), south(ny), run_end(0:nx)

    finest = min(minval(x(2:) - x(:mx-1)), minval(y(2:) - y(:my-1)))
    reach = (maxval(ground) - minval(ground)) / lowest
    !$omp parallel do schedule(dynamic) private(distance, per_distance, angle, east, north, line, sample) &
    !$omp private(run, runs, shift, i, j, west, south, run_end)
    do ray = 1, rays
      angle = 2.0_wp * pi * (ray - 1) / rays
      horizon(:, :, ray) = -lowest
      distance = finest
      do while (distance <= reach)
        call locate(mx, nx, x, period_x, first_i, distance * cos(angle), west, east)
        call locate(my, ny, y, period_y, first_j, distance * sin(angle), south, north)
        if (all(west == 0) .or. all(south == 0)) exit
        call find_runs(nx, west, runs, run_end)
        per_distance = 1.0_wp / distance
        do j = 1, ny
          if (south(j) == 0) cycle
          line(:mx) = ground(:, south(j)) + north(j) * (ground(:, modulo(south(j), my) + 1) - ground(:, south(j))) &
                      - distance**2 / (2.0_wp * earth_radius)
          line(mx+1) = line(1)
          do run = 1, runs
            if (west(run_end(run)) == 0) cycle
            shift = west(run_end(run)) - run_end(run)
            !$omp simd private(sample)
            do i = run_end(run-1) + 1, run_end(run)
              sample = line(i+shift) + east(i) * (line(i+shift+1) - line(i+shift))
              horizon(i, j, ray) = max(horizon(i, j, ray), (sample - ground(first_i+i-1, first_j+j-1)) * per_distance)
            end do
          end do
        end do
        distance = distance + max(finest, growth * distance)
      end do
      horizon(:, :, ray) = horizon(:, :, ray) / sqrt(1.0_wp + horizon(:, :, ray)**2)
    end do
  end subroutine find_horizon

  !> The cell before each of n centres once it is shifted (0 outside), and the weight of the next cell.
  pure subroutine locate(m, n, centres, period, first, shift, before, weight)
    integer, intent(in) :: m, n, first
    real(wp), intent(in) :: centres(m), period, shift
    integer, intent(out) :: before(n)
    real(wp), intent(out) :: weight(n)
    real(wp), parameter :: slack = 1.0e-6_wp   ! m: a ray along the edge stays inside
    real(wp) :: place
    integer :: i, cell

    cell = 1
    before = 0
    weight = 0.0_wp
    do i = 1, n
      place = centres(first+i-1) + shift
      if (period > 0.0_wp) then
        place = centres(1) + modulo(place - centres(1), period)
      else if (place < centres(1) - slack .or. place > centres(m) + slack) then
        cycle
      end if
      if (place < centres(cell)) cell = 1
      do while (cell < m)
        if (centres(cell+1) > place + slack) exit
        cell = cell + 1
      end do
      before(i) = cell
      if (cell < m) then
        weight(i) = (place - centres(cell)) / (centres(cell+1) - centres(cell))
      else if (period > 0.0_wp) then
        weight(i) = (place - centres(m)) / (centres(1) + period - centres(m))
      end if
    end do
  end subroutine locate

  !> Splits `cells` into runs that count upward, or are all 0, so that a run is read without gathering.
  pure subroutine find_runs(n, cells, runs, run_end)
    integer, intent(in) :: n, cells(n)
    integer, intent(out) :: runs, run_end(0:n)
    integer :: i

    run_end(0) = 0
    runs = 1
    do i = 1, n - 1
      if (cells(i+1) == merge(0, cells(i) + 1, cells(i) == 0)) cycle
      run_end(runs) = i
      runs = runs + 1
    end do
    run_end(runs) = n
  end subroutine find_runs
end module msys_horizon
