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
    real(wp) :: finest, reach, distance, per_distance, angle, east(nx), north(ny), line(mx), sample
    logical :: within_x(nx), within_y(ny)
    integer :: ray, i, j, west_cell(nx), east_cell(nx), south_cell(ny), north_cell(ny)

    finest = min(minval(x(2:) - x(:mx-1)), minval(y(2:) - y(:my-1)))
    reach = (maxval(ground) - minval(ground)) / lowest
    !$omp parallel do schedule(dynamic) private(distance, per_distance, angle, east, north, line, sample, i, j) &
    !$omp private(within_x, within_y, west_cell, east_cell, south_cell, north_cell)
    do ray = 1, rays
      angle = 2.0_wp * pi * (ray - 1) / rays
      horizon(:, :, ray) = -lowest
      distance = finest
      do while (distance <= reach)
        call locate(mx, nx, x, period_x, first_i, distance * cos(angle), west_cell, east_cell, east, within_x)
        call locate(my, ny, y, period_y, first_j, distance * sin(angle), south_cell, north_cell, north, within_y)
        if (.not. (any(within_x) .and. any(within_y))) exit
        per_distance = 1.0_wp / distance
        do j = 1, ny
          if (.not. within_y(j)) cycle
          line = ground(:, south_cell(j)) + north(j) * (ground(:, north_cell(j)) - ground(:, south_cell(j))) &
                 - distance**2 / (2.0_wp * earth_radius)
          !$omp simd private(sample)
          do i = 1, nx
            sample = line(west_cell(i)) + east(i) * (line(east_cell(i)) - line(west_cell(i)))
            sample = (sample - ground(first_i+i-1, first_j+j-1)) * per_distance
            horizon(i, j, ray) = max(horizon(i, j, ray), merge(sample, -lowest, within_x(i)))
          end do
        end do
        distance = distance + max(finest, growth * distance)
      end do
      horizon(:, :, ray) = horizon(:, :, ray) / sqrt(1.0_wp + horizon(:, :, ray)**2)
    end do
  end subroutine find_horizon

  !> The two cells around each of n centres once it is shifted, and the weight of the second.
  pure subroutine locate(m, n, centres, period, first, shift, before, after, weight, within)
    integer, intent(in) :: m, n, first
    real(wp), intent(in) :: centres(m), period, shift
    integer, intent(out) :: before(n), after(n)
    real(wp), intent(out) :: weight(n)
    logical, intent(out) :: within(n)
    real(wp), parameter :: slack = 1.0e-6_wp   ! m: a ray along the edge stays inside
    real(wp) :: place
    integer :: i, cell

    cell = 1
    do i = 1, n
      place = centres(first+i-1) + shift
      if (period > 0.0_wp) place = centres(1) + modulo(place - centres(1), period)
      within(i) = period > 0.0_wp .or. (place > centres(1) - slack .and. place < centres(m) + slack)
      if (place < centres(cell)) cell = 1
      do while (cell < m)
        if (centres(cell+1) > place) exit
        cell = cell + 1
      end do
      before(i) = cell
      after(i) = modulo(cell, m) + 1
      weight(i) = 0.0_wp
      if (cell < m) then
        weight(i) = (place - centres(cell)) / (centres(cell+1) - centres(cell))
      else if (period > 0.0_wp) then
        weight(i) = (place - centres(m)) / (centres(1) + period - centres(m))
      end if
    end do
  end subroutine locate
end module msys_horizon
