!> Aerodynamic resistance from the bulk Richardson number (AtmoData eqs. 40-46).
module msys_aerodynamic
  use msys_constants, only: wp, von_karman
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: aerodynamic_resistance

  integer, parameter :: drag = 1, momentum = 2

contains

  !> Each of n cells holds m kinds of surface. Those with no share of the cell are skipped.
  subroutine aerodynamic_resistance(form, wind, richardson, height, roughness, share, ra, u_star, n, m)
    integer, intent(in) :: n, m
    integer, intent(in) :: form                                 !< 1 drag, 2 momentum flux, 3 heat flux
    real(wp), intent(in) :: wind(n), richardson(n), height(n)   !< m/s, 1, m
    real(wp), intent(in) :: roughness(n, m), share(n, m)        !< m, 1
    real(wp), intent(inout) :: ra(n, m), u_star(n, m)           !< s/m, m/s
    real(wp) :: known_height, known_roughness, a_u, a_t, c, ri, speed, root, f_m, f_h
    integer :: i, l

    known_height = -1.0_wp
    known_roughness = -1.0_wp
    !$omp parallel do collapse(2) private(a_u, a_t, c, ri, speed, root, f_m, f_h) &
    !$omp firstprivate(known_height, known_roughness) if (worth_threads(n, m, 1))
    do l = 1, m
      do i = 1, n
        ra(i, l) = 1.0_wp
        u_star(i, l) = 1.0_wp
        if (share(i, l) <= 0.0_wp) cycle
        ! The logarithms cost most, and neighbours tend to share them.
        if (height(i) /= known_height .or. roughness(i, l) /= known_roughness) then
          known_height = height(i)
          known_roughness = roughness(i, l)
          call neutral_coefficients(form, known_height / known_roughness, a_u, a_t, c)
        end if

        ri = richardson(i)
        speed = wind(i)
        if (form == drag) then
          speed = max(speed, 0.1_wp)
          if (ri < 0.0_wp) then
            f_m = 1.0_wp - 9.4_wp * ri / (1.0_wp + c * sqrt(-ri))
          else
            f_m = 1.0_wp / (1.0_wp + 4.7_wp * ri)**2   ! eq. 42 is printed without the reciprocal
          end if
          f_h = f_m
        else if (ri < 0.0_wp) then
          root = ri / (1.0_wp + 3.0_wp * c * sqrt(-ri))
          f_m = 1.0_wp - 10.0_wp * root
          f_h = 1.0_wp - 15.0_wp * root
        else
          root = sqrt(1.0_wp + 5.0_wp * ri)
          f_m = root / (root + 10.0_wp * ri)
          f_h = 1.0_wp / (1.0_wp + 15.0_wp * ri * root)   ! eq. 45 is printed with a quotient
        end if

        u_star(i, l) = a_u * sqrt(f_m) * speed
        ra(i, l) = 1.0_wp / (a_u * merge(a_u * f_m, a_t * f_h, form == momentum) * speed)
      end do
    end do
  end subroutine aerodynamic_resistance

  !> Roots of the neutral transfer coefficients for momentum and heat, and the free-convection constant.
  pure subroutine neutral_coefficients(form, ratio, a_u, a_t, c)
    integer, intent(in) :: form
    real(wp), intent(in) :: ratio   !< height / roughness length
    real(wp), intent(out) :: a_u, a_t, c
    real(wp) :: logarithm, excess

    if (form == drag) then
      a_u = von_karman / log(ratio)
      a_t = a_u
      c = 9.4_wp * 7.4_wp * a_u**2 * sqrt(ratio)
    else
      ! The roughness length for heat is a tenth of that for momentum.
      logarithm = log(1.0_wp + 10.0_wp * ratio)
      excess = exp(logarithm / 3.0_wp) - 1.0_wp
      a_u = von_karman / log(1.0_wp + ratio)
      a_t = von_karman / logarithm
      c = 25.0_wp * a_u * a_t * excess * sqrt(excess * ratio / (ratio + 0.1_wp))
    end if
  end subroutine neutral_coefficients
end module msys_aerodynamic
