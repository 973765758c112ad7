"""The whole output of each model, by the CF checker and in GDAL. The tests check only a few fields."""

import tempfile
from pathlib import Path

from figures import Figure
from outside_tools import MODELS, cf_errors, misplacement

import msys


def check():
    for case, field in MODELS.items():
        with tempfile.TemporaryDirectory() as folder:
            msys.Simulation.from_namelist(case, {"run.duration": 1.0}, output=folder).run()
            path = Path(folder) / "output.nc"
            errors = cf_errors(path)
            yield Figure(f"{case}: errors against CF-1.11 {errors or ''}", len(errors), "0", 0, 0)
            if field:
                yield Figure(f"{case}: misplaced in GDAL, degrees", misplacement(path, field), "0", 0, 1e-6)
