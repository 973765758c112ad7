!> Solves the surface-layer similarity relations (M-SYS section 3.3) for a batch of points.
!>
!> A point's result never depends on the others: tests on the whole batch only skip work that no point needs.
module msys_surface_exchange
  use, intrinsic :: iso_fortran_env, only: int32, real32
  use msys_constants, only: wp, gravity, von_karman, air_viscosity, air_prandtl
  use msys_similarity, only: stable_slope, unstable_slope, lowest_zeta, highest_zeta
  use msys_surface_layout, only: batch, highest_roughness
  implicit none (type, external)
  private
  public :: solve_layer, roughness_lengths

  real(wp), parameter :: lowest_speed = 0.1_wp        !< m/s
  real(wp), parameter :: third = 1.0_wp / 3.0_wp

  !> What makes up the roughness; msys_surface_layout describes the parts.
  type, public :: texture
    real(wp), dimension(batch) :: water_share, urban_share, solid_z0, plant_z0h, urban_z0, blend_m, blend_h
    real(wp), dimension(batch) :: log_m, log_h
  end type texture

  type :: scales
    real(wp), dimension(batch) :: to_m, to_h     !< the roughness lengths over the height
    real(wp), dimension(batch) :: log_m, log_h   !< the logarithms of their inverses
  end type scales

  !> u* = kappa speed / momentum, and a scalar's flux is kappa u* (surface value - air value) / heat or vapour.
  type, public :: profiles
    real(wp), dimension(batch) :: zeta                     !< z / L
    real(wp), dimension(batch) :: speed                    !< m/s, with gusts
    real(wp), dimension(batch) :: momentum, heat, vapour   !< the integrals of phi / z from the roughness length
    real(wp), dimension(batch) :: z0, z0h                  !< m
  end type profiles

contains

  !> `forcing` is the upward buoyancy flux (m2/s3) if `flux_given`, else the ground's excess buoyancy (m/s2).
  pure subroutine solve_layer(ground, wind_squared, height, forcing, flux_given, gust_depth, found)
    type(texture), intent(in) :: ground
    real(wp), dimension(batch), intent(in) :: wind_squared, height, forcing, gust_depth
    logical, intent(in) :: flux_given
    type(profiles), intent(out) :: found
    real(wp), dimension(batch) :: ustar, per_height, bluff, z0q, logarithm
    type(scales) :: level
    logical :: varying
    integer :: pass

    bluff = ground%water_share + ground%urban_share
    varying = any(bluff > 0.0_wp)
    per_height = 1.0_wp / height
    found%z0 = ground%solid_z0
    found%z0h = ground%plant_z0h
    level%log_m = ground%log_m
    level%log_h = ground%log_h
    ! The first guess is the drag of the sea after Wu (1980).
    if (varying) ustar = sqrt(max(wind_squared, 1.0_wp) * (0.8e-3_wp + 0.065e-3_wp * sqrt(wind_squared)))
    do pass = 1, merge(3, 1, varying)
      if (varying) call roughness_lengths(ground, ustar, found%z0, found%z0h, z0q)
      level%to_m = min(found%z0 * ground%blend_m * per_height, highest_roughness)
      level%to_h = min(found%z0h * ground%blend_h * per_height, highest_roughness)
      if (varying) then
        logarithm = -log(level%to_m)
        level%log_m = merge(logarithm, level%log_m, bluff > 0.0_wp)
        logarithm = -log(level%to_h)
        level%log_h = merge(logarithm, level%log_h, bluff > 0.0_wp)
      end if
      call solve_stability(wind_squared, height, level, forcing, flux_given, gust_depth, found)
      if (varying) ustar = von_karman * found%speed / found%momentum
    end do
    found%vapour = found%heat
    if (varying) then
      logarithm = scalar_integral(found%zeta, min(z0q * ground%blend_h * per_height, highest_roughness))
      found%vapour = merge(logarithm, found%heat, bluff > 0.0_wp)
    end if
  end subroutine solve_layer

  !> M-SYS eqs. 3.11 and 3.30-3.35, for momentum, heat and vapour
  pure subroutine roughness_lengths(ground, ustar, z0, z0h, z0q)
    type(texture), intent(in) :: ground
    real(wp), intent(in) :: ustar(batch)
    real(wp), dimension(batch), intent(out) :: z0, z0h, z0q
    real(wp) :: waves(batch)

    waves = ustar**2 * (1.0_wp / gravity)
    waves = max(min(max(0.032_wp * waves, 1.5e-5_wp), 7.0e-5_wp), 0.0185_wp * waves)
    z0 = ground%solid_z0 + ground%water_share * waves
    z0h = ground%plant_z0h
    z0q = ground%plant_z0h
    if (any(ground%water_share > 0.0_wp)) call add_bluff_bodies(ground%water_share, waves, 7.3_wp, ustar, z0h, z0q)
    if (any(ground%urban_share > 0.0_wp)) then
      call add_bluff_bodies(ground%urban_share, ground%urban_z0, 3.83_wp, ustar, z0h, z0q)
    end if
  end subroutine roughness_lengths

  !> Brutsaert (1975) and Kanda et al. (2007). The printed equations call these lengths ratios.
  pure subroutine add_bluff_bodies(share, z0, factor, ustar, z0h, z0q)
    real(wp), dimension(batch), intent(in) :: share, z0, ustar
    real(wp), intent(in) :: factor
    real(wp), dimension(batch), intent(inout) :: z0h, z0q
    real(wp), parameter :: schmidt = 0.6_wp
    real(wp) :: reynolds(batch)

    reynolds = ustar * z0 * (1.0_wp / air_viscosity)
    z0h = z0h + share * z0 * exp(-min(13.0_wp, von_karman * bluff_resistance(factor, reynolds, air_prandtl)))
    z0q = z0q + share * z0 * exp(-min(13.0_wp, von_karman * bluff_resistance(factor, reynolds, schmidt)))
  end subroutine add_bluff_bodies

  pure subroutine solve_stability(wind_squared, height, level, forcing, flux_given, gust_depth, found)
    real(wp), dimension(batch), intent(in) :: wind_squared, height, forcing, gust_depth
    type(scales), intent(in) :: level
    logical, intent(in) :: flux_given
    type(profiles), intent(inout) :: found
    real(wp), dimension(batch) :: rise_m, rise_h, cooling
    type(profiles) :: unstable

    found%momentum = level%log_m
    found%heat = level%log_h
    found%speed = sqrt(max(wind_squared, lowest_speed**2))
    found%zeta = 0.0_wp
    if (any(forcing < 0.0_wp)) then
      rise_m = stable_slope * (1.0_wp - level%to_m)
      rise_h = stable_slope * (1.0_wp - level%to_h)
      cooling = height * max(-forcing, 0.0_wp) / found%speed**2
      if (flux_given) then
        found%zeta = stable_from_flux(cooling / (von_karman**2 * found%speed), level%log_m, rise_m)
      else
        found%zeta = stable_from_richardson(cooling, level%log_m, rise_m, level%log_h, rise_h)
      end if
      found%momentum = level%log_m + rise_m * found%zeta
      found%heat = level%log_h + rise_h * found%zeta
    end if
    if (.not. any(forcing > 0.0_wp)) return

    unstable%momentum = level%log_m
    unstable%heat = level%log_h
    call solve_unstable(wind_squared, height, level, max(forcing, 1.0e-30_wp), flux_given, gust_depth, unstable)
    found%zeta = merge(unstable%zeta, found%zeta, forcing > 0.0_wp)
    found%speed = merge(unstable%speed, found%speed, forcing > 0.0_wp)
    found%momentum = merge(unstable%momentum, found%momentum, forcing > 0.0_wp)
    found%heat = merge(unstable%heat, found%heat, forcing > 0.0_wp)
  end subroutine solve_stability

  !> The lowest root of zeta (log_h + rise_h zeta) = Ri (log_m + rise_m zeta)^2, if there is one in range
  pure function stable_from_richardson(richardson, log_m, rise_m, log_h, rise_h) result(zeta)
    real(wp), dimension(batch), intent(in) :: richardson, log_m, rise_m, log_h, rise_h
    real(wp), dimension(batch) :: zeta, b, c, discriminant

    b = log_h - 2.0_wp * richardson * log_m * rise_m
    c = richardson * log_m**2
    discriminant = b**2 + 4.0_wp * (rise_h - richardson * rise_m**2) * c
    zeta = 2.0_wp * c / max(b + sqrt(abs(discriminant)), 2.0_wp * c / highest_zeta)
    zeta = merge(zeta, highest_zeta, discriminant >= 0.0_wp)
  end function stable_from_richardson

  !> The lowest root of zeta = load (log_m + rise_m zeta)^3, which Newton's method nears from below.
  !> There is none where the wind is too weak to carry the flux.
  pure function stable_from_flux(load, log_m, rise_m) result(zeta)
    real(wp), dimension(batch), intent(in) :: load, log_m, rise_m
    real(wp), dimension(batch) :: zeta, integral, slope
    integer :: pass

    zeta = 0.0_wp
    do pass = 1, 6
      integral = log_m + rise_m * zeta
      slope = max(1.0_wp - 3.0_wp * load * rise_m * integral**2, 1.0e-6_wp)
      zeta = min(zeta + max(load * integral**3 - zeta, 0.0_wp) / slope, highest_zeta)
    end do
    zeta = merge(zeta, highest_zeta, 6.75_wp * load * rise_m * log_m**2 <= 1.0_wp)
  end function stable_from_flux

  !> Newton's method in ln(-zeta), from the neutral integrals in `found`. The speed gains the gusts of
  !> Beljaars (1995): speed^2 = wind^2 + (gust_depth * buoyancy flux)^(2/3).
  pure subroutine solve_unstable(wind_squared, height, level, forcing, flux_given, gust_depth, found)
    real(wp), dimension(batch), intent(in) :: wind_squared, height, forcing, gust_depth
    type(scales), intent(in) :: level
    logical, intent(in) :: flux_given
    type(profiles), intent(inout) :: found
    ! Powers are derivatives of logarithms: of the integrals and of `implied` by zeta, of speed^2 by the transfer.
    real(wp), dimension(batch) :: power_m, power_h, power, gust_power, implied, load, next, change
    integer :: pass, passes

    associate (zeta => found%zeta, speed => found%speed, momentum => found%momentum, heat => found%heat)
      if (flux_given) then
        speed = sqrt(max(wind_squared + two_thirds_power(gust_depth * forcing), lowest_speed**2))
        load = -height * forcing / (von_karman**2 * speed**3)
        ! The first guess takes psi_m as -3 zeta / (1 - 1.5 zeta).
        zeta = load * momentum**3
        zeta = max(zeta * momentum * (1.0_wp - 1.5_wp * zeta) / (momentum - (1.5_wp * momentum + 9.0_wp) * zeta), &
                   lowest_zeta)
      else
        load = gust_depth * forcing * von_karman**2
        zeta = -height * forcing * momentum**3 / max(wind_squared * momentum * heat + load, 1.0e-30_wp)
        zeta = max(zeta, lowest_zeta)
      end if
      passes = merge(1, 2, flux_given)
      do pass = 1, passes
        call momentum_integral(zeta, level%to_m, level%log_m, momentum, power_m)
        if (flux_given) then
          implied = load * momentum**3
          power = 3.0_wp * power_m
        else
          call heat_integral(zeta, level%to_h, level%log_h, heat, power_h)
          call add_gusts(wind_squared, load / (momentum * heat), speed, gust_power)
          implied = -height * forcing * momentum**2 / (heat * speed**2)
          power = min(2.0_wp * power_m - power_h + gust_power * (power_m + power_h), 0.0_wp)
        end if
        next = max(implied * zeta * (1.0_wp - power) / (zeta - power * implied), lowest_zeta)
        if (pass == passes) change = 2.0_wp * (next - zeta) / (next + zeta)
        zeta = next
      end do
      momentum = momentum * (1.0_wp + power_m * change)
      if (flux_given) then
        call heat_integral(zeta, level%to_h, level%log_h, heat, power_h)
      else
        heat = heat * (1.0_wp + power_h * change)
        speed = speed * (1.0_wp - 0.5_wp * gust_power * (power_m + power_h) * change)
      end if
    end associate
  end subroutine solve_unstable

  !> Solves s = wind^2 + (calm^2 s)^(1/3) for s = speed^2 by one Newton step, to 0.1 % of the speed.
  pure subroutine add_gusts(wind_squared, calm, speed, power)
    real(wp), intent(in) :: wind_squared(batch)
    real(wp), intent(in) :: calm(batch)   !< m2/s2, the solution without wind
    real(wp), intent(out) :: speed(batch), power(batch)
    real(wp), dimension(batch) :: guess, gusts, per_slope

    guess = max(wind_squared + calm, 1.0e-30_wp)
    gusts = two_thirds_power(calm * sqrt(guess))
    per_slope = 1.0_wp / (guess - third * gusts)
    speed = sqrt(max(guess + (gusts - calm) * guess * per_slope, lowest_speed**2))
    power = merge(2.0_wp * third * gusts * per_slope, 0.0_wp, speed > lowest_speed)
  end subroutine add_gusts

  !> To 1e-9, by Newton's method for x^(-1/3). A third of the exponent bits is a first guess within 4 %.
  pure function two_thirds_power(x) result(y)
    real(wp), intent(in) :: x(batch)
    integer(int32), parameter :: bias = int(z"54A2FA8C", int32)
    real(wp) :: y(batch), root
    integer :: i

    do i = 1, batch
      root = transfer(bias - transfer(real(max(x(i), 1.0e-30_wp), real32), bias) / 3, 1.0_real32)
      root = root * (4.0_wp - x(i) * root**3) * third
      root = root * (4.0_wp - x(i) * root**3) * third
      root = root * (4.0_wp - x(i) * root**3) * third
      y(i) = x(i) * root
    end do
  end function two_thirds_power

  !> ln(z / z0) - psi_m(z / L) + psi_m(z0 / L) for lowest_zeta <= zeta <= 0. M-SYS eq. 3.12 lacks the last
  !> term, and so changes sign where z0 is not small. With x = 1 / phi_m, psi_m has the nearly constant slope
  !> 4 x^2 / ((1 + x) (1 + x^2)); Gauss's rule integrates it to 1e-4, in a fifth of the closed form's time.
  pure subroutine momentum_integral(zeta, to_m, log_m, integral, power)
    real(wp), dimension(batch), intent(in) :: zeta, to_m, log_m
    real(wp), dimension(batch), intent(out) :: integral, power
    real(wp), parameter :: node = 0.5_wp * sqrt(0.6_wp)
    real(wp) :: x, x0, a, b, c, below_a, below_b, below_c
    integer :: i

    do i = 1, batch
      x = sqrt(sqrt(1.0_wp - unstable_slope * zeta(i)))
      x0 = sqrt(sqrt(1.0_wp - unstable_slope * zeta(i) * to_m(i)))
      b = 0.5_wp * (x + x0)
      a = b - node * (x - x0)
      c = b + node * (x - x0)
      below_a = (1.0_wp + a) * (1.0_wp + a * a)
      below_b = (1.0_wp + b) * (1.0_wp + b * b)
      below_c = (1.0_wp + c) * (1.0_wp + c * c)
      integral(i) = log_m(i) - (4.0_wp / 18.0_wp) * (x - x0) / (below_a * below_b * below_c) &
                    * (5.0_wp * below_b * (a * a * below_c + c * c * below_a) + 8.0_wp * b * b * below_a * below_c)
      power(i) = (x0 - x) / (x * x0 * integral(i))
    end do
  end subroutine momentum_integral

  !> The same with psi_h, whose difference is 4 artanh(t); here is its continued fraction, to 2e-4.
  pure subroutine heat_integral(zeta, to_h, log_h, integral, power)
    real(wp), dimension(batch), intent(in) :: zeta, to_h, log_h
    real(wp), dimension(batch), intent(out) :: integral, power
    real(wp) :: y, y0, t
    integer :: i

    do i = 1, batch
      y = sqrt(1.0_wp - unstable_slope * zeta(i))
      y0 = sqrt(1.0_wp - unstable_slope * zeta(i) * to_h(i))
      t = (y - y0) / (2.0_wp + y + y0)
      integral(i) = log_h(i) - 4.0_wp * t * (105.0_wp - 55.0_wp * t**2) / (105.0_wp - t**2 * (90.0_wp - 9.0_wp * t**2))
      power(i) = (y0 - y) / (y * y0 * integral(i))
    end do
  end subroutine heat_integral

  pure function scalar_integral(zeta, to_h) result(integral)
    real(wp), intent(in) :: zeta(batch), to_h(batch)
    real(wp) :: integral(batch), power(batch)

    call heat_integral(min(zeta, 0.0_wp), to_h, -log(to_h), integral, power)
    integral = integral + stable_slope * (1.0_wp - to_h) * max(zeta, 0.0_wp)
  end function scalar_integral

  include "bluff_resistance.inc"
end module msys_surface_exchange
