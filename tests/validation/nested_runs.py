"""What the checks of nesting share."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr

import msys

_TEMPORARY = TemporaryDirectory()


def folder_of(name):
    """Runs are kept, continued and reused in the folder MSYS_LES_RUNS, if that is set."""
    return Path(os.environ.get("MSYS_LES_RUNS", _TEMPORARY.name)) / name


def output_of(name, case, overrides, records):
    folder = folder_of(name)
    if (file := folder / "output.nc").exists() and (found := xr.load_dataset(file)).sizes["time"] >= records:
        return found
    resume = (folder / "checkpoint.nc").exists()
    msys.Simulation.from_namelist(case, overrides, output=folder, resume=resume, overwrite=not resume).run()
    return xr.load_dataset(file)


def cells_from_side(data):
    along_y, along_x = (np.minimum(np.arange(n), np.arange(n)[::-1]) for n in (data.y.size, data.x.size))
    return np.minimum(along_y[:, None], along_x)


def rms_by_ring(field, rings=12):
    """Of (..., y, x), against the distance from the nearest side in cells."""
    distance = cells_from_side(field)
    return np.array([np.sqrt(np.mean(field.values[..., distance == n] ** 2)) for n in range(rings)])
