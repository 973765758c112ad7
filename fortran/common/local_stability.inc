! Included among a closure's procedures, so that its loops inline these and vectorize.

!> The gradient Richardson number within the range of Dyer's functions (M-SYS eq. 3.39, 3.41)
elemental real(wp) function richardson(shear2, n2)
  real(wp), intent(in) :: shear2, n2

  richardson = min(max(n2 / (shear2 + 1.0e-30_wp), -2.0_wp), 1.0_wp / 6.0_wp)
end function richardson

!> phi_m / phi_h: 1 in stable air, and 1 / phi_m in unstable air (M-SYS eq. 3.14-3.17)
elemental real(wp) function unstable_factor(ri)
  real(wp), intent(in) :: ri

  unstable_factor = sqrt(sqrt(1.0_wp - 16.0_wp * min(ri, 0.0_wp)))
end function unstable_factor

!> m. The limit acts only above the surface layer, as in M-SYS eq. 3.56, so that K joins eq. 3.36.
elemental real(wp) function blackadar_length(z, surface_layer, limit)
  use msys_constants, only: von_karman
  real(wp), intent(in) :: z, surface_layer, limit

  blackadar_length = von_karman * z * limit / (limit + von_karman * max(z - surface_layer, 0.0_wp))
end function blackadar_length
