"""Askervein run TU03-B (Taylor and Teunissen 1985): neutral flow from 210 degrees over a 116 m hill."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, reference_data, save_plot
from scipy.interpolate import RegularGridInterpolator

import msys

REFERENCE_SPEED = 8.9  # m/s at 10 m on the mast upwind
ROTATION = 60.0  # the x axis points downwind
HILL_TOP = np.array([-296.2, 276.2])  # in the frame of the masts
TOLERANCES = {"mixing_length": 0.15, "k_epsilon": 0.12}


def turned(east, north, degrees):
    turn = (east + 1j * north) * np.exp(1j * np.radians(degrees))
    return turn.real, turn.imag


def hill(folder):
    """Cells of 20 x 25 m around the hill top, in a domain of 3.6 x 3.9 km; 1.5 m layers at the ground."""
    keys = {
        "nx1": 78,
        "nx2": 52,
        "dx": 20,
        "dy": 25,
        "nx1_core": 40,
        "nx2_core": 14,
        "horizontal_growth": 1.12,
    }
    keys |= {"nx3": 28, "dz": 1.5, "top": 1000, "rotation": ROTATION}
    return msys.Grid(
        terrain_file=folder / "askervein.tif", terrain_crs="local", terrain_centre=HILL_TOP, **keys
    )


def speed_at_10_m(air):
    grid = air.grid
    speed = np.hypot(air.u[..., 1:] + air.u[..., :-1], air.v[:, 1:] + air.v[:, :-1]) / 2
    speed = np.hypot(speed, (air.w[1:] + air.w[:-1]) / 2)
    above = np.log(grid.altitude - grid.surface_altitude)
    columns = zip(above.reshape(grid.nx3, -1).T, speed.reshape(grid.nx3, -1).T, strict=True)
    return np.reshape([np.interp(np.log(10), *column) for column in columns], grid.shape[1:])


def mean_speed(grid, closure):
    """Over the last two of seven minutes, when the wake has formed."""
    east, north = turned(13.5, 0, ROTATION)
    keys = {"ug": east, "vg": north, "dtheta_dz": 0, "coriolis": False, "diastrophism_steps": 0}
    air = msys.Atmosphere(grid, closure=closure, z0=0.03, heat_flux=0, **keys)
    upwind, samples = speed_at_10_m(air)[:, 0].mean(), []
    for end in range(300, 421, 20):
        while air.time < end:
            air.step()
        samples.append(speed_at_10_m(air))
    return np.mean(samples, axis=0), upwind


def check():
    folder = reference_data() / "askervein"
    grid, line = hill(folder), np.loadtxt(folder / "tu03b" / "points.asc")[:10]
    x, y = turned(*(line[:, :2] - HILL_TOP).T, -ROTATION)
    measured, top = line[:, 2] / REFERENCE_SPEED - 1, np.abs(line[:, 3]).argmin()
    distance = np.linspace(-900, 450, 200)

    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4))
    left.plot(line[:, 3], measured, "ko", label="measured")
    figures = []
    for closure, tolerance in TOLERANCES.items():
        speed, upwind = mean_speed(grid, closure)
        speed_up = RegularGridInterpolator((grid.y, grid.x), speed / upwind - 1)
        left.plot(
            distance,
            speed_up((np.interp(distance, line[:, 3], y), np.interp(distance, line[:, 3], x))),
            label=closure,
        )
        found = speed_up((y, x))
        figures += [
            Figure(
                f"Hill-top speed-up, {closure}",
                found[top],
                "0.89, measured",
                0.89 - tolerance,
                0.89 + tolerance,
            ),
            Figure(
                f"Mean absolute error on line A, {closure}", np.abs(found - measured).mean(), "0", 0, 0.15
            ),
        ]
    left.set(xlabel="distance from the hill top along line A (m)", ylabel="speed-up at 10 m")
    left.legend()
    colours = right.pcolormesh(grid.x_face, grid.y_face, speed_up.values, cmap="RdBu_r", vmin=-1, vmax=1)
    right.contour(grid.x, grid.y, grid.surface_altitude, np.arange(20, 200, 20), colors="k", linewidths=0.4)
    right.set(xlabel="downwind (m)", ylabel="across (m)", title=closure, aspect="equal")
    figure.colorbar(colours, label="speed-up at 10 m")
    save_plot(figure, "askervein")
    yield from figures
