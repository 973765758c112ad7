"""Two hours of the ERA5 data for Davos, rewritten in each layout, give the same first state."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
from analysis_layouts import LAYOUTS, UNITS, first_state, with_units, written, written_as_grib
from figures import Figure, reference_data

import msys

LIMITS = {"u": 0.01, "v": 0.01, "theta": 0.01, "specific_humidity": 1e-5}


def check():
    with xr.open_dataset(reference_data() / "analyses_regional/era5_davos_PLEV_202001.nc") as file:
        era5 = file.sel(time=slice("2020-01-15T00", "2020-01-15T02")).load().drop_encoding()
    # Moved onto the seams, and onto the hundredths of a degree that GRIB can hold
    latitude = with_units(era5.latitude.astype(float).round(2), "degrees_north")

    def around(longitude):
        moved = era5.assign_coords(
            latitude=latitude, longitude=("longitude", longitude + np.arange(-2, 3) / 4)
        )
        grid = msys.Grid(nx1=8, nx2=8, nx3=10, dx=5000.0, dz=800.0, latitude=46.8, longitude=longitude)
        return grid, moved

    with TemporaryDirectory() as temporary:
        folder, (grid, data) = Path(temporary), around(0.0)
        plain, states = first_state(grid, written(folder / "plain", [data])), {}
        for name, (layout, keys) in LAYOUTS.items():
            own_grid, own = around(180.0 if name.startswith("-180") else 0.0)
            states[name] = first_state(own_grid, written(folder / name, layout(own[list(UNITS)])), **keys)
        for edition in (1, 2):
            states[f"GRIB {edition}"] = first_state(grid, written_as_grib(folder / "grib", data, edition))
        relative = first_state(grid, written(folder / "relative", [data.drop_vars("q")]))
    for name, limit in LIMITS.items():
        worst = max(np.abs(state[name] - plain[name]).max() for state in states.values())
        yield Figure(
            f"{name}: largest difference among {len(states)} layouts", worst, "0, but for packing", 0, limit
        )
    error = np.abs(relative["specific_humidity"] / plain["specific_humidity"] - 1).max()
    yield Figure("Humidity from ERA5's own r, largest relative difference", error, "its q", 0, 0.05)
