!> Emission, oxidation, scavenging, dry deposition and turbulent exchange (Iversen 1987, chapter 2, section 3.4).
!>
!> A burden is in kg of sulphur per m2. Its part 1 is the whole, and others are those of source regions.
module msys_isentropic_sulphur
  use msys_constants, only: wp
  use msys_geometry, only: worth_threads
  implicit none (type, external)
  private
  public :: emit_and_remove, mix_columns

  integer, parameter :: so2 = 1, sulphate = 2
  ! Planes of the ledger; the last three have one for each species.
  integer, parameter :: emitted = 1, local = 2, oxidised = 3, dry = 3, wet = 5, exposure = 7

contains

  !> All losses are of first order and are integrated exactly. Oxidation feeds the sulphate evenly over the step.
  subroutine emit_and_remove(depth, height, rain, ground_rain, mixing_height, velocity, emission, oxidation, &
                             shares, rain_out, wash_out, printed, dt, burden, ledger, deposited, nx, ny, n, parts)
    integer, intent(in) :: nx, ny, n, parts
    real(wp), intent(in), dimension(nx, ny, n) :: depth, height, rain      !< m, m, kg/(m2 s) at the upper face
    real(wp), intent(in), dimension(nx, ny) :: ground_rain, mixing_height  !< kg/(m2 s), m
    real(wp), intent(in) :: velocity(nx, ny, 2)       !< m/s, of dry deposition from the ground's cell
    real(wp), intent(in) :: emission(nx, ny, parts)   !< kg/(m2 s)
    real(wp), intent(in) :: oxidation(nx, ny)         !< 1/s
    real(wp), intent(in) :: shares(2)                 !< alpha and beta of eq. 2.6
    real(wp), intent(in) :: rain_out(2), wash_out(2)  !< m2/kg: W / (h rho_w) of eq. 2.14
    logical, intent(in) :: printed
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: burden(nx, ny, n, parts, 2)
    real(wp), intent(inout) :: ledger(nx, ny, 9)          !< kg/m2 so far; the exposure is in kg s/m2
    real(wp), intent(inout) :: deposited(nx, ny, parts)   !< kg/m2 so far
    real(wp) :: weight(nx, n), formed(nx), supply(nx), mean(nx), direct(2)
    real(wp), dimension(nx, 2) :: to_dry, to_wet, kept, phi1, phi2
    integer :: i, j, k, part, s

    direct = dt * [1.0_wp - sum(shares), shares(2)]
    !$omp parallel do private(i, k, part, s, weight, formed, supply, mean, to_dry, to_wet, kept, phi1, phi2) &
    !$omp if (worth_threads(nx, ny, n))
    do j = 1, ny
      weight = 0.0_wp
      do i = 1, nx
        if (emission(i, j, 1) <= 0.0_wp) cycle
        call emission_weights(depth(i, j, :), height(i, j, :), mixing_height(i, j), printed, weight(i, :))
      end do
      ledger(:, j, emitted) = ledger(:, j, emitted) + dt * emission(:, j, 1)
      ledger(:, j, local) = ledger(:, j, local) + dt * shares(1) * emission(:, j, 1)
      deposited(:, j, :) = deposited(:, j, :) + dt * shares(1) * emission(:, j, :)

      do k = 1, n
        ! The divergence of eq. 3.24: rain that forms in a cell rains out, and rain from above washes out.
        formed = max(merge(ground_rain(:, j), rain(:, j, max(k - 1, 1)), k == 1) - rain(:, j, k), 0.0_wp)
        do s = so2, sulphate
          to_wet(:, s) = dt * (rain_out(s) * formed + wash_out(s) * rain(:, j, k))
          to_dry(:, s) = 0.0_wp
          if (k == 1) to_dry(:, s) = dt * velocity(:, j, s) / depth(:, j, 1)
          mean = to_wet(:, s) + to_dry(:, s)
          if (s == so2) mean = mean + dt * oxidation(:, j)
          call decay_factors(nx, mean, kept(:, s), phi1(:, s), phi2(:, s))
        end do

        do part = 1, parts
          formed = 0.0_wp
          do s = so2, sulphate
            supply = direct(s) * weight(:, k) * emission(:, j, part) + formed
            mean = phi1(:, s) * burden(:, j, k, part, s) + phi2(:, s) * supply
            burden(:, j, k, part, s) = kept(:, s) * burden(:, j, k, part, s) + phi1(:, s) * supply
            deposited(:, j, part) = deposited(:, j, part) + (to_dry(:, s) + to_wet(:, s)) * mean
            if (s == so2) formed = dt * oxidation(:, j) * mean
            if (part > 1) cycle
            if (s == so2) ledger(:, j, oxidised) = ledger(:, j, oxidised) + formed
            ledger(:, j, dry + s) = ledger(:, j, dry + s) + to_dry(:, s) * mean
            ledger(:, j, wet + s) = ledger(:, j, wet + s) + to_wet(:, s) * mean
            ledger(:, j, exposure + s) = ledger(:, j, exposure + s) + dt * mean
          end do
        end do
      end do
    end do
  end subroutine emit_and_remove

  !> Each face in turn, from the ground up, takes its two cells the share `mixing` of the way to their
  !> common mean (eqs. 3.29-3.32). `capacity` is a cell's air, or as printed its depth.
  subroutine mix_columns(capacity, mixing, burden, nx, ny, n, tracers)
    integer, intent(in) :: nx, ny, n, tracers
    real(wp), intent(in), dimension(nx, ny, n) :: capacity, mixing
    real(wp), intent(inout) :: burden(nx, ny, n, tracers)
    real(wp) :: per_both, up, down, lower, upper
    integer :: i, j, k, t, below

    !$omp parallel do private(i, k, t, below, per_both, up, down, lower, upper) if (worth_threads(nx, ny, n))
    do j = 1, ny
      do i = 1, nx
        below = 1
        do k = 2, n
          if (capacity(i, j, k) <= 0.0_wp) cycle
          if (mixing(i, j, below) > 0.0_wp) then
            per_both = 1.0_wp / (capacity(i, j, below) + capacity(i, j, k))
            up = mixing(i, j, below) * min(capacity(i, j, k) * per_both, 1.0_wp)
            down = mixing(i, j, below) * min(capacity(i, j, below) * per_both, 1.0_wp)
            do t = 1, tracers
              lower = burden(i, j, below, t)
              upper = burden(i, j, k, t)
              burden(i, j, below, t) = (1.0_wp - up) * lower + down * upper
              burden(i, j, k, t) = (1.0_wp - down) * upper + up * lower
            end do
          end if
          below = k
        end do
      end do
    end do
  end subroutine mix_columns

  !> Each cell's share of the emission: the integral of W (eq. 2.7) over it, or as printed W at its level.
  pure subroutine emission_weights(depth, height, mixing_height, printed, weight)
    real(wp), intent(in) :: depth(:), height(:), mixing_height
    logical, intent(in) :: printed
    real(wp), intent(out) :: weight(:)
    real(wp), parameter :: power = 1.0_wp / 25.0_wp
    real(wp) :: reach, s, integral, so_far
    integer :: k

    weight = 0.0_wp
    reach = 0.0_wp
    so_far = 0.0_wp
    do k = 1, size(depth)
      if (reach >= 2.0_wp) exit
      if (depth(k) <= 0.0_wp) cycle
      reach = min(reach + depth(k) / mixing_height, 2.0_wp)
      if (printed) then
        s = max(1.0_wp - height(k) / mixing_height, -1.0_wp)
        weight(k) = depth(k) * (1.0_wp + sign(abs(s)**power, s))
      else
        integral = reach + (1.0_wp - abs(1.0_wp - reach)**(1.0_wp + power)) / (1.0_wp + power)
        weight(k) = max(integral - so_far, 0.0_wp)
        so_far = integral
      end if
    end do
    weight = weight / sum(weight)
  end subroutine emission_weights

  !> exp(-x), (1 - exp(-x)) / x and (x - 1 + exp(-x)) / x**2, without cancellation
  pure subroutine decay_factors(nx, x, kept, phi1, phi2)
    integer, intent(in) :: nx
    real(wp), intent(in) :: x(nx)
    real(wp), intent(out), dimension(nx) :: kept, phi1, phi2
    integer :: i, term

    phi2 = 1.0_wp
    do term = 9, 3, -1
      phi2 = 1.0_wp - (1.0_wp / real(term, wp)) * x * phi2
    end do
    phi2 = 0.5_wp * phi2
    phi1 = 1.0_wp - x * phi2
    kept = 1.0_wp - x * phi1
    do i = 1, nx
      if (x(i) < 0.1_wp) cycle
      kept(i) = exp(-min(x(i), 100.0_wp))
      phi1(i) = (1.0_wp - kept(i)) / x(i)
      phi2(i) = (1.0_wp - phi1(i)) / x(i)
    end do
  end subroutine decay_factors
end module msys_isentropic_sulphur
