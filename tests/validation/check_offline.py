"""Off-line transport: uniform mixing ratios, budgets, and the approach to the on-line plume."""

import tempfile
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray
from figures import Figure, reference_data, save_plot
from matplotlib import colors
from matplotlib.figure import Figure as Picture
from mpi_runs import MPIEXEC, launch

import msys

HOURS, FINEST = 4, 450.0  # s
INTERVALS = (7200.0, 3600.0, 1800.0, 900.0, FINEST)
TOWN = {
    "tracers": ("plume", "uniform"),
    "background": (0.0, 1e-9),
    "area_species": "plume",
    "area_rate": 1e-8,
    "area_x": (-6e3, 0.0),
    "area_y": (-4e3, 2e3),
    "area_depth": 100.0,
    "velocity_species": "plume",
    "deposition_velocity": 0.005,
}


def misfit(budget):
    """As a share of the largest term."""
    return abs(budget.residual) / max(abs(value) for name, value in vars(budget).items() if name != "units")


def follow_uniform(simulation):
    """Runs it, and returns the largest departure after each step."""
    errors = []
    simulation.add_callback(
        lambda own: errors.append((own.time, np.abs(own.chemistry.tracers["uniform"] / 1e-9 - 1).max()))
    )
    simulation.run()
    return np.array(errors)


def sea_breeze(folder):
    """A breeze sets in against an offshore wind, carries a town's plume inland, and meets a hill."""
    grid = msys.Grid(
        nx1=22, nx2=12, nx3=12, dx=1500.0, dy=1500.0, dz=40.0, top=4000.0, latitude=50.0, longitude=0.0,
        terrain_shape="gaussian_hill", terrain_height=200.0, terrain_width=3000.0,
    )  # fmt: skip
    air = msys.Atmosphere(
        grid, msys.Boundary(nuvwx2=(0, 0)), start=datetime(2020, 6, 21, 8), ug=-2.0, vg=1.0, dtheta_dz=0.005,
        closure="luepkes_schluenzen", cover_classes="grassland", sea_side="west", coastline=-9e3,
        water_temperature=286.0, diastrophism_steps=50,
    )  # fmt: skip
    simulation = msys.Simulation(
        air, msys.Chemistry(air, **TOWN), output=folder, duration=HOURS * 3600.0, interval=FINEST
    )
    simulation.run()
    return xarray.load_dataset(folder / "output.nc", engine="netcdf4", decode_cf=False)


def off_line(records, folder, interval, **keys):
    if not (path := folder / f"every_{interval:g}.nc").exists():
        records.isel(time=slice(None, None, round(interval / FINEST))).to_netcdf(path, engine="netcdf4")
    stored = msys.StoredMeteorology(path, **keys)
    return msys.Simulation(stored, msys.Chemistry(stored, **TOWN), duration=HOURS * 3600.0)


def from_output(panels):
    with tempfile.TemporaryDirectory() as name:
        records = sea_breeze(folder := Path(name))
        own = {interval: off_line(records, folder, interval) for interval in INTERVALS}
        bott = {
            interval: off_line(records, folder, interval, advection="bott")
            for interval in (3600.0, 1800.0, FINEST)
        }
        errors = map(
            follow_uniform,
            (bott[3600.0], off_line(records, folder, 3600.0, advection="bott", mass_correction=False)),
        )
        yield from uniform("hourly output", *errors, panels["a"], 3600.0, "hours")
        departure = follow_uniform(own[3600.0])[:, 1].max()
        yield Figure("Uniform mixing ratio with the stored run's scheme", departure, "0", 0, 1e-10)
        for run in (*own.values(), *bott.values()):
            run.run()
        yield from on_four_ranks(folder)
    worst = max(misfit(run.chemistry.budget("plume")) for run in (*own.values(), *bott.values()))
    yield Figure("Budget of the plume, worst of all intervals", worst, "0", 0, 1e-9)

    mass, online = own[FINEST].model._meteorology.air_mass(), records.plume.values[-1]
    own, bott = ({key: run.chemistry.tracers["plume"] for key, run in runs.items()} for runs in (own, bott))
    for label, plumes, reference in (
        ("Stored run's scheme, from the on-line plume", own, online),
        ("Bott, from the on-line plume", bott, online),
        (
            f"Bott, from its own at {FINEST:g} s",
            {key: bott[key] for key in bott if key != FINEST},
            bott[FINEST],
        ),
    ):
        errors = [
            (np.abs(plume - reference) * mass).sum() / (reference * mass).sum() for plume in plumes.values()
        ]
        for interval, error, before in zip(plumes, errors, [np.inf, *errors], strict=False):
            yield Figure(f"{label}: output every {interval:g} s", error, "less than the last", 0, before)
        panels["c"].loglog(list(plumes), errors, "o-", label=label)
    panels["c"].set(xlabel="interval of the output (s)", ylabel="distance between the plumes")
    panels["c"].set_xticks(INTERVALS, [f"{interval:g}" for interval in INTERVALS])
    panels["c"].set_xticks([], minor=True)
    panels["c"].legend(fontsize=8)
    columns = [(plume * mass).sum(axis=0) / 1500.0**2 * 1e6 for plume in (online, own[FINEST], bott[FINEST])]
    titles = ("On line", f"Stored run's scheme, every {FINEST:g} s", f"Bott, every {FINEST:g} s")
    for key, column, title in zip("def", columns, titles, strict=True):
        x, y, scale = records.x / 1e3, records.y / 1e3, colors.Normalize(0, columns[0].max())
        shading = panels[key].pcolormesh(x, y, column, norm=scale, cmap="YlOrRd")
        panels[key].contour(x, y, records.surface_altitude, [50, 150], colors="k", linewidths=0.5)
        panels[key].set(title=title, xlabel="x (km)", ylabel="y (km)", aspect="equal")
    panels["f"].figure.colorbar(shading, ax=panels["f"], label="mg/m²")


def on_four_ranks(folder):
    """Each run begins on four ranks and is resumed on one."""
    if not MPIEXEC:
        return
    (local := folder / "local.nml").write_text(
        "&run model = 'mectm' / &offline meteorology_files = 'output.nc', inflow = 'background' /\n"
        "&chemistry tracers = 'tracer', background = 1e-9, source_rate = 1., source_x = -1., source_y = -1. /"
    )
    polar = {"offline.resolution": (9.0, 6.0), "offline.sigma": (1, 0.95, 0.5, 0), "offline.dt_max": 1e4}
    cases = {
        "bott": (str(local), {"offline.advection": "bott"}, 300.0),
        "own": (str(local), {}, 300.0),
        "globe": ("offline_transport", polar | {"chemistry.source_latitude": 88.0}, 14400.0),
    }
    script = (
        f"import msys\nfor name, (case, keys, time) in {cases!r}.items():\n"
        "    msys.Simulation.from_namelist(case, keys | {'run.duration': time}, output=name).run()"
    )
    launch(4, script, folder=folder).check_returncode()
    differing = 0
    for name, (case, keys, time) in cases.items():
        ends = []
        for how in ({}, {"output": folder / name, "resume": True}):
            run = msys.Simulation.from_namelist(case, keys | {"run.duration": 1.5 * time}, **how)
            run.run()
            ends.append(run.chemistry.tracers["tracer"])
        differing += np.count_nonzero(ends[0] != ends[1])
    yield Figure("Cells that differ between four ranks and one", differing, "0", 0, 0)


def uniform(where, corrected, uncorrected, axes, unit, label):
    yield Figure(f"Uniform mixing ratio through {where}", corrected[:, 1].max(), "0", 0, 1e-10)
    yield Figure("The same without the correction", uncorrected[:, 1].max(), "for comparison", 1e-3, np.inf)
    for errors, name in ((uncorrected, "without the correction"), (corrected, "with it")):
        axes.semilogy(errors[:, 0] / unit, errors[:, 1], label=name)
    axes.set(title=where[0].upper() + where[1:], xlabel=label, ylabel="largest departure from uniform")
    axes.legend()


def from_analyses(panels):
    keys = {"offline.meteorology_files": reference_data() / "analyses_global" / "grads_model_198701.nc"}
    bare = {"offline.mass_correction": False, "offline.dt_max": 3600.0}
    with warnings.catch_warnings(action="ignore", category=msys.InputWarning):
        runs = [msys.Simulation.from_namelist("offline_transport", keys | more) for more in ({}, bare)]
        region = {
            "offline.longitudes": (-20, 40),
            "offline.latitudes": (30, 70),
            "kinetics.mechanism": "radm2",
        }
        region |= {"run.duration": 86400.0, "offline.sigma": (1, 0.98, 0.93, 0.85, 0.7, 0.4, 0)}
        region |= {f"chemistry.source_{key}": 50.0 for key in ("latitude", "height", "rate")}
        region |= {"chemistry.source_tracer": ("SO2", "NOx"), "chemistry.source_longitude": 10.0}
        region |= {"chemistry.background_species": ("O3", "CO"), "chemistry.background_ppb": (35.0, 120.0)}
        europe = msys.Simulation.from_namelist(
            "offline_transport", keys | region | {"chemistry.inert_species": None}
        )
    yield from uniform("five daily analyses", *map(follow_uniform, runs), panels["b"], 86400.0, "days")
    budget = runs[0].chemistry.budget("SO2")
    shares = f"0; {budget.dry / budget.emitted:.0%} dry, {budget.wet / budget.emitted:.0%} wet"
    yield Figure("Budget of SO2 on the globe", misfit(budget), shares, 0, 1e-9)
    europe.run()
    budgets = map(europe.chemistry.budget, europe.chemistry.species)
    worst = max(misfit(budget) for budget in budgets if budget.initial + budget.emitted + budget.produced)
    yield Figure("Worst budget of RADM2 through a day over Europe", worst, "0", 0, 1e-9)


def check():
    picture = Picture(figsize=(14, 7), layout="constrained")
    panels = picture.subplot_mosaic("abc;def", height_ratios=(1.3, 1))
    yield from from_output(panels)
    yield from from_analyses(panels)
    save_plot(picture, "offline")
