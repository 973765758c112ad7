!> The temperature of walls and roofs from their energy budget (M-SYS section 5.2).
module msys_facade
  use msys_constants, only: wp, stefan_boltzmann
  implicit none (type, external)
  private
  public :: step_facades

  ! Columns of `fixed`
  integer, parameter :: albedo = 1, emissivity = 2
  integer, parameter :: capacity = 3      !< J/(m2 K), c_wall D
  integer, parameter :: conductance = 4   !< W/(m2 K), C of eq. 5.9
  integer, parameter :: sky_view = 5, ground_view = 6, exner = 7
  integer, parameter :: to_watts = 8      !< rho cp
  ! Columns of `terms`, in W/m2
  integer, parameter :: absorbed = 1, net_longwave = 2, sensible = 3, conducted = 4, stored = 5

contains

  !> M-SYS eq. 5.12. The sensible heat is what the air has got in this step, so no energy is lost.
  !> What a face sees besides sky and ground radiates at the temperature of the air before it.
  subroutine step_facades(cells, slots, fixed, sunlit, heat_flux, theta, beam, diffuse, longwave, ground_light, &
                          ground_albedo, ground_temperature, sky_share, room, dt, store, temperature, terms, &
                          n, points, plane, places)
    integer, intent(in) :: n, points, plane, places
    integer, intent(in) :: cells(n), slots(n)   !< offsets into a field, and into `store`
    real(wp), intent(in) :: fixed(n, 8), sunlit(n)
    real(wp), intent(in) :: heat_flux(n)        !< K m/s, into the air
    real(wp), intent(in) :: theta(0:points-1)
    real(wp), intent(in), dimension(0:plane-1) :: beam, diffuse, longwave   !< W/m2, from the open sky
    real(wp), intent(in), dimension(0:plane-1) :: ground_light, ground_albedo, ground_temperature
    real(wp), intent(in) :: sky_share   !< of the air's sigma T^4; replaces `longwave` unless negative
    real(wp), intent(in) :: room, dt
    real(wp), intent(inout) :: store(0:places-1), temperature(n), terms(n, 5)
    real(wp) :: old, from_air, incoming, emission_slope, change
    integer :: m, c

    !$omp parallel do private(c, old, from_air, incoming, emission_slope, change) if (n > 4000)
    do m = 1, n
      c = modulo(cells(m), plane)
      old = store(slots(m))
      terms(m, absorbed) = (1.0_wp - fixed(m, albedo)) * (beam(c) * sunlit(m) + diffuse(c) * fixed(m, sky_view) &
                                                          + ground_albedo(c) * ground_light(c) * fixed(m, ground_view))
      from_air = stefan_boltzmann * (theta(cells(m)) * fixed(m, exner))**4
      incoming = fixed(m, sky_view) * merge(longwave(c), sky_share * from_air, sky_share < 0.0_wp) &
                 + fixed(m, ground_view) * stefan_boltzmann * ground_temperature(c)**4 &
                 + (1.0_wp - fixed(m, sky_view) - fixed(m, ground_view)) * from_air
      terms(m, net_longwave) = fixed(m, emissivity) * (incoming - stefan_boltzmann * old**4)
      terms(m, sensible) = fixed(m, to_watts) * heat_flux(m)
      terms(m, conducted) = fixed(m, conductance) * (old - room)
      emission_slope = 4.0_wp * fixed(m, emissivity) * stefan_boltzmann * old**3
      ! W/m2 into the slab, with emission and conduction at the new temperature
      terms(m, stored) = (terms(m, absorbed) + terms(m, net_longwave) - terms(m, sensible) - terms(m, conducted)) &
                         / (1.0_wp + dt * (emission_slope + fixed(m, conductance)) / fixed(m, capacity))
      change = dt * terms(m, stored) / fixed(m, capacity)
      terms(m, net_longwave) = terms(m, net_longwave) - emission_slope * change
      terms(m, conducted) = terms(m, conducted) + fixed(m, conductance) * change
      temperature(m) = old + change
      store(slots(m)) = temperature(m)
    end do
  end subroutine step_facades
end module msys_facade
