! The tile's size and metric tables; msys_geometry names the columns.
integer, intent(in) :: nx, ny, nz
real(wp), intent(in) :: xm(-2:nx+3, 5), ym(-2:ny+3, 5), zm(0:nz+1, 7), sm(-2:nx+3, -2:ny+3, 8)
