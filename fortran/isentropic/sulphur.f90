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
  integer, parameter :: batch = 128   !< columns at a time

contains

  !> All losses are of first order and are integrated exactly. Oxidation feeds the sulphate evenly over the step.
  subroutine emit_and_remove(depth, height, rain, ground_rain, mixing_height, velocity, emission, oxidation, &
                             shares, rain_out, wash_out, printed, dt, burden, ledger, deposited, columns, n, parts)
    integer, intent(in) :: columns, n, parts
    real(wp), intent(in), dimension(columns, n) :: depth, height, rain      !< m, m, kg/(m2 s) at the upper face
    real(wp), intent(in), dimension(columns) :: ground_rain, mixing_height  !< kg/(m2 s), m
    real(wp), intent(in) :: velocity(columns, 2)       !< m/s, of dry deposition from the ground's cell
    real(wp), intent(in) :: emission(columns, parts)   !< kg/(m2 s)
    real(wp), intent(in) :: oxidation(columns)         !< 1/s
    real(wp), intent(in) :: shares(2)                 !< alpha and beta of eq. 2.6
    real(wp), intent(in) :: rain_out(2), wash_out(2)  !< m2/kg: W / (h rho_w) of eq. 2.14
    logical, intent(in) :: printed
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: burden(columns, n, parts, 2)
    real(wp), intent(inout) :: ledger(columns, 9)          !< kg/m2 so far; the exposure is in kg s/m2
    real(wp), intent(inout) :: deposited(columns, parts)   !< kg/m2 so far
    real(wp) :: weight(batch, n), direct(2), formed, supply, mean_so2, mean_sulphate
    real(wp), dimension(batch) :: rain_made, to_sulphate, loss
    real(wp), dimension(batch, 2) :: to_dry, to_wet, kept, phi1, phi2, mean
    integer :: first, last, m, i, c, k, part, s

    direct = dt * [1.0_wp - sum(shares), shares(2)]
    !$omp parallel do private(last, m, i, c, k, part, s, weight, formed, supply, mean_so2, mean_sulphate) &
    !$omp private(rain_made, to_sulphate, loss, to_dry, to_wet, kept, phi1, phi2, mean) &
    !$omp if (worth_threads(columns, 1, n))
    do first = 1, columns, batch
      last = min(first + batch - 1, columns)
      m = last - first + 1
      weight = 0.0_wp
      do c = first, last
        if (emission(c, 1) <= 0.0_wp) cycle
        call emission_weights(depth(c, :), height(c, :), mixing_height(c), printed, weight(c - first + 1, :))
      end do
      ledger(first:last, emitted) = ledger(first:last, emitted) + dt * emission(first:last, 1)
      ledger(first:last, local) = ledger(first:last, local) + dt * shares(1) * emission(first:last, 1)
      deposited(first:last, :) = deposited(first:last, :) + dt * shares(1) * emission(first:last, :)
      to_sulphate(:m) = dt * oxidation(first:last)

      do k = 1, n
        ! The divergence of eq. 3.24: rain that forms in a cell rains out, and rain from above washes out.
        rain_made(:m) = merge(ground_rain(first:last), rain(first:last, max(k - 1, 1)), k == 1) - rain(first:last, k)
        do s = so2, sulphate
          to_wet(:m, s) = dt * (rain_out(s) * max(rain_made(:m), 0.0_wp) + wash_out(s) * rain(first:last, k))
          to_dry(:m, s) = 0.0_wp
          if (k == 1) to_dry(:m, s) = dt * velocity(first:last, s) / depth(first:last, 1)
          loss(:m) = to_wet(:m, s) + to_dry(:m, s)
          if (s == so2) loss(:m) = loss(:m) + to_sulphate(:m)
          call decay_factors(m, loss, kept(:, s), phi1(:, s), phi2(:, s))
        end do

        ! The whole comes last, so that `mean` holds its burden over the step.
        do part = parts, 1, -1
          !$omp simd private(c, formed, supply, mean_so2, mean_sulphate)
          do i = 1, m
            c = first + i - 1
            supply = direct(so2) * weight(i, k) * emission(c, part)
            mean_so2 = phi1(i, so2) * burden(c, k, part, so2) + phi2(i, so2) * supply
            burden(c, k, part, so2) = kept(i, so2) * burden(c, k, part, so2) + phi1(i, so2) * supply
            formed = to_sulphate(i) * mean_so2
            supply = direct(sulphate) * weight(i, k) * emission(c, part) + formed
            mean_sulphate = phi1(i, sulphate) * burden(c, k, part, sulphate) + phi2(i, sulphate) * supply
            burden(c, k, part, sulphate) = kept(i, sulphate) * burden(c, k, part, sulphate) + phi1(i, sulphate) * supply
            deposited(c, part) = deposited(c, part) + (to_dry(i, so2) + to_wet(i, so2)) * mean_so2 &
                                 + (to_dry(i, sulphate) + to_wet(i, sulphate)) * mean_sulphate
            mean(i, so2) = mean_so2
            mean(i, sulphate) = mean_sulphate
          end do
        end do
        ledger(first:last, oxidised) = ledger(first:last, oxidised) + to_sulphate(:m) * mean(:m, so2)
        do s = so2, sulphate
          if (k == 1) ledger(first:last, dry + s) = ledger(first:last, dry + s) + to_dry(:m, s) * mean(:m, s)
          ledger(first:last, wet + s) = ledger(first:last, wet + s) + to_wet(:m, s) * mean(:m, s)
          ledger(first:last, exposure + s) = ledger(first:last, exposure + s) + dt * mean(:m, s)
        end do
      end do
    end do
  end subroutine emit_and_remove

  !> Each face in turn, from the ground up, takes its two cells the share `mixing` of the way to their
  !> common mean (eqs. 3.29-3.32). `capacity` is a cell's air, or as printed its depth.
  !> This happens `repeats` times, which need not be a whole number.
  subroutine mix_columns(capacity, mixing, repeats, burden, columns, n, tracers)
    integer, intent(in) :: columns, n, tracers
    real(wp), intent(in), dimension(columns, n) :: capacity, mixing
    real(wp), intent(in) :: repeats
    real(wp), intent(inout) :: burden(columns, n, tracers)
    real(wp) :: per_both, share, up, down, lower, upper
    integer :: c, k, t, below

    !$omp parallel do private(k, t, below, per_both, share, up, down, lower, upper) if (worth_threads(columns, 1, n))
    do c = 1, columns
      below = 1
      do k = 2, n
        if (capacity(c, k) <= 0.0_wp) cycle
        if (mixing(c, k) > 0.0_wp) then
          per_both = 1.0_wp / (capacity(c, below) + capacity(c, k))
          share = 1.0_wp - (1.0_wp - mixing(c, k))**repeats
          up = share * min(capacity(c, k) * per_both, 1.0_wp)
          down = share * min(capacity(c, below) * per_both, 1.0_wp)
          do t = 1, tracers
            lower = burden(c, below, t)
            upper = burden(c, k, t)
            burden(c, below, t) = (1.0_wp - up) * lower + down * upper
            burden(c, k, t) = (1.0_wp - down) * upper + up * lower
          end do
        end if
        below = k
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
  pure subroutine decay_factors(m, x, kept, phi1, phi2)
    integer, intent(in) :: m
    real(wp), intent(in) :: x(m)
    real(wp), intent(out), dimension(m) :: kept, phi1, phi2
    integer :: i, term
    real(wp), parameter :: per(3:9) = 1.0_wp / [3, 4, 5, 6, 7, 8, 9]

    do i = 1, m
      phi2(i) = 1.0_wp
      do term = 9, 3, -1
        phi2(i) = 1.0_wp - per(term) * x(i) * phi2(i)
      end do
      phi2(i) = 0.5_wp * phi2(i)
      phi1(i) = 1.0_wp - x(i) * phi2(i)
      kept(i) = 1.0_wp - x(i) * phi1(i)
    end do
    if (count(x >= 0.1_wp) == 0) return
    do i = 1, m
      if (x(i) < 0.1_wp) cycle
      kept(i) = exp(-min(x(i), 100.0_wp))
      phi1(i) = (1.0_wp - kept(i)) / x(i)
      phi2(i) = (1.0_wp - phi1(i)) / x(i)
    end do
  end subroutine decay_factors
end module msys_isentropic_sulphur
