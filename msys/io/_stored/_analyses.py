"""Pressure-level analyses, with those fields of the surface that off-line runs can use."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from msys._variables import Array
from msys.config._offline import OfflineConfig
from msys.io._forcing._analyses import Analyses, Levels
from msys.io._forcing._lattice import Window
from msys.io._forcing._quantities import user_names
from msys.io._stored._files import own_keys, refuse

# Sums of rain, such as ERA5's tp, do not say over which time they run; meteorology_names can.
_USUAL_NAMES = {
    "surface_rain": ("pr", "prate", "pratesfc", "mtpr", "avg_tprate", "precipitation_flux"),
    "surface_temperature": ("ts", "skt", "tmpsfc", "skin_temperature"),
    "surface_land": ("lsm", "landsfc", "sftlf", "land_sea_mask"),
}
_PLAUSIBLE = {
    "surface_rain": (-1e-6, 0.1, "kg/(m2 s)"),
    "surface_temperature": (170.0, 360.0, "K"),
    "surface_land": (-0.01, 1.01, "(a fraction)"),
}
_CONSTANT = ("surface_height", "surface_land")


@dataclass(frozen=True)
class Analysis:
    levels: Levels
    surface: Mapping[str, Array]  # SI values on (row, column), by quantity


class StoredAnalyses:
    """`surface` names the quantities of the surface that the files hold."""

    def __init__(self, paths: list[Path], config: OfflineConfig) -> None:
        names, mixed = config.meteorology_names or (), config.humidity_over != "water"
        with own_keys():
            files = Analyses(paths, names, mixed)
            found = [
                f"{quantity}={name}"
                for quantity, usual in _USUAL_NAMES.items()
                if quantity not in user_names(names)
                for name in [name for name in files.variables if name.lower() in usual][:1]
            ]
            self._files = files = Analyses(paths, (*names, *found), mixed) if found else files
        self.times: list[datetime] = files.times
        self.lattice, self.grid_relative, self.moist = files.lattice, files.grid_relative, files.moist
        self.label = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        ground = "surface_pressure" if "surface_pressure" in files.quantities else "surface_height"
        self.surface = [quantity for quantity in (ground, *_USUAL_NAMES) if quantity in files.quantities]
        for quantity, (name, _) in user_names(names).items():
            if quantity.startswith("surface") and quantity not in files.quantities:
                refuse(f"names '{name}', which is no field of the surface", "check it", "meteorology_names")
        self._own_times: dict[str, datetime | None] = {}
        for (quantity, time), pieces in files._pieces.items():
            for piece in pieces if quantity in self.surface else ():
                self._own_times.setdefault(quantity, time)
                if not piece.lattice.matches(self.lattice):
                    problem = f"{piece.path} has its {quantity} on another grid than the levels"
                    refuse(problem, "give files of one area and spacing")

    def highest_level(self, record: int) -> float:
        """In Pa. Refuses a time that lacks a quantity."""
        with own_keys():
            return float(self._files.pressures(self.times[record])[-1])

    def read(self, record: int, window: Window) -> Analysis:
        time, surface = self.times[record], {}
        with own_keys():
            for quantity in self.surface:
                when = self._own_times[quantity] if quantity in _CONSTANT else time
                surface[quantity] = values = self._files.read(quantity, when, window)[1][0]  # type: ignore[arg-type]
                low, high, units = _PLAUSIBLE.get(quantity, (-1e9, 1e9, ""))
                if (odd := (values < low) | (values > high)).any():
                    remedy = f"state its units, as meteorology_names = '{quantity}=NAME [UNITS]'"
                    refuse(f"have a {quantity} of {values[odd][0]:g} {units} at {time}", remedy)
            return Analysis(self._files.levels(time, window), surface)
