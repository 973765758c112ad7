"""The wakes of the Nibe B and Nordtank 500 turbines at hub height (van der Laan et al. 2015)."""

from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, reference_data, save_plot
from scipy.interpolate import RegularGridInterpolator

import msys

TOWER_X = -120.0  # m, three diameters from the inflow side
UNIT = 40.0  # m, of the distances in the files' names
TKE_PER_STRESS = 5.5  # e / u*^2 in the neutral surface layer (Panofsky and Dutton 1984)
TOLERANCE = 0.12


class Site(NamedTuple):
    speed: float
    thrust_coefficient: float
    diameter: float
    hub: float
    intensity: float  # sqrt(2 e / 3) / U
    distances: tuple[float, ...]
    column: int  # of U / U0 in the measurements


SITES = {
    "Nibe": Site(8.5, 0.89, 40.0, 45.0, 0.08, (2.5, 4, 7.5), 1),
    "Nordtank-500": Site(7.45, 0.70, 41.0, 36.0, 0.112, (3, 4, 5), 2),
}


def wake(site, cell=5.0, **keys):
    """U / U0 as a function of (y, x from the tower). z0 is the one that gives the measured turbulence."""
    z0 = site.hub * np.exp(-0.4 * np.sqrt(2 / 3 * TKE_PER_STRESS) / site.intensity)
    grid = msys.Grid(
        nx1=round(300 / cell), dx=1.6 * cell, nx2=round(100 / cell) + 14, nx2_core=round(100 / cell), dy=cell,
        horizontal_growth=1.25 + 0.05 * (cell < 5), nx3=round(75 / cell) + 10,
        dz=[cell] * round(75 / cell) + list(np.geomspace(1.2 * cell, 40.0, 10)),
    )  # fmt: skip
    air = msys.Atmosphere(
        grid, model="mitras", inflow_speed=site.speed, inflow_height=site.hub, z0=z0, turbine_x=TOWER_X,
        turbine_hub_height=site.hub, turbine_diameter=site.diameter,
        curve_thrust_coefficient=site.thrust_coefficient, **keys,
    )  # fmt: skip
    simulation = msys.Simulation(air, duration=600.0, until_steady=True)
    simulation.run()
    state = simulation.to_xarray().squeeze()
    speed = np.hypot(state.u, state.v).interp(z=site.hub).values
    return RegularGridInterpolator((grid.y, grid.x - TOWER_X), speed / site.speed, bounds_error=False), state


def check():
    folder = reference_data() / "turbine_wake"
    figure, axes = plt.subplots(2, 3, figsize=(11, 6), sharex=True, sharey=True, layout="constrained")
    angles = np.linspace(-30, 30, 61)
    for (name, site), row in zip(SITES.items(), axes, strict=True):
        runs = {"k-ε-fP": wake(site)[0], "k-ε": wake(site, wake_limiter=False)[0]}
        for distance, axis in zip(site.distances, row, strict=True):
            file = str(folder / f"{name}_{{}}_{distance:g}D.dat".replace(".5", "p5"))
            measured = np.loadtxt(file.format("data"))[:, [0, site.column]]
            axis.plot(*measured.T, "k.", label="measured")
            axis.plot(*np.loadtxt(file.format("LES"))[:, :2].T, color="0.6", label="LES of DTU")
            # Masts stand on a circle; the lidar scans a plane.
            reach = distance * UNIT / (1.0 if name == "Nibe" else np.cos(np.radians(angles)))
            arc = np.column_stack([reach * np.sin(np.radians(angles)), reach * np.cos(np.radians(angles))])
            for label, speed in runs.items():
                axis.plot(angles, speed(arc), label=label)
            axis.set(title=f"{name}, {distance:g} D", xlim=(-30, 30), ylim=(0.4, 1.12))
            if distance >= 4:
                centre, plain = np.interp(0, *measured.T), float(runs["k-ε"]((0, distance * UNIT)))
                yield Figure(
                    f"{name}: U/U0 on the axis at {distance:g} D (plain k-ε: {plain:.2f})",
                    float(runs["k-ε-fP"]((0, distance * UNIT))),
                    f"{centre:.2f}, measured",
                    centre - TOLERANCE,
                    centre + TOLERANCE,
                )
    axes[0, 2].legend()
    figure.supxlabel("angle from the wake's axis (degrees)")
    figure.supylabel("U / U0")
    save_plot(figure, "turbine_wake")
