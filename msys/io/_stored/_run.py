"""The output.nc of an atmosphere, of this release or an earlier one."""

import re
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import numpy as np

from msys._variables import Array
from msys.config._resolved import resolved_keys
from msys.io._cf_input import numbers
from msys.io._forcing._netcdf import dates, opened
from msys.io._stored._files import own_keys, refuse

_NEEDED = ("u", "v", "theta")
_GRID = ("x", "y", "z", "x_face", "y_face", "z_face", "surface_altitude", "rho0", "theta0")


class StoredRun:
    """`names` are the fields that change, and `constants` the others' values."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with own_keys(), opened(path) as file:
            self._keys = resolved_keys(getattr(file, "namelist", ""))
            self.names = {name for name, v in file.variables.items() if "time" in v.dimensions}
            if "time_bounds" in self.names or "time" not in self.names:
                refuse(f"{path} holds time means, or a checkpoint", "give the run's output.nc")
            if "offline.meteorology_files" in self._keys:
                refuse(f"{path} is the output of an off-line run", "give that run's own meteorology_files")
            if missing := [name for name in (*_NEEDED, *_GRID) if name not in file.variables]:
                held = ", ".join(sorted(self.names - {"time"})) or "no field"
                remedy = f"give the output.nc of an atmosphere, with {', '.join(_NEEDED)} in output.variables"
                refuse(f"{path} lacks {', '.join(missing)}; it holds {held}", remedy)
            self.times: list[datetime] = list(dates(file["time"], path)) if file["time"].size else []
            self.constants = {
                name: numbers(file[name][...])
                for name in file.variables
                if name in _GRID or name.startswith("cover_")
            }
            self.wkt: str = file["crs"].crs_wkt
        if not self.times:
            refuse(f"{path} has no record yet", "wait for the run")
        cells = tuple(self.constants[f"{axis}_face"].size - 1 for axis in "zyx")
        if self.constants["rho0"].shape != cells:
            refuse(f"{path} has faces that do not suit its cells", "give the file whole, as it was written")
        if any(float(part or 0) for part in self.setting("dynamics.frame_velocity")):
            refuse(f"{path} is on a moving grid", "store a run without dynamics.frame_velocity")
        if self.setting("boundary.nuvwx3")[:1] == ["0"]:
            refuse(f"{path} is cyclic in the vertical", "store a run between a ground and a lid")

    def setting(self, key: str) -> list[str]:
        """The values of 'group.key' in the run's namelist, as text; none if it was not set."""
        values = []
        for item in self._keys[key].split(",") if key in self._keys else ():
            count, value = re.fullmatch(r"(?:(\d+)\*)?(.*)", item.strip()).groups()  # type: ignore[union-attr]
            values += [value.strip("'")] * int(count or 1)
        return values

    def read(self, names: Iterable[str], record: int) -> dict[str, Array]:
        """Those of the fields that the file has; NaN where values are missing."""
        with own_keys(), opened(self.path) as file:
            return {name: np.array(numbers(file[name][record])) for name in names if name in self.names}
