!> Sunlight through air, vapour and cloud (M-SYS eqs. 3.86-3.92), in a visible and a near-infrared range.
!> Fluxes are shares of the sunlight on a level surface above the air.
module msys_shortwave
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: water_paths, shortwave_at_ground, shortwave_absorbed

  real(wp), parameter :: visible = 707.0_wp / 1367.0_wp, infrared = 1.0_wp - visible
  real(wp), parameter :: sea_level_pressure = 101325.0_wp
  real(wp), parameter :: lowest_sun = 1.0e-3_wp   !< cosine of the zenith angle at which paths stop growing
  real(wp), parameter :: trace = 1.0e-12_wp       !< kg/m2

contains

  !> The water above each face, the vapour weighted by pressure (eq. 3.90).
  pure subroutine water_paths(mass, pressure, vapour, liquid, vapour_above, vapour_path, liquid_path, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in), dimension(n, nz) :: mass, pressure, vapour, liquid   !< kg/m2 of a layer, Pa, kg/kg
    real(wp), intent(in) :: vapour_above(n)                                    !< kg/m2, above the top
    real(wp), intent(inout) :: vapour_path(n, 0:nz), liquid_path(n, 0:nz)      !< kg/m2
    integer :: k

    vapour_path(:, nz) = vapour_above
    liquid_path(:, nz) = 0.0_wp
    do k = nz, 1, -1
      vapour_path(:, k-1) = vapour_path(:, k) &
                            + mass(:, k) * max(vapour(:, k), 0.0_wp) * pressure(:, k) * (1.0_wp / sea_level_pressure)
      liquid_path(:, k-1) = liquid_path(:, k) + mass(:, k) * max(liquid(:, k), 0.0_wp)
    end do
  end subroutine water_paths

  subroutine shortwave_at_ground(cos_zenith, pressure, vapour_path, liquid_path, total, direct, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: cos_zenith(n), pressure(n), vapour_path(n), liquid_path(n)   !< 1, Pa, kg/m2
    real(wp), intent(inout) :: total(n), direct(n)
    real(wp), dimension(n) :: mu, air, vapour, depth, u, effective, cloud

    mu = max(cos_zenith, lowest_sun)
    air = 1.041_wp - 0.16_wp * sqrt((0.962_wp * pressure / sea_level_pressure + 0.051_wp) / mu)   ! eq. 3.87
    air = min(max(air, 0.0_wp), 1.0_wp)
    vapour = infrared * through_vapour(vapour_path, mu)
    ! Air scatters as much light down as up.
    total = visible * air
    direct = visible * max(2.0_wp * air - 1.0_wp, 0.0_wp)
    if (all(liquid_path <= trace)) then
      total = total + vapour
      direct = direct + vapour
      return
    end if

    depth = optical_depth(liquid_path, 1.8336_wp, 3.963_wp)
    total = total / (1.0_wp + 0.08_wp * depth / sqrt(mu))   ! eq. 3.88
    direct = direct * exp(-min(depth / mu, 50.0_wp))
    call infrared_cloud(n, liquid_path, mu, depth, u, effective)
    cloud = exp(effective)
    cloud = 4.0_wp * u * cloud / (((u + 1.0_wp) * cloud)**2 - (u - 1.0_wp)**2)   ! eq. 3.91, with u for its mu
    total = total + vapour * cloud
    direct = min(direct + vapour * exp(-min(depth / mu, 50.0_wp)), total)
  end subroutine shortwave_at_ground

  !> What each layer takes from the near infrared; visible light is only scattered. Within a cloud the
  !> streams are those of the slab whose transmission and reflection eqs. 3.91 and 3.92 give.
  subroutine shortwave_absorbed(cos_zenith, vapour_path, liquid_path, absorbed, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: cos_zenith(n), vapour_path(n, 0:nz), liquid_path(n, 0:nz)
    real(wp), intent(inout) :: absorbed(n, nz)
    real(wp), dimension(n) :: mu, depth, u, effective, per_path, scale, grown, above, below, down, net, lower_net
    logical :: cloudy
    integer :: k

    mu = max(cos_zenith, lowest_sun)
    cloudy = any(liquid_path(:, 0) > trace)
    down = 1.0_wp
    if (cloudy) then
      call infrared_cloud(n, liquid_path(:, 0), mu, depth, u, effective)
      per_path = effective / max(liquid_path(:, 0), trace)
      grown = exp(effective)
      scale = 1.0_wp / ((u + 1.0_wp)**2 * grown - (u - 1.0_wp)**2 / grown)
      net = 2.0_wp * scale * ((u + 1.0_wp) * grown + (u - 1.0_wp) / grown)
    end if
    above = infrared * through_vapour(vapour_path(:, nz), mu)
    do k = nz, 1, -1
      below = infrared * through_vapour(vapour_path(:, k-1), mu)
      absorbed(:, k) = (above - below) * down
      above = below
      if (.not. cloudy) cycle
      if (count(liquid_path(:, k-1) > liquid_path(:, k)) == 0) cycle
      grown = exp(effective - per_path * liquid_path(:, k-1))
      down = scale * ((u + 1.0_wp)**2 * grown - (u - 1.0_wp)**2 / grown)
      lower_net = 2.0_wp * scale * ((u + 1.0_wp) * grown + (u - 1.0_wp) / grown)
      absorbed(:, k) = absorbed(:, k) + below * (net - lower_net)
      net = lower_net
    end do
  end subroutine shortwave_absorbed

  !> Eq. 3.89, whose path is in g/cm2
  elemental real(wp) function through_vapour(path, mu)
    real(wp), intent(in) :: path, mu

    through_vapour = max(1.0_wp - 0.193_wp * exp(0.37_wp * log(0.1_wp * max(path, 1.0e-60_wp) / mu)), 0.0_wp)
  end function through_vapour

  !> The fits of Stephens et al. (1984), continued linearly below 10 g/m2, where they fail.
  elemental real(wp) function optical_depth(path, factor, power)
    real(wp), intent(in) :: path, factor, power
    real(wp) :: grams

    grams = 1000.0_wp * max(path, trace)
    optical_depth = factor * min(0.1_wp * grams, 1.0_wp) &
                    * exp(power * log(log(max(grams, 10.0_wp)) / log(10.0_wp)))
  end function optical_depth

  !> The terms below eq. 3.91
  pure subroutine infrared_cloud(n, path, mu, depth, u, effective)
    integer, intent(in) :: n
    real(wp), intent(in) :: path(n), mu(n)
    real(wp), intent(out) :: depth(n), u(n), effective(n)
    real(wp) :: absorbing, backward
    integer :: i

    !$omp simd private(absorbing, backward)
    do i = 1, n
      depth(i) = min(optical_depth(path(i), 2.2346_wp, 3.8034_wp), 480.0_wp)   ! omega would reach 1 at 500
      absorbing = 0.004_wp * mu(i)**2 * log(500.0_wp / depth(i))               ! 1 - omega
      backward = 0.12_wp * sqrt(mu(i)) / log(3.0_wp + 0.1_wp * depth(i))
      u(i) = sqrt(1.0_wp + 2.0_wp * backward * (1.0_wp - absorbing) / absorbing)
      effective(i) = depth(i) / mu(i) * absorbing * u(i)
    end do
  end subroutine infrared_cloud
end module msys_shortwave
