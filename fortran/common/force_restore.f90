!> The soil of Deardorff (1978), for a batch of points. Fluxes are per area of sloping ground.
module msys_force_restore
  use msys_constants, only: wp, pi, water_density
  use msys_surface_layout, only: batch
  implicit none (type, external)
  private
  public :: warm_soil, wet_soil

  real(wp), parameter :: day = 86400.0_wp
  ! With M-SYS eq. 7.7, conductivity and diffusivity enter only as the thermal inertia. Per unit of it:
  real(wp), parameter, public :: skin_capacity = sqrt(day / (4.0_wp * pi))   !< J/(m2 K)
  real(wp), parameter :: deep_capacity = sqrt(365.0_wp * day)                !< J/(m2 K)
  real(wp), parameter :: restoring = 2.0_wp * pi / day                       !< 1/s

contains

  !> M-SYS eqs. 7.6 and 7.8. Heat that would take the skin past `warmest` melts ice instead.
  pure subroutine warm_soil(gain, inertia, warmest, dt, deep_follows, skin, deep, melt)
    real(wp), intent(in) :: gain(batch)   !< W/m2, from radiation and the air
    real(wp), intent(in) :: inertia(batch), warmest(batch), dt
    logical, intent(in) :: deep_follows
    real(wp), intent(inout) :: skin(batch), deep(batch)   !< K
    real(wp), intent(out) :: melt(batch)                  !< J/m2
    real(wp) :: per_inertia(batch), free(batch)

    per_inertia = 1.0_wp / inertia
    free = skin + dt / (1.0_wp + dt * restoring) &
                  * (gain * per_inertia * (1.0_wp / skin_capacity) - restoring * (skin - deep))
    skin = min(free, warmest)
    melt = (free - skin) * (1.0_wp + dt * restoring) * skin_capacity * inertia
    if (deep_follows) deep = deep + (dt * gain - melt) * per_inertia * (1.0_wp / deep_capacity)
  end subroutine warm_soil

  !> M-SYS eq. 7.11. Water beyond the capacity runs off. No water is made up at the dry end:
  !> evaporation falls with the wetness, and stops at 0.
  pure subroutine wet_soil(gain, capacity, dt, wetness, runoff)
    real(wp), intent(in) :: gain(batch)       !< kg/(m2 s), rain less evaporation
    real(wp), intent(in) :: capacity(batch)   !< m
    real(wp), intent(in) :: dt
    real(wp), intent(inout) :: wetness(batch)
    real(wp), intent(out) :: runoff(batch)    !< kg/m2

    wetness = wetness + dt * gain / (water_density * capacity)
    runoff = max(wetness - 1.0_wp, 0.0_wp) * water_density * capacity
    wetness = min(wetness, 1.0_wp)
  end subroutine wet_soil
end module msys_force_restore
