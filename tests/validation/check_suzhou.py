"""Real footprints as they come: a 500 m square of Suzhou to a steady state, and 15 buildings in Queens."""

import time
import warnings

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, reference_data, save_plot

import msys

SQUARE, MARGIN = 500.0, 100.0  # m: built up, and cleared on each side of that
LONGEST = 15 * 60.0  # s, on two cores


def district(spacing):
    """The cells grow by a fifth each across the margin, and upward from half the spacing to 300 m."""
    outer = spacing * 1.2 ** np.arange(1, 40)
    outer = outer[: np.searchsorted(np.cumsum(outer), MARGIN) + 1]
    dx = np.concatenate([outer[::-1], np.full(round(SQUARE / spacing), spacing), outer])
    return {
        "nx1": dx.size, "nx2": dx.size, "nx3": 32 if spacing < 6 else 24,
        "dx": dx, "dy": dx, "dz": spacing / 2, "top": 300.0,
        "buildings_file": reference_data() / "buildings" / "suzhou.geojson",
        "buildings_margin": outer.sum(),
    }  # fmt: skip


def simulate(grid, **keys):
    begin = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=msys.InputWarning):
        air = msys.Atmosphere(
            msys.Grid(**grid), model="mitras", inflow_speed=5.0, inflow_direction=250.0, z0=0.1
        )
    simulation = msys.Simulation(air, until_steady=True, duration=60.0, **keys)
    simulation.run()
    return simulation, time.perf_counter() - begin


def plot(simulations):
    figure, axes = plt.subplots(1, 2, figsize=(15, 7), layout="constrained")
    for axis, (name, simulation) in zip(axes, simulations.items(), strict=True):
        state, grid = simulation.to_xarray().isel(time=0, z=0), simulation.grid
        shown = axis.pcolormesh(grid.x_face, grid.y_face, np.hypot(state.u, state.v), vmin=0, vmax=4)
        axis.set(
            aspect=1, facecolor="0.8", xlabel="x (m)", ylabel="y (m)", title=f"{name}, {grid.z[0]:g} m up"
        )
    figure.colorbar(shown, ax=axes, label="wind speed (m/s)")
    save_plot(figure, "suzhou")


def check(spacing=4.0):
    queens = {"nx1": 80, "nx2": 70, "nx3": 20, "dx": 2.5, "dz": 1.5, "top": 60.0}
    small, _ = simulate(queens | {"buildings_file": reference_data() / "buildings" / "queens_osm.geojson"})
    yield Figure("Queens: steady", small.steady, f"after {small.steps} steps", 1, 1)
    large, seconds = simulate(district(spacing))
    yield Figure("Suzhou: steady", large.steady, f"after {large.steps} steps on {large.grid.shape}", 1, 1)
    yield Figure("Suzhou: seconds", seconds, f"on {msys.get_threads()} threads", 0, LONGEST)
    plot({"Suzhou": large, "Queens": small})
