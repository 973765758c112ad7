!> The two-stream schemes on the model's grid.
module msys_two_stream
  use msys_constants, only: wp, cp_dry
  use msys_geometry, only: worth_threads, width, squeeze
  use msys_longwave, only: longwave_columns
  use msys_shortwave, only: water_paths, shortwave_at_ground, shortwave_absorbed
  implicit none (type, external)
  private
  public :: radiative_heating, transmit_sunlight, apply_heating

  integer, parameter :: span = 32   !< columns whose work arrays stay in cache together

contains

  subroutine radiative_heating(xm, ym, zm, sm, rho, exner, pressure, theta, vapour, has_liquid, cloud, rain, &
                               ground_temperature, emissivity, incoming, vapour_above, sunlight, cos_zenith, &
                               heating, column_heating, longwave, paths, nx, ny, nz)
    include "geometry.inc"
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3, 0:nz+1) :: rho, exner, pressure, theta, vapour, cloud, rain
    logical, intent(in) :: has_liquid                    !< whether cloud and rain are read
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: ground_temperature, emissivity, cos_zenith
    real(wp), intent(in) :: incoming(6), vapour_above    !< W/m2 of each long-wave term, and kg/m2, from above the lid
    real(wp), intent(in) :: sunlight                     !< W/m2 above the air, facing the sun
    real(wp), intent(inout) :: heating(nx, ny, nz)       !< K/s of theta
    real(wp), intent(inout) :: column_heating(nx, ny)    !< W/m2 of cp theta
    real(wp), intent(inout) :: longwave(-2:nx+3, -2:ny+3)   !< W/m2, down at the ground
    real(wp), intent(inout) :: paths(nx, ny, 2)          !< kg/m2 of vapour and liquid above the ground
    integer :: first, j

    !$omp parallel do collapse(2) schedule(dynamic) if (worth_threads(nx, ny, 8 * nz))
    do j = 1, ny
      do first = 1, nx, span
        call heat_columns(first, min(first + span - 1, nx), j)
      end do
    end do

  contains

    subroutine heat_columns(a, b, j)
      integer, intent(in) :: a, b, j
      real(wp), dimension(a:b, nz) :: mass, temperature, p, q, liquid, absorbed
      real(wp), dimension(a:b, 0:nz) :: up, down, vapour_path, liquid_path
      real(wp) :: from_above(a:b, 6), arriving(a:b, 6), gain(a:b)
      integer :: k, n

      n = b - a + 1
      liquid = 0.0_wp
      do k = 1, nz
        mass(:, k) = rho(a:b, j, k) * zm(k, width) * sm(a:b, j, squeeze)
        temperature(:, k) = theta(a:b, j, k) * exner(a:b, j, k)
        p(:, k) = pressure(a:b, j, k)
        q(:, k) = vapour(a:b, j, k)
        if (has_liquid) liquid(:, k) = cloud(a:b, j, k) + rain(a:b, j, k)
      end do
      do k = 1, 6
        from_above(:, k) = incoming(k)
      end do
      call longwave_columns(mass, temperature, p, q, liquid, ground_temperature(a:b, j), emissivity(a:b, j), &
                            from_above, up, down, arriving, n, nz)
      longwave(a:b, j) = down(:, 0)

      call water_paths(mass, p, q, liquid, spread(vapour_above, 1, n), vapour_path, liquid_path, n, nz)
      paths(a:b, j, 1) = vapour_path(:, 0)
      paths(a:b, j, 2) = liquid_path(:, 0)
      absorbed = 0.0_wp
      if (any(cos_zenith(a:b, j) > 0.0_wp)) then
        call shortwave_absorbed(cos_zenith(a:b, j), vapour_path, liquid_path, absorbed, n, nz)
      end if

      column_heating(a:b, j) = 0.0_wp
      do k = 1, nz
        gain = (sunlight * cos_zenith(a:b, j) * absorbed(:, k) &
                + (down(:, k) - down(:, k-1)) + (up(:, k-1) - up(:, k))) / exner(a:b, j, k)
        column_heating(a:b, j) = column_heating(a:b, j) + gain
        heating(a:b, j, k) = gain / (cp_dry * mass(:, k))   ! eq. 3.77
      end do
    end subroutine heat_columns
  end subroutine radiative_heating

  !> The present sun through the water paths of the last full calculation, onto open level ground.
  subroutine transmit_sunlight(sunlight, cos_zenith, pressure, paths, beam, shortwave, nx, ny)
    integer, intent(in) :: nx, ny
    real(wp), intent(in) :: sunlight, paths(nx, ny, 2)
    real(wp), intent(in), dimension(-2:nx+3, -2:ny+3) :: cos_zenith, pressure
    real(wp), intent(inout), dimension(-2:nx+3, -2:ny+3) :: beam, shortwave   !< W/m2 facing the sun, and level
    integer :: j

    !$omp parallel do if (worth_threads(nx, ny, 4))
    do j = 1, ny
      if (any(cos_zenith(1:nx, j) > 0.0_wp)) then
        call shortwave_at_ground(cos_zenith(1:nx, j), pressure(1:nx, j), paths(:, j, 1), paths(:, j, 2), &
                                 shortwave(1:nx, j), beam(1:nx, j), nx)
        beam(1:nx, j) = sunlight * beam(1:nx, j)
      end if
      shortwave(1:nx, j) = sunlight * cos_zenith(1:nx, j) * shortwave(1:nx, j)
    end do
  end subroutine transmit_sunlight

  subroutine apply_heating(dt, heating, column_heating, theta, heat, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz
    real(wp), intent(in) :: dt, heating(nx, ny, nz), column_heating(nx, ny)
    real(wp), intent(inout) :: theta(-2:nx+3, -2:ny+3, 0:nz+1)
    real(wp), intent(inout) :: heat(nx, ny)   !< J/m2 of cp theta, summed over time
    integer :: k

    !$omp parallel do if (worth_threads(nx, ny, nz))
    do k = 1, nz
      theta(1:nx, 1:ny, k) = theta(1:nx, 1:ny, k) + dt * heating(:, :, k)
    end do
    heat = heat + dt * column_heating
  end subroutine apply_heating
end module msys_two_stream
