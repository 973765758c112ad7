"""The cyclone benchmark of Mehlmann et al. (2021) at 4 km."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from ice_theory import yield_function
from matplotlib.colors import LogNorm
from scipy import ndimage

import msys


def check():
    simulation, residuals = msys.Simulation.from_namelist("ice_cyclone"), []
    volume = simulation.to_xarray().ice_volume.item()
    simulation.add_callback(lambda run: residuals.append(run.sea_ice.residual))
    simulation.run()
    state = simulation.to_xarray().squeeze()
    _draw(state)
    yield Figure("change of volume, relative", state.ice_volume.item() / volume - 1, "0", -1e-11, 1e-11)
    yield Figure("largest residual of any step", max(residuals), "the tolerance", 0, 1e-4)
    yield Figure(
        "largest value of the yield function", float(yield_function(state).max()), "1", 0.99, 1 + 1e-12
    )
    yield Figure(
        "fracture lines longer than 40 km", _count_lines(state.ice_shear.values), "several", 3, np.inf
    )


def _count_lines(shear):
    """Connected ridges of the shear, a fifth above their surroundings and three cells from the walls"""
    logarithm = np.log(shear + 3e-8)
    ridges = (logarithm - ndimage.median_filter(logarithm, 9) > np.log(1.2))[3:-3, 3:-3]
    boxes = ndimage.find_objects(ndimage.label(ridges, np.ones((3, 3)))[0])
    return sum(np.hypot(*(side.stop - side.start for side in box)) > 10 for box in boxes)


def _draw(state):
    figure, axes = plt.subplots(1, 3, figsize=(15, 4.4), layout="constrained")
    place = state.x / 1e3, state.y / 1e3
    shear = axes[0].pcolormesh(*place, state.ice_shear, norm=LogNorm(1e-7, 1e-5, clip=True), cmap="magma")
    figure.colorbar(shear, label="shear (1/s)")
    cover = axes[1].pcolormesh(*place, state.ice_concentration, vmin=0.9, vmax=1, cmap="Blues_r")
    figure.colorbar(cover, label="concentration")
    for panel in axes[:2]:
        panel.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    turn = np.linspace(0, np.pi)
    axes[2].plot((np.cos(turn) - 1) / 2, np.sin(turn) / 4, "k", lw=0.8)
    stresses = (state[name] / state.ice_strength for name in ("ice_normal_stress", "ice_shear_stress"))
    axes[2].plot(*(stress.values.ravel() for stress in stresses), ".", ms=1)
    axes[2].set(xlabel="normal stress / strength", ylabel="shear stress / strength")
    save_plot(figure, "ice_cyclone")
