!> Rain takes substances straight to the ground (M-SYS section 4.3).
module msys_washout
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  use msys_rain, only: fall_factor, reference_density
  implicit none (type, external)
  private
  public :: rain_from_water, rain_from_ground, wash_out

contains

  !> Eq. 4.24 with the fall speed of eq. 3.70
  subroutine rain_from_water(density, water, rate, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: density(n, nz), water(n, nz)   !< kg/m3, kg/kg
    real(wp), intent(inout) :: rate(n, nz)                 !< mm/h
    real(wp) :: content
    integer :: i, k

    !$omp parallel do private(i, content) if (worth_threads(n, nz, 1))
    do k = 1, nz
      do i = 1, n
        content = density(i, k) * max(water(i, k), 0.0_wp)
        rate(i, k) = 3600.0_wp * content * fall_factor &
                     * sqrt(reference_density / density(i, k) * sqrt(sqrt(1.0e-3_wp * content)))
      end do
    end do
  end subroutine rain_from_water

  !> Where only the rain at the ground is known, it falls from the highest cloud, or without one from `depth`.
  subroutine rain_from_ground(at_ground, face, depth, cloud, cloudy, rate, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: at_ground(n), face(n, 0:nz), depth, cloud(n, nz)   !< kg/(m2 s), m, m, kg/kg
    logical, intent(in) :: cloudy                                              !< whether `cloud` is given
    real(wp), intent(inout) :: rate(n, nz)
    integer :: i, top

    do i = 1, n
      top = 0
      if (cloudy .and. at_ground(i) > 0.0_wp) top = findloc(cloud(i, :) > 1.0e-6_wp, .true., dim=1, back=.true.)
      if (top == 0) top = count(face(i, :nz-1) < depth)
      rate(i, :top) = 3600.0_wp * max(at_ground(i), 0.0_wp)
      rate(i, top+1:) = 0.0_wp
    end do
  end subroutine rain_from_ground

  !> Eqs. 4.21-4.23, with 1 - exp(-Lambda dt) for Lambda dt
  subroutine wash_out(dt, substance, coefficients, rate, mass, ratios, deposited, kinds, n, nz, ns)
    integer, intent(in) :: kinds, n, nz, ns
    real(wp), intent(in) :: dt
    integer, intent(in) :: substance(kinds)            !< from 0
    real(wp), intent(in) :: coefficients(3, kinds)     !< a and b in 1/s, and c
    real(wp), intent(in) :: rate(n, nz), mass(n, nz)   !< mm/h, kg
    real(wp), intent(inout) :: ratios(n, nz, 0:ns-1), deposited(n, kinds)
    real(wp), parameter :: trace = 1.0e-6_wp           !< mm/h; transport smears less than this far around
    integer, parameter :: span = 64
    real(wp) :: logarithm, lambda, taken
    integer :: first, i, k, m

    !$omp parallel do private(i, k, m, logarithm, lambda, taken) schedule(static, 1) if (worth_threads(n, nz, 1))
    do first = 1, n, span
      do k = 1, nz
        do i = first, min(first + span - 1, n)
          if (rate(i, k) <= trace .or. mass(i, k) <= 0.0_wp) cycle
          logarithm = log(rate(i, k))
          do m = 1, kinds
            lambda = coefficients(1, m) + coefficients(2, m) * exp(coefficients(3, m) * logarithm)
            taken = ratios(i, k, substance(m)) * (1.0_wp - exp(-lambda * dt))
            ratios(i, k, substance(m)) = ratios(i, k, substance(m)) - taken
            deposited(i, m) = deposited(i, m) + taken * mass(i, k)
          end do
        end do
      end do
    end do
  end subroutine wash_out
end module msys_washout
