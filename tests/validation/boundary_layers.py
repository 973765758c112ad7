"""What the boundary-layer comparisons share."""

import os
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from figures import reference_data

import msys

RANS = ("dunst", "mixing_length", "troen_mahrt", "luepkes_schluenzen", "tke", "k_epsilon")
COLUMN = {"grid.nx1": 1, "grid.nx2": 1, "atmosphere.perturbation": 0.0}


def last_profiles(case, overrides):
    """The mean profiles of the last hour."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(les_coefficient|perturbation_depth): has no effect")
        simulation = msys.Simulation.from_namelist(case, overrides)
    simulation.run()
    return simulation.to_xarray("profiles").isel(time=-1)


def les_profiles(name, case, overrides, hours):
    """The same for a costly run. If MSYS_LES_RUNS names a folder, it is kept, continued and reused there."""
    with TemporaryDirectory() as temporary:
        folder = Path(os.environ.get("MSYS_LES_RUNS", temporary)) / name
        file = folder / "profiles.nc"
        if not file.exists() or xr.load_dataset(file).sizes["time"] < hours:
            overrides = overrides | {"output.checkpoint_interval": 1800.0}
            resume = (folder / "checkpoint.nc").exists()
            msys.Simulation.from_namelist(
                case, overrides, output=folder, resume=resume, overwrite=not resume
            ).run()
        return xr.load_dataset(file).isel(time=hours - 1)


def stable_layer(profiles):
    """Depth (where 5 % of the stress is left, over 0.95), u*, heat flux, and the jet's speed and height."""
    stress, speed = np.hypot(profiles.u_flux, profiles.v_flux).values, np.hypot(profiles.u, profiles.v).values
    above = np.argmax(stress < 0.05 * stress[0])
    depth = (
        np.interp(0.05 * stress[0], stress[[above, above - 1]], profiles.z_face[[above, above - 1]]) / 0.95
    )
    return (
        depth,
        stress[0] ** 0.5,
        float(profiles.theta_flux[0]),
        speed.max(),
        float(profiles.z[speed.argmax()]),
    )


def _gabls1_blocks(path):
    _, count, *rows = path.read_text().splitlines()
    values = np.array(" ".join(rows).split(), dtype=float).reshape(-1, int(count))
    return np.where(values < -9e6, np.nan, values)


def gabls1_axes(plt):
    """Panels that hold the eight groups' results at 3.125 m (Beare et al. 2006)."""
    figure, axes = plt.subplots(1, 4, figsize=(13, 4.5), sharey=True, layout="constrained")
    for n, path in enumerate(sorted((reference_data() / "gabls1").glob("*_A9_128.dat"))):
        z, u, v, theta = _gabls1_blocks(path)
        faces, *fluxes = _gabls1_blocks(path.with_name(path.name.replace("A9", "C9")))
        uw, vw, heat = (fluxes[first] + fluxes[first + 1] for first in (0, 2, 4))
        curves = (np.hypot(u, v), z), (theta, z), (np.hypot(uw, vw), faces), (1000 * heat, faces)
        for axis, curve in zip(axes, curves, strict=True):
            axis.plot(*curve, color="0.75", lw=1, label=None if n else "eight LES at 3.125 m")
    labels = "wind speed (m/s)", "potential temperature (K)", "stress (m²/s²)", "heat flux (mK m/s)"
    for axis, label in zip(axes, labels, strict=True):
        axis.set(xlabel=label, ylim=(0, 320))
    axes[0].set_ylabel("height (m)")
    axes[1].set_xlim(262.5, 267.5)
    return figure, axes


def draw_gabls1(axes, profiles, **style):
    axes[0].plot(np.hypot(profiles.u, profiles.v), profiles.z, **style)
    axes[1].plot(profiles.theta, profiles.z, **style)
    axes[2].plot(np.hypot(profiles.u_flux, profiles.v_flux), profiles.z_face, **style)
    axes[3].plot(1000 * profiles.theta_flux, profiles.z_face, **style)
    axes[0].legend(loc="upper left")
