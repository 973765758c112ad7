"""The density current of Straka et al. (1993)."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot

import msys


def check():
    simulation = msys.Simulation.from_namelist("density_current")
    simulation.run()
    grid, excess = simulation.grid, simulation.atmosphere.theta[:, 0] - 300
    last = np.nonzero(excess[0] < -1)[0][-1]
    front = np.interp(-1, excess[0, last : last + 2], grid.x[last : last + 2])

    figure, axes = plt.subplots(figsize=(11, 3))
    colours = axes.contourf(grid.x / 1e3, grid.z / 1e3, excess, np.arange(-10.5, 0), cmap="Blues_r")
    figure.colorbar(colours, label="theta deviation (K)")
    axes.set(
        xlim=(0, 19.2), ylim=(0, 4.8), xlabel="x (km)", ylabel="z (km)", title="Density current at 900 s"
    )
    save_plot(figure, "density_current")

    yield Figure("Front at 900 s (km)", front / 1e3, "15.54, Straka et al.", 14.79, 16.29)
    yield Figure("Coldest theta deviation (K)", excess.min(), "-9.8, Straka et al.", -10.8, -8.8)
