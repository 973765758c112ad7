"""The lowest 50 m of neutral Ekman layers, against u* / kappa ln(z / z0)."""

import matplotlib.pyplot as plt
import numpy as np
from boundary_layers import RANS
from figures import Figure, save_plot

import msys

CASES = ((10.0, 0.1, 2.0), (5.0, 0.03, 5.0), (20.0, 0.5, 20.0))  # geostrophic wind, z0, lowest layer


def departure(closure, wind, z0, dz):
    grid = msys.Grid(nx1=1, nx2=1, nx3=45, dz=dz, top=3500.0)
    air = msys.Atmosphere(grid, ug=wind, dtheta_dz=0.0, z0=z0, heat_flux=0.0, closure=closure)
    simulation = msys.Simulation(air, duration=1800.0)
    simulation.run()
    state = simulation.to_xarray().squeeze()
    logarithmic = float(state.friction_velocity) / 0.4 * np.log(grid.z / z0)
    heights = np.append(grid.z[grid.z < 50], 50)
    return heights, 100 * np.interp(heights, grid.z, np.hypot(state.u, state.v) / logarithmic - 1)


def check():
    figure, axes = plt.subplots(1, len(CASES), figsize=(11, 3.5), sharey=True, layout="constrained")
    for closure in RANS:
        worst = 0.0
        for axis, case in zip(axes, CASES, strict=True):
            heights, percent = departure(closure, *case)
            worst = max(worst, np.abs(percent).max())
            if closure not in ("troen_mahrt", "luepkes_schluenzen"):  # these are mixing_length in neutral air
                axis.plot(percent, heights, ".-", label=closure)
            axis.set(xlim=(-5, 5), xlabel="departure of the wind speed (%)")
            axis.set_title("{:g} m/s, z0 = {:g} m, dz = {:g} m".format(*case))
        yield Figure(f"{closure}: largest departure (%)", worst, "0, the logarithmic law", 0, 5)
    axes[0].set_ylabel("height (m)")
    axes[0].legend()
    save_plot(figure, "log_profile")
