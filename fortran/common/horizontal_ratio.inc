!> K_hor / K_vert (M-SYS eq. 3.61), never below 1. Included rather than used, so that it is inlined.
elemental real(wp) function horizontal_ratio(spread, per_depth)
  real(wp), intent(in) :: spread      !< m: 0 for isotropy, else 0.71 hypot(dx, dy) / squeeze
  real(wp), intent(in) :: per_depth   !< 1/m, of the layer in eta

  horizontal_ratio = max(1.0_wp, spread * per_depth)
end function horizontal_ratio
