"""Project Prairie Grass (Barad 1958): SO2 from a source near the ground, integrated across the wind.

The integral obeys the equation of a slice. Its wind and temperature are the Monin-Obukhov profiles of each
run's u* and L. The model's surface layer and default closure make the exchange from these, and the air then
stands still in that state while the plume becomes steady.
"""

import csv
from datetime import datetime, timedelta

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, reference_data, save_plot

import msys

ARCS = np.array([50, 100, 200, 400, 800])
Z0, SAMPLER, THETA = 0.006, 1.5, 300.0
CENTRAL_TIME = timedelta(hours=-6)


def observations():
    """Each run's weather, its start in UTC, and Cy/Q in s/m2 on the arcs."""
    folder = reference_data() / "prairie_grass"
    table = np.loadtxt(folder / "PGrassOBSAnalysis.txt", skiprows=2)
    with (folder / "prairie_grass.csv").open() as file:
        for run in csv.DictReader(file):
            rows = table[table[:, 0] == int(run["exp"])]
            assert list(rows[:, 3]) == list(ARCS)
            yield run, datetime.strptime(f"19{rows[0, 1]:.0f}", "%Y%m%d%H%M") - CENTRAL_TIME, rows[:, 9]


def similarity(z, length):
    """Wind and theta in units of their scales over kappa, after Dyer (1974). The shear ends at z = 5 L."""
    if length > 0:
        z = np.minimum(z, 5 * length)
        return (np.log(z / Z0) + 5 * z / length,) * 2
    x = (1 - 16 * z / length) ** 0.25
    psi_m = np.log((1 + x) ** 2 * (1 + x**2) / 8) - 2 * np.arctan(x) + np.pi / 2
    return np.log(z / Z0) - psi_m, np.log(z / Z0) - 2 * np.log((1 + x**2) / 2)


def simulate(run, start, dx=10.0, levels=28):
    """Cy/Q on the arcs, of SO2 and of a tracer that does not deposit."""
    u_star, length = float(run["ustar"]), float(run["L"])
    top = np.clip(2 * length, 60, 150) if length > 0 else min(float(run["H"] or 500), 500)
    grid = msys.Grid(
        nx1=round(850 / dx), nx2=1, nx3=levels, dx=dx, dy=1.0, dz=0.3, top=top, latitude=42.5, longitude=-98.6
    )
    scale = u_star**2 * THETA / (0.4 * 9.81 * length)
    wind, theta = similarity(grid.z, length)
    air = msys.Atmosphere(
        grid,
        msys.Boundary(nuvwx1=(0, 0), nphi1_tracer=(15, 15), nphi3_tracer=(8, 1)),
        start=start,
        z0=Z0,
        heat_flux=-u_star * scale,
        t_surface=THETA,
        dtheta_dz=0.0,
        spin_up=False,
    )
    air.u = (u_star / 0.4 * wind)[:, None, None]
    air.theta += (scale / 0.4 * (theta - theta[0]))[:, None, None]
    air.step(0.01)

    source = grid.x[round(20 / dx)]
    names = ["SO2", "inert"]
    chemistry = msys.Chemistry(
        air, tracers=names, source_tracer=names, source_rate=1.0, source_x=source, source_height=0.46,
        source_start=-1e9, cover_names="land", cover_like="grassland",
    )  # fmt: skip
    mixing = air._model.transport.diffusion_rate(air._model.closure.exchange)
    dt = 0.9 / (air.u.max() / dx + 2 * mixing)

    def on_arcs():
        cells = [chemistry.tracers[name][:, 0] * air.rho0[:, 0] for name in names]
        along = [
            [np.interp(np.log(SAMPLER), np.log(grid.z), column) for column in field.T] for field in cells
        ]
        return np.array([np.interp(source + ARCS, grid.x, values) for values in along])

    before = np.zeros((2, ARCS.size))
    while True:
        for _ in range(round(40 / dt)):
            chemistry.step(dt)
        if (abs((now := on_arcs()) - before) < 0.005 * now).all():
            return now
        before = now


def scores(model, observed):
    ratio = model / observed
    bias = 2 * (observed.mean() - model.mean()) / (observed.mean() + model.mean())
    return 100 * np.mean((ratio >= 0.5) & (ratio <= 2)), bias


def check():
    runs = list(observations())
    observed = np.array([values for _, _, values in runs])
    model = np.array([simulate(run, start) for run, start, _ in runs])
    stable = np.array([float(run["L"]) > 0 for run, _, _ in runs])
    yield Figure("Runs", len(runs), "all with meteorology", 44, 44)
    figure, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
    for number, name in enumerate(("SO2", "Without deposition")):
        within, bias = scores(model[:, number], observed)
        yield Figure(f"{name}: arcs within a factor of two (%)", within, "Barad (1958)", 80, 100)
        yield Figure(f"{name}: fractional bias, positive if too low", bias, "0", -0.3, 0.3)
        axis, span = axes[number], np.array([3e-5, 0.5])
        for chosen, label in ((stable, "stable"), (~stable, "unstable")):
            axis.loglog(observed[chosen].ravel(), model[chosen, number].ravel(), ".", label=label)
        axis.plot(span, span[:, None] * [0.5, 1, 2], "k", linewidth=0.5)
        axis.set(title=name, xlabel="observed Cy/Q (s/m²)", ylabel="msys", xlim=span, ylim=span)
    for chosen, shift in ((stable, 0.96), (~stable, 1.04)):
        axes[2].loglog(shift * ARCS, (model[chosen, 0] / observed[chosen]).T, ".", color=f"C{int(shift > 1)}")
    axes[2].axhspan(0.5, 2, color="0.92", zorder=0)
    axes[2].set(title="SO2", xlabel="arc (m)", ylabel="msys / observed")
    axes[2].minorticks_off()
    axes[2].set_xticks(ARCS, map(str, ARCS))
    axes[2].set_yticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
    axes[0].legend()
    save_plot(figure, "prairie_grass")
