!> The model's clouds in the terms of AtmoData's attenuation.
module msys_cloud_columns
  use msys_constants, only: wp
  implicit none (type, external)
  private
  public :: water_content

contains

  subroutine water_content(cloud_water, density, content, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: cloud_water(n, nz), density(n, nz)   !< kg/kg, kg/m3
    real(wp), intent(inout) :: content(n, nz)   !< kg/m3

    content = cloud_water * density
  end subroutine water_content
end module msys_cloud_columns
