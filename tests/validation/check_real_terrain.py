"""An hour with default settings over two real elevation models."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, reference_data, save_plot
from references import divergence_of

import msys

CASES = {"big_butte_small": {"nx1": 60, "nx2": 60, "dx": 120}, "zion_srtm": {"nx1": 80, "nx2": 80, "dx": 300}}


def shortest_waves(field):
    """The share of the variance along x and y at wavelengths under 2.5 cells; white noise has 0.2."""
    shares = []
    for axis in (1, 2):
        lines = np.moveaxis(field, axis, -1)
        power = abs(np.fft.rfft((lines - lines.mean(-1, keepdims=True)) * np.hanning(lines.shape[-1]))) ** 2
        shares.append(power[..., np.fft.rfftfreq(lines.shape[-1]) > 0.4].sum() / power.sum())
    return max(shares)


def draw(axes, air, name):
    grid, row = air.grid, air.grid.nx2 // 2
    speed = np.hypot(air.u[0, :, 1:] + air.u[0, :, :-1], air.v[0, 1:] + air.v[0, :-1]) / 2
    plt.colorbar(axes[0].pcolormesh(grid.x / 1e3, grid.y / 1e3, speed), label="lowest wind (m/s)")
    axes[0].contour(grid.x / 1e3, grid.y / 1e3, grid.surface_altitude, 6, colors="k", linewidths=0.3)
    axes[0].set(title=name, xlabel="x (km)", ylabel="y (km)", aspect="equal")
    x, z = np.broadcast_arrays(grid.x / 1e3, grid.altitude[:, row] / 1e3)
    w = (air.w[1:, row] + air.w[:-1, row]) / 2
    plt.colorbar(
        axes[1].pcolormesh(x, z, w, shading="gouraud", cmap="RdBu_r", norm=plt.Normalize(-3, 3)),
        label="w (m/s)",
    )
    axes[1].contour(x, z, air.theta[:, row], 30, colors="k", linewidths=0.4)
    axes[1].set(title="w and theta along y = 0", xlabel="x (km)", ylabel="altitude (km)")


def check():
    figure, rows = plt.subplots(2, 2, figsize=(12, 9), width_ratios=(1, 1.3), layout="constrained")
    for axes, (name, keys) in zip(rows, CASES.items(), strict=True):
        air = msys.Atmosphere(
            msys.Grid(terrain_file=reference_data() / "terrain" / f"{name}.tif", **keys), ug=8, vg=3
        )
        dt = air.step()
        first = abs(divergence_of(air)).max() * dt
        while air.time < 3600:
            dt = air.step()
        worst = max(first, abs(divergence_of(air)).max() * dt)
        yield Figure(f"{name}: divergence times the step", worst, "0; pressure_tolerance", 0, 1e-4)
        yield Figure(
            f"{name}: variance of w in the shortest waves", shortest_waves(air.w), "0.2 for noise", 0, 0.02
        )
        draw(axes, air, name)
    save_plot(figure, "real_terrain")
