"""The isentropic model on three sets of analyses, a rotating cone and the sulphur chain."""

import numpy as np
import xarray as xr
from figures import Figure, reference_data, save_plot
from isentropic_cases import DAY, chain_error, cone, imbalance
from matplotlib.figure import Figure as Picture

import msys

FILES = {
    "GrADS": "grads_model_198701.nc",
    "ERA5": "era5_tl31_19590102T00.nc",
    "GFS": "gfs.t12z.pgrbf120.2p5deg.grib2",
}
MIDDLE = [850.0, 700.0, 500.0]  # hPa


def check():
    yield Figure("Chain in a column, largest error", chain_error(), "analytic", 0, 1e-3)
    yield from rotating_cone()
    for name, file in FILES.items():
        yield from five_days(name, reference_data() / "analyses_global" / file)


def rotating_cone():
    picture, last = Picture(figsize=(14, 3.3), layout="constrained"), 1.0
    *panels, final = picture.subplots(1, 5)
    for axes, passes in zip(panels, (0, 1, 2, 5), strict=True):
        _, found, exact = cone(passes)
        error = np.linalg.norm(found - exact) / np.linalg.norm(exact)
        yield Figure(f"Cone, {passes} passes, relative rms error", error, "less than before", 0, last)
        last = error
        title = f"{passes} corrective passes: peak {found.max() / exact.max():.0%}"
        for where, values, text in ((axes, found, title), (final, exact, "Exact")):
            where.imshow(values[:26, 12:38], origin="lower", vmin=0, vmax=1, cmap="magma_r")
            where.set(title=text, xticks=[], yticks=[])
    save_plot(picture, "isentropic_cone")


def five_days(name, path):
    model, days, lowest = msys.Isentropic(analysis_files=path), [], 0.0
    for _ in range(5):
        days.append(model.meteorology())
        model.step(DAY)
        lowest = min(lowest, model._sulphur.burden.min(), model._sulphur.ledger.min())
    yield Figure(f"{name}: budget's imbalance", imbalance(model), "0", 0, 1e-10)
    yield Figure(f"{name}: lowest amount", lowest, "not negative", 0, np.inf)
    for species in ("SO2", "sulphate"):
        lifetime = model.budget()[f"{species}_lifetime"] / DAY
        yield Figure(f"{name}: lifetime of {species}, days", lifetime, "of the order of days", 0.5, 15)

    theta = np.array([day["theta"][1:4] for day in days])
    own = on_grid(temperature(name, path), model) * (1000 / np.array(MIDDLE)[:, None, None]) ** 0.2856
    errors = np.sqrt(np.nanmean((theta - own) ** 2, axis=(0, 2, 3)))
    for level, error in zip(MIDDLE, errors, strict=True):
        yield Figure(f"{name}: theta at {level:g} hPa, rms K", error, "the file's own", 0, 3)
    if name == "GrADS":
        yield from rain(model, np.array([day["precipitation"] for day in days]), xr.load_dataset(path).pr)


def rain(model, found, pr):
    north, own = model.latitude > 30, on_grid(pr, model)
    for what, pair in (("each day", (found, own)), ("the mean", (found.mean(axis=0), own.mean(axis=0)))):
        correlation = np.corrcoef(*(values[..., north].ravel() for values in pair))[0, 1]
        yield Figure(f"GrADS: correlation of rain north of 30 N, {what}", correlation, "positive", 0, 1)
    means = [np.average(v.mean(axis=0), weights=north * model.cell_area) * DAY for v in (found, own)]
    yield Figure("GrADS: mean rain north of 30 N, mm/day", means[0], f"{means[1]:.2f}; no target", 0, np.inf)
    picture = Picture(figsize=(9, 3.9), layout="constrained")
    for axes, values, title in zip(
        picture.subplots(1, 2), (found, own), ("Diagnosed", "The file's"), strict=True
    ):
        shading = axes.imshow(values.mean(axis=0) * DAY, origin="lower", vmin=0, vmax=12, cmap="Blues")
        axes.contour(model._weather.land, [0.5], colors="k", linewidths=0.5)
        axes.set(title=f"{title} rain, 1-5 January 1987", xticks=[], yticks=[])
    picture.colorbar(shading, label="mm/day", extend="max")
    save_plot(picture, "isentropic_rain")


def temperature(name, path):
    """On (..., level, latitude, longitude). GRIB alone goes through msys's reader."""
    if name == "GrADS":
        return xr.load_dataset(path).ta.sel(levels=MIDDLE)
    if name == "ERA5":
        return xr.load_dataset(path).temperature.sel(level=MIDDLE)
    from msys.io._forcing._analyses import Analyses
    from msys.io._forcing._lattice import Window

    files = Analyses([path])
    everywhere = Window(slice(None), np.arange(files.lattice.x.size))
    pressures, values = files.read("temperature", files.times[0], everywhere)
    axes = {"level": pressures / 100, "latitude": files.lattice.y, "longitude": files.lattice.x}
    return xr.DataArray(values, axes).sel(level=MIDDLE)


def on_grid(field, model):
    closed = xr.concat([field, field.isel(longitude=[0]).assign_coords(longitude=[360.0])], "longitude")
    points = {"longitude": model.longitude % 360, "latitude": model.latitude}
    found = closed.interp({name: xr.DataArray(values, dims=("j", "i")) for name, values in points.items()})
    return found.transpose(..., "j", "i").values
