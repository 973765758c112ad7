!> Leads and ice classes as further classes of the flux averaging (M-SYS sections 3.3.2 and 10.3.1.2).
module msys_sea_cover
  use msys_constants, only: wp, gravity, von_karman, vapour_buoyancy
  use msys_geometry, only: worth_threads, width, squeeze
  use msys_similarity, only: lowest_zeta, highest_zeta
  use msys_surface_layout, only: water_temperature, exner, level_height, true_area, friction_velocity, drag, &
    stability, roughness, buoyancy_flux, radiative_temperature, heat_constant, heat_velocity, vapour_constant, &
    vapour_velocity, heat_roughness, surface_theta, mean_emissivity
  use msys_thermodynamics, only: saturation_humidity
  implicit none (type, external)
  private
  public :: add_sea, find_clouds

  ! Planes of `exchange`, which fortran/seaice/layout.f90 explains
  integer, parameter :: share = 1, temperature = 2, saturation = 3, heat_link = 4, vapour_link = 5, wind_link = 6
  integer, parameter :: stress = 7, z0 = 8, z0_heat = 9, albedo = 10, emissivity = 11

contains

  !> `layer` holds the sums over the other classes. `rest` holds the share of the cell that is sea, and the
  !> other classes' albedo and emissivity times their shares.
  subroutine add_sea(theta, vapour, exchange, rest, site, layer, ground_albedo, ground_emissivity, heated, nx, ny)
    integer, intent(in) :: nx, ny
    real(wp), intent(in) :: theta(-2:nx+3, -2:ny+3), vapour(-2:nx+3, -2:ny+3), exchange(-2:nx+3, -2:ny+3, 0:4, 11)
    real(wp), intent(in) :: rest(-2:nx+3, -2:ny+3, 3), site(-2:nx+3, -2:ny+3, 7)
    real(wp), intent(inout) :: layer(-2:nx+3, -2:ny+3, 12)
    real(wp), intent(inout) :: ground_albedo(-2:nx+3, -2:ny+3), ground_emissivity(-2:nx+3, -2:ny+3)
    logical, intent(in) :: heated
    real(wp) :: sums(12), links(0:4, 11), part(0:4), sloped(0:4), height, rough, heat_rough, radiance
    integer :: i, j

    !$omp parallel do private(i, sums, links, part, sloped, height, rough, heat_rough, radiance) &
    !$omp if (worth_threads(nx, ny, 20))
    do j = 1, ny
      do i = 1, nx
        if (rest(i, j, 1) <= 0.0_wp) cycle
        sums = layer(i, j, :)
        links = exchange(i, j, :, :)
        part = rest(i, j, 1) * links(:, share)
        sloped = site(i, j, true_area) * part
        height = site(i, j, level_height)
        sums(friction_velocity) = sqrt(sums(friction_velocity)**2 + sum(part * links(:, stress)))
        sums(drag) = sums(drag) + sum(sloped * links(:, wind_link))

        ! M-SYS eq. 3.28 at the lowest level. Form drag leaves the roughness alone.
        rough = sum(part / log(min(links(:, z0) / height, 0.5_wp))**2)
        heat_rough = sum(part * log(links(:, z0_heat)))
        if (rest(i, j, 1) < 1.0_wp) then
          rough = rough + 1.0_wp / log(sums(roughness) / height)**2
          heat_rough = heat_rough + log(sums(heat_roughness))
        end if
        sums(roughness) = height * exp(-1.0_wp / sqrt(rough))
        sums(heat_roughness) = exp(heat_rough)

        ground_albedo(i, j) = rest(i, j, 2) + sum(part * links(:, albedo))
        ground_emissivity(i, j) = rest(i, j, 3) + sum(part * links(:, emissivity))
        if (heated) then
          ! renew_layer has filled the sea's share with water at its own temperature.
          radiance = site(i, j, mean_emissivity) * sums(radiative_temperature)**4 &
                     - (site(i, j, mean_emissivity) - rest(i, j, 3)) * site(i, j, water_temperature)**4 &
                     + sum(part * links(:, emissivity) * links(:, temperature)**4)
          sums(radiative_temperature) = sqrt(sqrt(radiance / ground_emissivity(i, j)))
          links(:, temperature) = links(:, temperature) / site(i, j, exner)
          sums(surface_theta) = sums(surface_theta) + sum(part * links(:, temperature))
          sums(heat_velocity) = sums(heat_velocity) + sum(sloped * links(:, heat_link))
          sums(heat_constant) = sums(heat_constant) + sum(sloped * links(:, heat_link) * links(:, temperature))
          sums(buoyancy_flux) = sums(buoyancy_flux) &
            + gravity / theta(i, j) * sum(part * links(:, heat_link) * (links(:, temperature) - theta(i, j)))
          sums(vapour_velocity) = sums(vapour_velocity) + sum(sloped * links(:, vapour_link))
          sums(vapour_constant) = sums(vapour_constant) + sum(sloped * links(:, vapour_link) * links(:, saturation))
          sums(buoyancy_flux) = sums(buoyancy_flux) + gravity * vapour_buoyancy &
            / (1.0_wp + vapour_buoyancy * vapour(i, j)) &
            * sum(part * links(:, vapour_link) * (links(:, saturation) - vapour(i, j)))
        else
          sums(surface_theta) = theta(i, j)
          sums(radiative_temperature) = theta(i, j) * site(i, j, exner)
        end if
        sums(stability) = -von_karman * height * sums(buoyancy_flux) / max(sums(friction_velocity)**3, 1.0e-30_wp)
        sums(stability) = min(max(sums(stability), lowest_zeta), highest_zeta)
        layer(i, j, :) = sums
      end do
    end do
  end subroutine add_sea

  !> The summed depth of the saturated layers of each column, and the temperature of the lowest
  subroutine find_clouds(xm, ym, zm, sm, theta, vapour, cloud, condenses, air_exner, pressure, depth, base, nx, ny, nz)
    include "geometry.inc"
    real(wp), dimension(-2:nx+3, -2:ny+3, 0:nz+1), intent(in) :: theta, vapour, cloud, air_exner, pressure
    logical, intent(in) :: condenses   !< whether `cloud` holds any
    real(wp), intent(inout) :: depth(-2:nx+3, -2:ny+3), base(-2:nx+3, -2:ny+3)
    real(wp) :: air(nx), excess(nx)
    integer :: j, k

    !$omp parallel do private(k, air, excess) if (worth_threads(nx, ny, nz))
    do j = 1, ny
      depth(1:nx, j) = 0.0_wp
      do k = nz, 1, -1
        air = theta(1:nx, j, k) * air_exner(1:nx, j, k)
        if (condenses) then
          excess = cloud(1:nx, j, k) - 1.0e-6_wp
        else
          excess = vapour(1:nx, j, k) - saturation_humidity(air, pressure(1:nx, j, k))
        end if
        depth(1:nx, j) = depth(1:nx, j) + merge(zm(k, width) * sm(1:nx, j, squeeze), 0.0_wp, excess > 0.0_wp)
        base(1:nx, j) = merge(air, base(1:nx, j), excess > 0.0_wp)
      end do
    end do
  end subroutine find_clouds
end module msys_sea_cover
