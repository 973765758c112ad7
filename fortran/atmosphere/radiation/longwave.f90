!> Two-stream long-wave radiation (M-SYS eqs. 3.77-3.85) in six spectral terms: four of water vapour,
!> the window from 8 to 13 micrometres, and the band of carbon dioxide.
module msys_longwave
  use msys_constants, only: wp, pi, stefan_boltzmann
  implicit none (type, external)
  private
  public :: longwave_columns, planck_bands

  integer, parameter :: terms = 6, window = 5, carbon_dioxide = 6
  integer, parameter :: band_of(terms) = [1, 1, 1, 1, 2, 3]
  !> Of each term in its band. M-SYS prints none for the vapour; these are tuned to a standard atmosphere.
  real(wp), parameter :: weight(terms) = [0.30_wp, 0.20_wp, 0.25_wp, 0.25_wp, 1.0_wp, 1.0_wp]
  real(wp), parameter :: vapour_absorption(4) = [42.85_wp, 6.053_wp, 0.855_wp, 0.1208_wp]   !< m2/kg
  real(wp), parameter :: liquid_absorption = 50.0_wp   !< m2/kg
  !> m2/kg of air. The band is opaque within tens of metres; a finite value keeps its exchange with the
  !> ground from landing in the lowest layer, however thin that is.
  real(wp), parameter :: air_absorption = 0.05_wp
  real(wp), parameter :: diffusivity = 1.66_wp, sea_level_pressure = 101325.0_wp

contains

  !> Black-body flux in the bands of vapour, window and carbon dioxide (eqs. 3.82, 3.83, 3.85).
  pure subroutine planck_bands(temperature, flux, n)
    integer, intent(in) :: n
    real(wp), intent(in) :: temperature(n)
    real(wp), intent(inout) :: flux(n, 3)   !< W/m2
    real(wp) :: t, colder
    integer :: i

    !$omp simd private(t, colder)
    do i = 1, n
      ! The polynomials fail below 200 K, so the bands keep their shares from there on.
      t = max(temperature(i), 200.0_wp)
      colder = min(temperature(i) * (1.0_wp / 200.0_wp), 1.0_wp)**4
      flux(i, 2) = colder * pi * (88.75_wp - 0.9706_wp * t * (1.0_wp - 0.002851_wp * t))
      flux(i, 3) = colder * pi * (10.63_wp - 0.1679_wp * t * (1.0_wp - 0.004025_wp * t))
      flux(i, 1) = stefan_boltzmann * temperature(i)**4 - flux(i, 2) - flux(i, 3)
    end do
  end subroutine planck_bands

  subroutine longwave_columns(mass, temperature, pressure, vapour, liquid, ground_temperature, emissivity, &
                              incoming, up, down, arriving, n, nz)
    integer, intent(in) :: n, nz
    real(wp), intent(in), dimension(n, nz) :: mass, temperature, pressure   !< kg/m2 of a layer, K, Pa
    real(wp), intent(in), dimension(n, nz) :: vapour, liquid                !< kg/kg
    real(wp), intent(in) :: ground_temperature(n), emissivity(n)
    real(wp), intent(in) :: incoming(n, 6)                   !< W/m2 of each term, down through the top
    real(wp), intent(inout) :: up(n, 0:nz), down(n, 0:nz)    !< W/m2 on the faces
    real(wp), intent(inout) :: arriving(n, 6)                !< W/m2 of each term, down at the ground
    real(wp) :: centre(n, 3, nz), face(n, 3, 0:nz), ground(n, 3), path(n, nz)
    real(wp) :: through(n, nz), emitted_up(n, nz), depth(n), flux(n), linear, own
    integer :: i, k, term, band

    do k = 1, nz
      call planck_bands(temperature(:, k), centre(:, :, k), n)
    end do
    call planck_bands(ground_temperature, ground, n)
    call interpolate_to_faces(n, nz, mass, centre, face)
    path = mass * max(vapour, 0.0_wp) * pressure * (1.0_wp / sea_level_pressure)

    up = 0.0_wp
    down = 0.0_wp
    do term = 1, terms
      band = band_of(term)
      flux = incoming(:, term)
      down(:, nz) = down(:, nz) + flux
      do k = nz, 1, -1
        select case (term)
        case (window)   ! eq. 3.81
          depth = 1.38_wp * path(:, k) * abs(vapour(:, k)) * exp(1800.0_wp / temperature(:, k) - 6.08_wp)
        case (carbon_dioxide)
          depth = air_absorption * mass(:, k)
        case default    ! eq. 3.84, without its factor of 1000
          depth = vapour_absorption(term) * path(:, k)
        end select
        depth = diffusivity * (depth + liquid_absorption * mass(:, k) * max(liquid(:, k), 0.0_wp))

        ! Eq. 3.79, with the source linear from the face of exit through the layer's own value, so that
        ! a thin layer emits at its own temperature. The sign of the last term of 3.79b is reversed.
        !$omp simd private(linear, own)
        do i = 1, n
          through(i, k) = exp(-min(depth(i), 50.0_wp))
          linear = merge((1.0_wp - through(i, k)) / max(depth(i), 1.0e-4_wp) - through(i, k), &
                         depth(i) * (0.5_wp - depth(i) * (1.0_wp / 3.0_wp)), depth(i) > 1.0e-4_wp)
          own = 2.0_wp * weight(term) * linear
          linear = weight(term) * (1.0_wp - through(i, k)) - own
          emitted_up(i, k) = own * centre(i, band, k) + linear * face(i, band, k)
          flux(i) = flux(i) * through(i, k) + own * centre(i, band, k) + linear * face(i, band, k-1)
          down(i, k-1) = down(i, k-1) + flux(i)
        end do
      end do
      arriving(:, term) = flux
      flux = emissivity * weight(term) * ground(:, band) + (1.0_wp - emissivity) * flux
      up(:, 0) = up(:, 0) + flux
      do k = 1, nz
        flux = flux * through(:, k) + emitted_up(:, k)
        up(:, k) = up(:, k) + flux
      end do
    end do
  end subroutine longwave_columns

  !> The outer faces continue the trend within, by a ratio so that they stay positive.
  pure subroutine interpolate_to_faces(n, nz, mass, centre, face)
    integer, intent(in) :: n, nz
    real(wp), intent(in) :: mass(n, nz), centre(n, 3, nz)
    real(wp), intent(out) :: face(n, 3, 0:nz)
    real(wp) :: upper(n)
    integer :: k, band

    do k = 1, nz - 1
      upper = mass(:, k) / (mass(:, k) + mass(:, k+1))
      do band = 1, 3
        face(:, band, k) = centre(:, band, k) + upper * (centre(:, band, k+1) - centre(:, band, k))
      end do
    end do
    face(:, :, 0) = centre(:, :, 1)**2 / face(:, :, 1)
    face(:, :, nz) = centre(:, :, nz)**2 / face(:, :, nz-1)
  end subroutine interpolate_to_faces
end module msys_longwave
