"""An Ekman layer under a closure of one's own, beside the built-in mixing length."""

import numpy as np

import msys


def blackadar(state):
    """K = l^2 S sqrt(1 - 5 Ri), with a length that tends to 30 m. Scalars mix a little faster."""
    length = 1 / (1 / (0.4 * state.height) + 1 / 30.0)
    k = length**2 * np.sqrt(np.maximum(state.shear_squared - 5 * state.n_squared, 0))
    return k, k / 0.8


grid = msys.Grid(nx1=1, nx2=1, nx3=30, dz=40.0)
for name, closure in (("own", blackadar), ("built-in", "mixing_length")):
    air = msys.Atmosphere(grid, ug=10.0, dtheta_dz=0.0, heat_flux=0.0, closure=closure, spin_up=False)
    simulation = msys.Simulation(air, duration=6 * 3600.0)
    simulation.run()
    state = simulation.to_xarray().squeeze()
    angle = np.degrees(np.arctan2(state.v[0], state.u[0]))
    print(f"{name}: u* {state.friction_velocity:.2f} m/s, surface wind turned by {angle:.0f} degrees")
