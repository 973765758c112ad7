!> The cells of each column, and the weather in them (Iversen 1987, sections 3.1, 3.6 and 4.4).
!>
!> Cell 1 lies on the ground, and cell k + 1 belongs to the k-th isentropic surface from below.
!> A cell that the ground's cell has swallowed has no depth.
module msys_isentropic_layers
  use msys_constants, only: wp, gravity, cp_dry, reference_pressure
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: place_layers

  ! Of a record: profiles on the five pressure levels or the half levels above them, and surface fields
  integer, parameter :: theta = 1, theta_half = 2, z_theta = 3, wind_x = 4, wind_y = 5, heat = 6, rainfall = 7
  integer, parameter :: theta_s = 1, exner_s = 2, mixing_height = 3

  real(wp), parameter :: clearance = 1.0_wp          !< K, epsilon of eq. 3.1
  real(wp), parameter :: sliver = 1.0e-3_wp          !< K; a thinner cell joins the next
  real(wp), parameter :: least_gradient = 2.0e-3_wp  !< K/m, eq. 2.25
  real(wp), parameter :: blending_depth = 2000.0_wp  !< m
  integer, parameter :: batch = 128                  !< columns at a time

contains

  !> `weight` is that of the later record. Heating, rain and following are at a cell's upper face.
  subroutine place_layers(earlier, later, ground, weight, levels, faces, printed, &
                          depth, air, height, u, v, heating, rain, mixing, following, columns, n)
    integer, intent(in) :: columns, n
    real(wp), intent(in), dimension(columns, 5, 7) :: earlier, later
    real(wp), intent(in) :: ground(columns, 3)   !< at the present time
    real(wp), intent(in) :: weight
    real(wp), intent(in) :: levels(n), faces(n)   !< K, of each cell and its upper face; the first are unused
    logical, intent(in) :: printed                !< the ground's cell ends halfway to the lowest surface
    real(wp), intent(inout), dimension(columns, n) :: depth, air, height, u, v   !< m, kg/m2, m, m/s
    real(wp), intent(inout), dimension(columns, n) :: heating   !< K/s
    real(wp), intent(inout), dimension(columns, n) :: rain      !< kg/(m2 s)
    real(wp), intent(inout), dimension(columns, n) :: mixing    !< K / K_max of eq. 2.22, at the lower face
    real(wp), intent(inout), dimension(columns, n) :: following !< 1 where a face follows the ground, 0 aloft
    real(wp) :: now(batch, 5, 7), per_gap(batch, 4), per_half_gap(batch, 4), shares(batch, 4)
    real(wp), dimension(batch) :: base, lid, z_lid, face, level, z_face, z_level, value, exner, pressure, shear
    real(wp), dimension(batch) :: face_below, z_below, level_below, pressure_below, u_below, v_below, stability
    logical :: exists(batch)
    integer :: first, last, m, k, column(batch)

    !$omp parallel do default(private) if (worth_threads(columns, 1, n)) &
    !$omp shared(earlier, later, ground, weight, levels, faces, printed, columns, n) &
    !$omp shared(depth, air, height, u, v, heating, rain, mixing, following)
    do first = 1, columns, batch
      last = min(first + batch - 1, columns)
      m = last - first + 1
      now(:m, :, :) = earlier(first:last, :, :) + weight * (later(first:last, :, :) - earlier(first:last, :, :))
      do k = m + 1, batch   ! a short batch repeats a column
        now(k, :, :) = now(m, :, :)
      end do
      column = [(min(k, last), k = first, first + batch - 1)]
      base = ground(column, theta_s)
      exner = ground(column, exner_s)
      per_gap = 1.0_wp / (now(:, 2:, theta) - now(:, :4, theta))
      per_half_gap = 1.0_wp / (now(:, 2:, theta_half) - now(:, :4, theta_half))
      if (printed) then
        lid = levels(n)
        do k = n - 1, 2, -1
          lid = merge(levels(k), lid, levels(k) >= base + clearance)
        end do
        lid = 0.5_wp * (base + lid)
      else
        call theta_at(now, base, ground(column, mixing_height), lid)
        lid = min(lid, faces(n-1))
      end if

      call height_at(now, base, lid, z_lid)
      pressure_below = pressure_of(exner)
      face_below = base
      z_below = 0.0_wp
      level_below = 0.0_wp
      u_below = now(:, 1, wind_x)
      v_below = now(:, 1, wind_y)
      do k = 1, n
        if (k == 1) then
          exists = .false.
        else if (printed) then
          exists = levels(k) >= base + clearance .or. k == n
        else
          exists = faces(k) >= lid + sliver
        end if
        face = merge(faces(k), lid, exists)
        level = levels(k)
        if (.not. printed) level = max(level, 0.5_wp * (lid + face))

        ! A cell that does not exist has the wind at the ground (eq. 4.98).
        call height_at(now, base, level, z_level)
        z_level = merge(z_level, 0.0_wp, exists)
        height(first:last, k) = z_level(:m)
        call locate(now(:, :, theta_half), per_half_gap, face_below, shares)
        call interpolate(now(:, :, z_theta), shares, value)
        stability = gravity * (1.0_wp - least_gradient * value) / (face_below * value) * (z_level - level_below)**2
        call locate(now(:, :, theta), per_gap, merge(level, 0.0_wp, exists), shares)
        call interpolate(now(:, :, wind_x), shares, value)
        u(first:last, k) = value(:m)
        shear = (value - u_below)**2
        u_below = value
        call interpolate(now(:, :, wind_y), shares, value)
        v(first:last, k) = value(:m)
        shear = shear + (value - v_below)**2
        v_below = value
        value = 1.0_wp - min(max(stability, 0.0_wp) / (shear + 1.0e-12_wp), 1.0_wp)   ! eqs. 2.22, 3.30
        mixing(first:last, k) = value(:m)

        call height_at(now, base, face, z_face)
        z_face = merge(z_face, z_lid, exists)
        exner = exner - 2.0_wp * gravity * (z_face - z_below) / (face + face_below)
        pressure = pressure_of(exner)
        depth(first:last, k) = z_face(:m) - z_below(:m)
        value = merge((pressure_below - pressure) * (1.0_wp / gravity), 0.0_wp, z_face > z_below)
        air(first:last, k) = value(:m)
        following(first:last, k) = max(1.0_wp - (z_face(:m) - z_lid(:m)) * (1.0_wp / blending_depth), 0.0_wp)
        call locate(now(:, :, theta), per_gap, face, shares)
        call interpolate(now(:, :, heat), shares, value)
        heating(first:last, k) = merge(value(:m), 0.0_wp, exists(:m))
        call interpolate(now(:, :, rainfall), shares, value)
        rain(first:last, k) = merge(0.0_wp, max(value(:m), 0.0_wp), face(:m) > now(:m, 5, theta))   ! eq. 4.99

        pressure_below = pressure
        face_below = face
        z_below = z_face
        level_below = z_level
      end do
    end do
  end subroutine place_layers

  !> How much of each gap between the rising `knots` lies below `point`
  pure subroutine locate(knots, per_gap, point, shares)
    real(wp), intent(in) :: knots(batch, 5), per_gap(batch, 4), point(batch)
    real(wp), intent(out) :: shares(batch, 4)
    integer :: m

    do m = 1, 4
      shares(:, m) = min(max((point - knots(:, m)) * per_gap(:, m), 0.0_wp), 1.0_wp)
    end do
  end subroutine locate

  !> Linear between the knots, and constant beyond them (eqs. 4.97, 4.100)
  pure subroutine interpolate(values, shares, value)
    real(wp), intent(in) :: values(batch, 5), shares(batch, 4)
    real(wp), intent(out) :: value(batch)

    value = values(:, 1) + shares(:, 1) * (values(:, 2) - values(:, 1)) + shares(:, 2) * (values(:, 3) - values(:, 2)) &
                         + shares(:, 3) * (values(:, 4) - values(:, 3)) + shares(:, 4) * (values(:, 5) - values(:, 4))
  end subroutine interpolate

  !> Eqs. 4.95 and 4.96: the lowest slope, and each change of it above a level
  pure subroutine height_at(now, base, point, z)
    real(wp), intent(in) :: now(batch, 5, 7), base(batch), point(batch)
    real(wp), intent(out) :: z(batch)
    integer :: m

    z = now(:, 1, z_theta) * (point - base)
    do m = 2, 5
      z = z + (now(:, m, z_theta) - now(:, m-1, z_theta)) * max(point - now(:, m, theta), 0.0_wp)
    end do
  end subroutine height_at

  !> The inverse of height_at, below 700 hPa
  pure subroutine theta_at(now, base, z, point)
    real(wp), intent(in) :: now(batch, 5, 7), base(batch), z(batch)
    real(wp), intent(out) :: point(batch)
    real(wp) :: z_850(batch)

    z_850 = now(:, 1, z_theta) * (now(:, 2, theta) - base)
    point = now(:, 2, theta) + (z - z_850) / merge(now(:, 1, z_theta), now(:, 2, z_theta), z < z_850)
  end subroutine theta_at

  !> Pa, with cp / R = 7 / 2
  elemental real(wp) function pressure_of(exner)
    real(wp), intent(in) :: exner   !< J/(kg K)
    real(wp) :: ratio

    ratio = exner * (1.0_wp / cp_dry)
    pressure_of = reference_pressure * ratio**3 * sqrt(ratio)
  end function pressure_of
end module msys_isentropic_layers
