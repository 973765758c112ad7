!> The Monin-Obukhov functions of Dyer (1974), of zeta = z / L (M-SYS eqs. 3.13-3.18).
module msys_similarity
  use msys_constants, only: wp, pi
  implicit none (type, external)
  private
  public :: phi_m, phi_h, psi_m, psi_h

  real(wp), parameter, public :: stable_slope = 5.0_wp, unstable_slope = 16.0_wp
  !> The range of z / L that the surface layer keeps to; the functions themselves do not clip.
  real(wp), parameter, public :: lowest_zeta = -2.0_wp, highest_zeta = 1.0_wp

contains

  !> The wind shear in units of u* / (kappa z)
  elemental real(wp) function phi_m(zeta)
    !$omp declare simd(phi_m) notinbranch
    real(wp), value, intent(in) :: zeta

    phi_m = 1.0_wp / sqrt(sqrt(1.0_wp - unstable_slope * min(zeta, 0.0_wp))) + stable_slope * max(zeta, 0.0_wp)
  end function phi_m

  !> A scalar's gradient in units of its scale / (kappa z)
  elemental real(wp) function phi_h(zeta)
    !$omp declare simd(phi_h) notinbranch
    real(wp), value, intent(in) :: zeta

    phi_h = 1.0_wp / sqrt(1.0_wp - unstable_slope * min(zeta, 0.0_wp)) + stable_slope * max(zeta, 0.0_wp)
  end function phi_h

  !> The integral of (1 - phi_m) / zeta from 0
  elemental real(wp) function psi_m(zeta)
    !$omp declare simd(psi_m) notinbranch
    real(wp), value, intent(in) :: zeta
    real(wp) :: x

    x = sqrt(sqrt(1.0_wp - unstable_slope * min(zeta, 0.0_wp)))
    psi_m = log(0.125_wp * (1.0_wp + x)**2 * (1.0_wp + x * x)) + (0.5_wp * pi - 2.0_wp * atan(x)) &
            - stable_slope * max(zeta, 0.0_wp)
  end function psi_m

  !> The integral of (1 - phi_h) / zeta from 0
  elemental real(wp) function psi_h(zeta)
    !$omp declare simd(psi_h) notinbranch
    real(wp), value, intent(in) :: zeta

    psi_h = 2.0_wp * log(0.5_wp + 0.5_wp * sqrt(1.0_wp - unstable_slope * min(zeta, 0.0_wp))) &
            - stable_slope * max(zeta, 0.0_wp)
  end function psi_h
end module msys_similarity
