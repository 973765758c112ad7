!> Measures of humidity, the buoyancy of moist air, and the tally of what the ground gives off.
module msys_humidity
  use msys_constants, only: wp, vapour_buoyancy
  use msys_geometry, only: worth_threads
  use msys_thermodynamics, only: saturation_pressure, saturation_humidity, vapour_pressure
  implicit none (type, external)
  private
  public :: to_specific_humidity, to_relative_humidity, virtual_theta, tally_ground_flux

contains

  subroutine to_specific_humidity(temperature, pressure, humidity, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n), pressure(n)   !< K, Pa
    real(wp), intent(inout) :: humidity(n)                !< e / e_sat on entry, kg/kg on return
    integer :: i

    ! Specific humidity depends on e / p alone, so a share of e_sat is saturation at a higher pressure.
    do i = 1, n
      if (humidity(i) > 0.0_wp) humidity(i) = saturation_humidity(temperature(i), pressure(i) / humidity(i))
    end do
  end subroutine to_specific_humidity

  subroutine to_relative_humidity(temperature, pressure, humidity, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n), pressure(n)   !< K, Pa
    real(wp), intent(inout) :: humidity(n)                !< kg/kg on entry, e / e_sat on return

    humidity = vapour_pressure(humidity, pressure) / saturation_pressure(temperature)
  end subroutine to_relative_humidity

  !> Formed as a departure from the basic state, which undisturbed air then matches to round-off.
  subroutine virtual_theta(theta, vapour, liquid, cloud, rain, theta0, vapour0, theta_v0, theta_v, nx, ny, nz)
    integer, intent(in) :: nx, ny, nz                     !< with halos
    real(wp), intent(in) :: theta(nx, ny, nz), vapour(nx, ny, nz)
    logical, intent(in) :: liquid                         !< whether cloud and rain are read
    real(wp), intent(in) :: cloud(nx, ny, nz), rain(nx, ny, nz)
    real(wp), intent(in) :: theta0(nx, ny, nz), vapour0(nx, ny, nz), theta_v0(nx, ny, nz)
    real(wp), intent(inout) :: theta_v(nx, ny, nz)
    integer :: j, k

    !$omp parallel do private(j) if (worth_threads(nx, ny, nz))
    do k = 1, nz
      do j = 1, ny
        theta_v(:, j, k) = theta_v0(:, j, k) &
          + ((theta(:, j, k) - theta0(:, j, k)) * (1.0_wp + vapour_buoyancy * vapour(:, j, k)) &
             + vapour_buoyancy * theta0(:, j, k) * (vapour(:, j, k) - vapour0(:, j, k)))
        if (liquid) theta_v(:, j, k) = theta_v(:, j, k) - theta(:, j, k) * (cloud(:, j, k) + rain(:, j, k))
      end do
    end do
  end subroutine virtual_theta

  !> Adds factor * rho * flux to a sum over time.
  subroutine tally_ground_flux(factor, rho, flux, total, nx, ny)
    integer, intent(in) :: nx, ny                         !< with halos
    real(wp), intent(in) :: factor, rho(nx, ny), flux(nx, ny)
    real(wp), intent(inout) :: total(nx, ny)

    total = total + factor * rho * flux
  end subroutine tally_ground_flux
end module msys_humidity
