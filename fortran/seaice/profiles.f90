!> Between the state of the ice and what people give and read.
module msys_ice_profiles
  use msys_constants, only: wp
  use msys_ice_classes, only: settle
  use msys_ice_formulae, only: floe_spacing
  use msys_ice_layout, only: freezing_point, ice_melts, ice_fusion, area, volume, snow, skin, bulk
  use msys_ice_material, only: salinity, ice_heat, ice_warmth, ice_conductivity, snow_heat, snow_warmth, &
    snow_conductivity
  implicit none (type, external)
  private
  public :: start_profiles, read_profiles

contains

  !> Sorts the ice into its classes, and gives it the straight profiles of steady conduction from its skin.
  subroutine start_profiles(ice, fixed_salinity, ns, nx, ny, planes)
    integer, intent(in) :: nx, ny, planes, ns
    real(wp), intent(inout) :: ice(-2:nx+3, -2:ny+3, planes, 4)
    real(wp), intent(in) :: fixed_salinity
    real(wp) :: cell(planes, 4), top, between, z, salt
    integer :: i, j, k, c, layers

    layers = planes - bulk - ns
    do j = 1, ny
      do i = 1, nx
        cell = ice(i, j, :, :)
        call settle(cell, planes)
        do c = 1, 4
          if (cell(area, c) <= 0.0_wp) cycle
          top = cell(skin, c) / cell(area, c) - freezing_point
          between = top / (1.0_wp + cell(snow, c) / cell(volume, c) * ice_conductivity(top, 0.0_wp) &
                           / snow_conductivity(top))
          do k = 1, ns
            cell(bulk + k, c) = cell(snow, c) / ns * snow_heat(top + (between - top) * (k - 0.5_wp) / ns)
          end do
          do k = 1, layers
            z = (k - 0.5_wp) / layers
            salt = salinity(z, c, fixed_salinity)
            ! Salty ice just below the melting point would be water.
            cell(bulk + ns + k, c) = cell(volume, c) / layers * min(-0.5_wp * ice_fusion, &
              ice_heat(min(between, ice_melts - freezing_point) * (1.0_wp - z), salt))
          end do
        end do
        ice(i, j, :, :) = cell
      end do
    end do
  end subroutine start_profiles

  !> For each class, the floes' spacing and then each layer's temperature. Leaves `found` alone where there is none.
  subroutine read_profiles(ice, fixed_salinity, ns, found, nx, ny, planes)
    integer, intent(in) :: nx, ny, planes, ns
    real(wp), intent(in) :: ice(-2:nx+3, -2:ny+3, planes, 4), fixed_salinity
    real(wp), intent(inout) :: found(nx, ny, planes - 4, 4)
    real(wp) :: cell(planes, 4), warmth, capacity
    integer :: i, j, k, c, layers

    layers = planes - bulk - ns
    do j = 1, ny
      do i = 1, nx
        cell = ice(i, j, :, :)
        do c = 1, 4
          if (cell(area, c) <= 0.0_wp) cycle
          found(i, j, 1, c) = floe_spacing(cell, c, planes)
          do k = 1, merge(ns, 0, cell(snow, c) > 0.0_wp)
            call snow_warmth(cell(bulk + k, c) * ns / cell(snow, c), warmth, capacity)
            found(i, j, 1 + k, c) = freezing_point + warmth
          end do
          do k = 1, layers
            call ice_warmth(cell(bulk + ns + k, c) * layers / cell(volume, c), &
                            salinity((k - 0.5_wp) / layers, c, fixed_salinity), warmth, capacity)
            found(i, j, 1 + ns + k, c) = freezing_point + warmth
          end do
        end do
      end do
    end do
  end subroutine read_profiles
end module msys_ice_profiles
