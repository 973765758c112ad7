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

contains

  !> `weight` is that of the later record. The results from `heating` on belong to a cell's upper face.
  subroutine place_layers(earlier, later, ground, weight, levels, faces, printed, &
                          depth, air, height, u, v, heating, rain, mixing, following, nx, ny, n)
    integer, intent(in) :: nx, ny, n
    real(wp), intent(in), dimension(5, 7, nx, ny) :: earlier, later
    real(wp), intent(in) :: ground(nx, ny, 3)   !< at the present time
    real(wp), intent(in) :: weight
    real(wp), intent(in) :: levels(n), faces(n)   !< K, of each cell and its upper face; the first are unused
    logical, intent(in) :: printed                !< the ground's cell ends halfway to the lowest surface
    real(wp), intent(inout), dimension(nx, ny, n) :: depth, air, height, u, v   !< m, kg/m2, m, m/s
    real(wp), intent(inout), dimension(nx, ny, n) :: heating   !< K/s
    real(wp), intent(inout), dimension(nx, ny, n) :: rain      !< kg/(m2 s)
    real(wp), intent(inout), dimension(nx, ny, n) :: mixing    !< K / K_max of eq. 2.22
    real(wp), intent(inout), dimension(nx, ny, n) :: following !< 1 where a face follows the ground, 0 aloft
    real(wp) :: now(5, 7), z(5), base, lid, z_lid, face, level, z_face, face_below, z_below
    real(wp) :: exner, pressure, pressure_below, share, stability, shear
    integer :: i, j, k, m, first, below

    !$omp parallel do private(i, k, m, first, below, now, z, base, lid, z_lid, face, level, z_face, face_below) &
    !$omp private(z_below, exner, pressure, pressure_below, share, stability, shear) if (worth_threads(nx, ny, n))
    do j = 1, ny
      do i = 1, nx
        now = earlier(:, :, i, j) + weight * (later(:, :, i, j) - earlier(:, :, i, j))
        base = ground(i, j, theta_s)
        z(1) = now(1, z_theta) * (now(1, theta) - base)   ! eq. 4.95
        do m = 2, 5
          z(m) = z(m-1) + now(m-1, z_theta) * (now(m, theta) - now(m-1, theta))
        end do
        if (printed) then
          first = min(2 + count(levels(2:) < base + clearance), n)
          lid = 0.5_wp * (base + levels(first))
        else
          call bracket(z, ground(i, j, mixing_height), m, share)
          lid = min(now(m, theta) + (ground(i, j, mixing_height) - z(m)) / now(m, z_theta), faces(n-1))
          first = min(2 + count(faces(2:) < lid + sliver), n)
        end if

        exner = ground(i, j, exner_s)
        pressure_below = pressure_of(exner)
        face_below = base
        z_below = 0.0_wp
        z_lid = 0.0_wp
        below = 1
        do k = 1, n
          if (k > 1 .and. k < first) then
            depth(i, j, k) = 0.0_wp
            air(i, j, k) = 0.0_wp
            height(i, j, k) = z_lid
            u(i, j, k) = u(i, j, 1)   ! eq. 4.98
            v(i, j, k) = v(i, j, 1)
            heating(i, j, k) = 0.0_wp
            rain(i, j, k) = rain(i, j, 1)
            mixing(i, j, k) = 0.0_wp
            following(i, j, k) = 1.0_wp
            cycle
          end if

          if (k == 1) then
            face = lid
            height(i, j, 1) = 0.0_wp
            u(i, j, 1) = now(1, wind_x)
            v(i, j, 1) = now(1, wind_y)
          else
            face = faces(k)
            level = merge(levels(k), max(levels(k), 0.5_wp * (lid + face)), printed)
            call bracket(now(:, theta), level, m, share)
            height(i, j, k) = z(m) + now(m, z_theta) * (level - now(m, theta))   ! eq. 4.96
            u(i, j, k) = between(now(:, wind_x), m, share)
            v(i, j, k) = between(now(:, wind_y), m, share)

            ! Eqs. 2.22 and 3.30, for the face below
            call bracket(now(:, theta_half), face_below, m, share)
            stability = gravity / face_below * (1.0_wp / between(now(:, z_theta), m, share) - least_gradient) &
                        * (height(i, j, k) - height(i, j, below))**2
            shear = (u(i, j, k) - u(i, j, below))**2 + (v(i, j, k) - v(i, j, below))**2
            mixing(i, j, below) = 1.0_wp - min(max(stability, 0.0_wp) / (shear + 1.0e-12_wp), 1.0_wp)
            below = k
          end if

          call bracket(now(:, theta), face, m, share)
          z_face = z(m) + now(m, z_theta) * (face - now(m, theta))
          if (k == 1) z_lid = z_face
          exner = exner - 2.0_wp * gravity * (z_face - z_below) / (face + face_below)
          pressure = pressure_of(exner)
          depth(i, j, k) = z_face - z_below
          air(i, j, k) = (pressure_below - pressure) * (1.0_wp / gravity)
          heating(i, j, k) = merge(0.0_wp, between(now(:, heat), m, share), k == 1)
          rain(i, j, k) = merge(0.0_wp, between(now(:, rainfall), m, share), m == 5)   ! eq. 4.99
          following(i, j, k) = max(1.0_wp - (z_face - z_lid) * (1.0_wp / blending_depth), 0.0_wp)
          pressure_below = pressure
          face_below = face
          z_below = z_face
        end do
        mixing(i, j, n) = 0.0_wp
      end do
    end do
  end subroutine place_layers

  !> The last of the rising `knots` below `point`, or the first, and the share of the way to the next
  pure subroutine bracket(knots, point, m, share)
    real(wp), intent(in) :: knots(5), point
    integer, intent(out) :: m
    real(wp), intent(out) :: share

    m = 1 + count(knots(2:5) < point)
    share = 0.0_wp
    if (m < 5) share = max(point - knots(m), 0.0_wp) / (knots(m+1) - knots(m))
  end subroutine bracket

  pure real(wp) function between(values, m, share)
    real(wp), intent(in) :: values(5), share
    integer, intent(in) :: m

    between = values(m) + share * (values(min(m + 1, 5)) - values(m))
  end function between

  !> Pa, with cp / R = 7 / 2
  pure real(wp) function pressure_of(exner)
    real(wp), intent(in) :: exner   !< J/(kg K)
    real(wp) :: ratio

    ratio = exner * (1.0_wp / cp_dry)
    pressure_of = reference_pressure * ratio**3 * sqrt(ratio)
  end function pressure_of
end module msys_isentropic_layers
