!> The effect of clouds on photolysis, as in RADM (AtmoData eqs. 21-24).
module msys_attenuation
  use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: cloud_optics, radm_attenuation

contains

  subroutine cloud_optics(water_path, depth, transmissivity, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: water_path(n)   !< kg/m2
    real(wp), intent(inout) :: depth(n), transmissivity(n)

    depth = optical_depth(water_path)
    transmissivity = transmitted(depth)
  end subroutine cloud_optics

  subroutine radm_attenuation(water, edge, cover, cos_zenith, factor, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: water(n, nz), edge(n, nz + 1)   !< kg/m3; heights of the interfaces in m
    real(wp), intent(in) :: cover(n), cos_zenith(n)
    real(wp), intent(inout) :: factor(n, nz)
    real(wp) :: path, most, depth, passed, sun, below, above, base, top
    integer :: i, k

    !$omp parallel do private(k, path, most, depth, passed, sun, below, above, base, top) &
    !$omp if (worth_threads(n, nz, 1))
    do i = 1, n
      path = 0.0_wp
      most = 0.0_wp
      do k = 1, nz
        if (water(i, k) <= 0.0_wp) cycle
        path = path + water(i, k) * (edge(i, k + 1) - edge(i, k))
        most = max(most, water(i, k))
      end do
      depth = optical_depth(path)
      if (ieee_is_nan(path) .or. depth <= 5.0_wp) then   ! the limit is printed as 0.5
        factor(i, :) = merge(path, 1.0_wp, ieee_is_nan(path))
        cycle
      end if

      ! Traces of water, which advection leaves everywhere, do not count as cloud base or top.
      base = huge(base)
      top = 0.0_wp
      do k = 1, nz
        if (water(i, k) < 0.01_wp * most) cycle
        base = min(base, edge(i, k))
        top = edge(i, k + 1)
      end do

      passed = transmitted(depth)
      sun = max(cos_zenith(i), 0.0_wp)
      below = 1.0_wp - cover(i) * (1.0_wp - 1.6_wp * passed * sun)
      above = 1.0_wp + cover(i) * (1.0_wp - passed) * sun   ! eq. 22 is printed with a further 1
      do k = 1, nz
        factor(i, k) = 0.5_wp * (edge(i, k) + edge(i, k + 1))
        if (ieee_is_nan(factor(i, k))) cycle
        factor(i, k) = below + (above - below) * min(max((factor(i, k) - base) / (top - base), 0.0_wp), 1.0_wp)
      end do
    end do
  end subroutine radm_attenuation

  !> Stephens (1978), from the liquid water path in kg/m2
  elemental real(wp) function optical_depth(path)
    real(wp), intent(in) :: path

    optical_depth = 0.0_wp
    if (path > 1.0e-3_wp) optical_depth = 10.0_wp**(0.2633_wp + 1.7095_wp * log(log10(1000.0_wp * path)))
  end function optical_depth

  elemental real(wp) function transmitted(depth)
    real(wp), intent(in) :: depth
    real(wp), parameter :: asymmetry = 0.86_wp

    transmitted = (5.0_wp - exp(-depth)) / (4.0_wp + 3.0_wp * (1.0_wp - asymmetry) * depth)
  end function transmitted
end module msys_attenuation
