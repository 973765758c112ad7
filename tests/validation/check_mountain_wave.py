"""The linear hydrostatic wave over an Agnesi ridge (Queney 1948)."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot

import msys

WIND, FREQUENCY, HEIGHT = 20.0, 0.02, 1.0


def flux_ratio(simulation):
    """Momentum flux over its theoretical value, at each level."""
    state, air = simulation.to_xarray().isel(time=0, y=0), simulation.atmosphere
    u = state.u - WIND
    flux = (state.rho0 * u * state.w).sum("x").values * air.grid.dx[0]
    at_ground = 1e5 / (287.05 * 250)
    return state, flux / (-np.pi / 4 * at_ground * WIND * FREQUENCY * HEIGHT**2)


def check():
    simulation = msys.Simulation.from_namelist("mountain_wave")
    simulation.run()
    state, ratio = flux_ratio(simulation)
    wavelength = 2 * np.pi * WIND / FREQUENCY

    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), sharey=True, width_ratios=(3, 1))
    w = state.w.values * 1e3
    colours = left.pcolormesh(state.x / 1e3, state.z / 1e3, w, cmap="RdBu_r", vmin=-2.5, vmax=2.5)
    figure.colorbar(colours, label="w (mm/s)")
    left.set(xlabel="x (km)", ylabel="z (km)", title="Mountain wave")
    right.plot(ratio, state.z / 1e3)
    right.axvline(1, color="k", lw=0.5)
    right.axhline(wavelength / 1e3, color="k", ls=":")
    right.set(xlabel="momentum flux / theory")
    save_plot(figure, "mountain_wave")

    within = ratio[state.z <= wavelength]
    yield Figure(
        "Momentum flux / theory, lowest in one wavelength", within.min(), "1, linear theory", 0.9, 1.1
    )
    yield Figure(
        "Momentum flux / theory, highest in one wavelength", within.max(), "1, linear theory", 0.9, 1.1
    )
