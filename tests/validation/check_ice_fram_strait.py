"""Fram Strait from the satellite map of 31 December 2021, under a northerly wind: alone, and coupled."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pyproj
import xarray as xr
from figures import Figure, reference_data, save_plot
from ice_theory import heat_residual, mass_residual

import msys

CASE = """
&run model = 'mesim', start = '2021-12-31T00:00', duration = {duration} /
&grid nx1 = {cells}, nx2 = {cells}, dx = {width}, latitude = 79., longitude = 0. {levels} /
&sea_ice concentration_file = '{path}', thickness = 1.5, snow_thickness = 0.15,
         open_water_temperature = 275., new_ice_thickness = 0.1 /
{weather}
"""
ALONE = {
    "duration": 172800, "cells": 60, "width": 15000, "levels": "",
    "weather": "&ice_forcing wind_v = -10., air_temperature = 250., ocean_v = -0.05 /",
}  # fmt: skip
COUPLED = {
    "duration": 10800, "cells": 36, "width": 25000, "levels": "nx3 = 20, dz = 30., top = 4500.",
    "weather": "&atmosphere vg = -12., t_surface = 250., dtheta_dz = 0.008 /",
}  # fmt: skip


def check():
    path = reference_data() / "sea_ice" / "seaice_conc_daily_nh_20211231_f17_v04r00.nc"
    first, last, ice = _run(path, ALONE)
    yield Figure("ice area at the start over the file's own", first.ice_area.item() / _area(path, ice.grid),
                 "1", 0.95, 1.05)  # fmt: skip
    loose = last.where((last.ice_concentration > 0.15) & (last.y < 0))
    factor = 100 * float(np.hypot(loose.ice_u, loose.ice_v + 0.05).quantile(0.9)) / 10
    yield Figure("fastest tenth of the drift, less the current (% of the wind)", factor, "about 2", 1.5, 3)
    warm = last.ice_concentration.sel(x=150e3, y=-250e3, method="nearest").item()
    yield Figure("concentration in the warm water south-west of Spitsbergen", warm, "0", 0, 0)
    yield Figure("residual of mass (kg/m2)", mass_residual(ice), "0", -1e-9, 1e-9)
    yield Figure("residual of heat (W/m2)", heat_residual(ice), "0", -0.01, 0.01)
    _, coupled, ice = _run(path, COUPLED)
    yield Figure("coupled: residual of heat (W/m2)", heat_residual(ice), "0", -0.01, 0.01)
    flux, cover = coupled.sensible_heat_flux, coupled.ice_concentration
    yield Figure(
        "sensible heat over open water (W/m2)", float(flux.where(cover == 0).mean()), "hundreds", 200, 700
    )
    yield Figure("over close ice (W/m2)", float(flux.where(cover > 0.95).mean()), "near 0", -50, 50)
    _draw(first, last, coupled)


def _run(path, keys):
    with tempfile.TemporaryDirectory() as folder:
        (case := Path(folder) / "fram_strait.nml").write_text(CASE.format(path=path, **keys))
        simulation = msys.Simulation.from_namelist(case)
    first = simulation.to_xarray().squeeze()
    simulation.run()
    return first, simulation.to_xarray().squeeze(), simulation.sea_ice


def _area(path, grid):
    """Of the ice in the pixels whose centres lie in the domain, found without the reader."""
    data = xr.load_dataset(path, mask_and_scale=False)
    source = pyproj.Proj("EPSG:3411")
    longitude, latitude = source(*np.meshgrid(data.xgrid, data.ygrid), inverse=True)
    x, y = pyproj.Proj(proj="stere", lat_0=79, lon_0=0, datum="WGS84")(longitude, latitude)
    codes = data.cdr_seaice_conc.values[0]
    inside = (abs(x) < grid.x_face[-1]) & (abs(y) < grid.y_face[-1]) & (codes <= 100)
    scale = source.get_factors(longitude[inside], latitude[inside]).areal_scale
    return (codes[inside] / 100 * 25000.0**2 / scale).sum()


def _draw(first, last, coupled):
    figure, axes = plt.subplots(1, 3, figsize=(15, 4.3), layout="constrained")
    panels = (
        (first.ice_concentration, "Blues_r", "concentration at the start, and drift after 2 days"),
        (last.ice_thickness.where(last.ice_concentration > 0.01), "viridis", "thickness after 2 days (m)"),
        (coupled.sensible_heat_flux, "inferno", "coupled: sensible heat after 3 h (W/m²)"),
    )
    for panel, (field, palette, title) in zip(axes, panels, strict=True):
        panel.pcolormesh(first.x / 1e3, first.y / 1e3, first.sea_mask, cmap="copper_r", vmin=-0.5, vmax=0.5,
                         alpha=0.5 * (1 - first.sea_mask.values))  # fmt: skip
        figure.colorbar(panel.pcolormesh(field.x / 1e3, field.y / 1e3, field, cmap=palette))
        panel.set(title=title, xlabel="x (km)", aspect="equal")
    few = last.where(last.ice_concentration > 0.01).isel(x=slice(1, None, 3), y=slice(1, None, 3))
    axes[0].quiver(few.x / 1e3, few.y / 1e3, few.ice_u, few.ice_v, color="#c8442c")
    save_plot(figure, "ice_fram_strait")
