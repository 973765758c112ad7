!> Aerodynamic resistance from the bulk Richardson number (AtmoData eqs. 40-46).
module msys_aerodynamic
  use msys_batches, only: batch
  use msys_constants, only: wp, von_karman
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: aerodynamic_resistance

  integer, parameter :: drag = 1, momentum = 2

contains

  !> Each of n cells holds m kinds of surface. Those with no share of a batch are skipped.
  subroutine aerodynamic_resistance(form, wind, richardson, height, roughness, share, ra, u_star, n, m)
    integer, intent(in) :: n, m
    integer, intent(in) :: form                                 !< 1 drag, 2 momentum flux, 3 heat flux
    real(wp), intent(in) :: wind(n), richardson(n), height(n)   !< m/s, 1, m
    real(wp), intent(in) :: roughness(n, m), share(n, m)        !< m, 1
    real(wp), intent(inout) :: ra(n, m), u_star(n, m)           !< s/m, m/s
    real(wp), dimension(batch) :: speed, rising, root, stable_m, stable_h, ratio
    real(wp), dimension(batch, m) :: known_ratio, a_u, a_h, c
    real(wp) :: b_m, b_h, gain
    integer :: first, last, i, l

    b_m = merge(9.4_wp, 10.0_wp, form == drag)
    b_h = merge(b_m, 15.0_wp, form == drag .or. form == momentum)
    known_ratio = -1.0_wp
    !$omp parallel do private(last, i, l, speed, rising, root, stable_m, stable_h, ratio, a_u, a_h, c, gain) &
    !$omp firstprivate(known_ratio) if (worth_threads(n, m, 1))
    do first = 1, n - batch + 1, batch
      last = first + batch - 1
      call stable_factors(form, richardson(first:last), stable_m, stable_h)
      rising = max(-richardson(first:last), 0.0_wp)
      root = sqrt(rising)
      speed = max(wind(first:last), merge(0.1_wp, 0.0_wp, form == drag))

      do l = 1, m
        if (count(share(first:last, l) > 0.0_wp) == 0) then
          ra(first:last, l) = 1.0_wp
          u_star(first:last, l) = 1.0_wp
          cycle
        end if
        ! The logarithms cost most, and one batch is often like the last.
        ratio = height(first:last) / roughness(first:last, l)
        if (count(ratio /= known_ratio(:, l)) > 0) then
          known_ratio(:, l) = ratio
          call neutral_coefficients(form, ratio, a_u(:, l), a_h(:, l), c(:, l))
        end if
        !$omp simd private(gain)
        do i = 1, batch
          gain = rising(i) / (1.0_wp + c(i, l) * root(i))
          u_star(first + i - 1, l) = a_u(i, l) * sqrt(stable_m(i) + b_m * gain) * speed(i)
          ra(first + i - 1, l) = 1.0_wp / (a_u(i, l) * a_h(i, l) * (stable_h(i) + b_h * gain) * speed(i))
        end do
      end do
    end do
  end subroutine aerodynamic_resistance

  !> The stability functions for momentum and for the gas; 1 in unstable air.
  pure subroutine stable_factors(form, richardson, f_m, f_h)
    integer, intent(in) :: form
    real(wp), intent(in) :: richardson(batch)
    real(wp), intent(out) :: f_m(batch), f_h(batch)
    real(wp) :: ri(batch), root(batch)

    ri = max(richardson, 0.0_wp)
    if (form == drag) then
      f_m = 1.0_wp / (1.0_wp + 4.7_wp * ri)**2   ! eq. 42 is printed without the reciprocal
      f_h = f_m
    else
      root = sqrt(1.0_wp + 5.0_wp * ri)
      f_m = root / (root + 10.0_wp * ri)
      f_h = 1.0_wp / (1.0_wp + 15.0_wp * ri * root)   ! eq. 45 is printed with a quotient
      if (form == momentum) f_h = f_m
    end if
  end subroutine stable_factors

  !> Roots of the neutral transfer coefficients for momentum and for the gas, and the factor on sqrt(-Ri).
  subroutine neutral_coefficients(form, ratio, a_u, a_h, c)
    integer, intent(in) :: form
    real(wp), intent(in) :: ratio(batch)   !< height / roughness length
    real(wp), intent(out) :: a_u(batch), a_h(batch), c(batch)
    real(wp) :: logarithm, excess
    integer :: i

    if (form == drag) then
      !$omp simd
      do i = 1, batch
        a_u(i) = von_karman / log(ratio(i))
        c(i) = 9.4_wp * 7.4_wp * a_u(i)**2 * sqrt(ratio(i))
      end do
    else
      ! The roughness length for heat is a tenth of that for momentum.
      !$omp simd private(logarithm, excess)
      do i = 1, batch
        logarithm = log(1.0_wp + 10.0_wp * ratio(i))
        excess = exp(logarithm * (1.0_wp / 3.0_wp)) - 1.0_wp
        a_u(i) = von_karman / log(1.0_wp + ratio(i))
        a_h(i) = von_karman / logarithm
        c(i) = 75.0_wp * a_u(i) * a_h(i) * excess * sqrt(excess * ratio(i) / (ratio(i) + 0.1_wp))
      end do
    end if
    if (form == drag .or. form == momentum) a_h = a_u
  end subroutine neutral_coefficients
end module msys_aerodynamic
