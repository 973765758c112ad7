!> The sun over each column, its light on sloping and shaded ground (M-SYS section A.5), and the
!> radiation balance at the surface alone (section 7.1.2).
module msys_sunlight
  use msys_constants, only: wp, pi, stefan_boltzmann
  use msys_geometry, only: worth_threads, slope_x, slope_y
  implicit none (type, external)
  private
  public :: sun_height, light_slopes, surface_balance

  real(wp), parameter :: sun_diameter = 0.0093_wp   !< radians

contains

  !> M-SYS eq. A.22
  subroutine sun_height(sun, up, cos_zenith, nx, ny)
    integer, intent(in) :: nx, ny
    real(wp), intent(in) :: sun(3), up(nx, ny, 3)             !< unit vectors in the earth's frame
    real(wp), intent(inout) :: cos_zenith(-2:nx+3, -2:ny+3)   !< 0 at night

    cos_zenith(1:nx, 1:ny) = max(sun(1) * up(:, :, 1) + sun(2) * up(:, :, 2) + sun(3) * up(:, :, 3), 0.0_wp)
  end subroutine sun_height

  subroutine light_slopes(xm, ym, zm, sm, sun, axes, horizon, sky_view, cos_zenith, beam, shortwave, nx, ny, nz, rays)
    include "geometry.inc"
    integer, intent(in) :: rays
    real(wp), intent(in) :: sun(3), axes(nx, ny, 3, 3)       !< the sun, and the local x, y and up, in the earth's frame
    real(wp), intent(in) :: horizon(nx, ny, rays)            !< sine of its elevation, counter-clockwise from x
    real(wp), intent(in) :: sky_view(nx, ny)
    real(wp), intent(in) :: cos_zenith(-2:nx+3, -2:ny+3)
    real(wp), intent(in) :: beam(-2:nx+3, -2:ny+3)           !< W/m2 facing the sun
    real(wp), intent(inout) :: shortwave(-2:nx+3, -2:ny+3)   !< W/m2: on open level ground, then on the slope
    real(wp) :: along_x, along_y, height, incidence, place, skyline, visible
    integer :: i, j, ray

    !$omp parallel do private(i, along_x, along_y, height, incidence, place, ray, skyline, visible) &
    !$omp if (worth_threads(nx, ny, 4))
    do j = 1, ny
      do i = 1, nx
        height = cos_zenith(i, j)
        if (height <= 0.0_wp) cycle
        along_x = dot_product(sun, axes(i, j, :, 1))
        along_y = dot_product(sun, axes(i, j, :, 2))
        incidence = max(height - along_x * sm(i, j, slope_x) - along_y * sm(i, j, slope_y), 0.0_wp) &
                    / sqrt(1.0_wp + sm(i, j, slope_x)**2 + sm(i, j, slope_y)**2)   ! eq. A.26
        place = rays * (atan2(along_y, along_x) / (2.0_wp * pi) + 1.0_wp)
        ray = int(place)
        skyline = (ray + 1 - place) * horizon(i, j, modulo(ray, rays) + 1) &
                  + (place - ray) * horizon(i, j, modulo(ray + 1, rays) + 1)
        visible = min(max(0.5_wp + (height - skyline) / sun_diameter, 0.0_wp), 1.0_wp)
        shortwave(i, j) = beam(i, j) * incidence * visible &
                          + max(shortwave(i, j) - beam(i, j) * height, 0.0_wp) * sky_view(i, j)
      end do
    end do
  end subroutine light_slopes

  !> On open level ground. The sky's long-wave flux is the one that leaves a net loss of `loss` sigma T^4.
  subroutine surface_balance(sunlight, diffuse_fraction, loss, cos_zenith, temperature, emissivity, beam, &
                             shortwave, longwave, nx, ny)
    integer, intent(in) :: nx, ny                  !< with halos
    real(wp), intent(in) :: sunlight               !< W/m2 at the ground under a sun in the zenith
    real(wp), intent(in) :: diffuse_fraction, loss
    real(wp), intent(in), dimension(nx, ny) :: cos_zenith, temperature, emissivity
    real(wp), intent(inout), dimension(nx, ny) :: beam, shortwave, longwave

    beam = sunlight * (1.0_wp - diffuse_fraction)
    shortwave = sunlight * cos_zenith
    ! No surface loses more than it emits.
    longwave = stefan_boltzmann * temperature**4 * (1.0_wp - loss / max(emissivity, loss, tiny(loss)))
  end subroutine surface_balance
end module msys_sunlight
