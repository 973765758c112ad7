! What a kernel that renews the exchange coefficients takes beside closure_state.inc.
real(wp), intent(in) :: face_eta(nz)   !< m, the height that a face has in kappa z
real(wp), intent(in) :: dt             !< s; 0 takes the new values without relaxation
real(wp), intent(inout) :: momentum(-2:nx+3, -2:ny+3, 0:nz+1), scalar(-2:nx+3, -2:ny+3, 0:nz+1)   !< m2/s
