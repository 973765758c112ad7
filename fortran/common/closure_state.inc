! What a closure is told of the resolved air and the surface.
real(wp), intent(in) :: u(-2:nx+3, -2:ny+3, 0:nz+1), v(-2:nx+3, -2:ny+3, 0:nz+1)   !< m/s
real(wp), intent(in) :: theta_v(-2:nx+3, -2:ny+3, 0:nz+1)                          !< K
real(wp), intent(in) :: u_star(-2:nx+3, -2:ny+3)                                   !< m/s
real(wp), intent(in) :: buoyancy_flux(-2:nx+3, -2:ny+3)                            !< m2/s3, upward at the ground
real(wp), intent(in) :: coriolis(-2:nx+3, -2:ny+3)                                 !< 1/s
