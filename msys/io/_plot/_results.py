"""A file of a run, and the maps, sections and profiles that can be cut from it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

import netCDF4
import numpy as np
from scipy.ndimage import map_coordinates

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._key import suggestion
from msys.config._resolved import resolved_keys
from msys.io._plot._obstacles import Scenery

WIND_SPEED = "wind_speed"
_COORDINATES = (
    "time",
    "time_bounds",
    "crs",
    "x",
    "y",
    "z",
    "x_face",
    "y_face",
    "z_face",
    "height",
    "mast_name",
)


@dataclass(frozen=True)
class Track:
    """The points of a vertical section."""

    x: Array
    y: Array
    distance: Array  # m
    label: str


class Results:
    """`kind` is "masts", "profiles", "column", "slice" or "volume"."""

    def __init__(self, path: Path) -> None:
        self.path = path / "output.nc" if path.is_dir() else path
        try:
            self.file = netCDF4.Dataset(self.path)
        except OSError as error:
            raise self.refusal(f"cannot be read ({error.strerror})", "give the output.nc of a run") from None
        if "msys_version" not in self.file.ncattrs() or "time" not in self.file.dimensions:
            self.file.close()
            raise self.refusal(
                "is no output of msys", "give a run's output.nc, means.nc, profiles.nc or masts.nc"
            )
        self.names = [name for name in self.file.variables if name not in _COORDINATES]
        if self.has("u", "v") and WIND_SPEED not in self.names:
            self.names.append(WIND_SPEED)
        self.times = self.read("time")
        if "mast" in self.file.dimensions:
            self.kind = "masts"
        elif "x" not in self.file.dimensions:
            self.kind = "profiles"
        else:
            self.x, self.y = self.read("x"), self.read("y")
            has_ground = "surface_altitude" in self.file.variables
            self.ground = (
                self.read("surface_altitude") if has_ground else np.zeros((self.y.size, self.x.size))
            )
            self.kind = ("column", "slice", "volume")[(self.x.size > 1) + (self.y.size > 1)]

    def refusal(self, problem: str, remedy: str) -> InputError:
        return InputError(Fault("", problem, remedy, str(self.path)))

    def nothing_to_draw(self) -> InputError:
        return self.refusal("has nothing to draw in this way", "choose a --variable")

    def has(self, *names: str) -> bool:
        return set(names) <= set(self.names)

    def require(self, name: str) -> None:
        if not self.has(name):
            raise self.refusal(f"has no variable '{name}'", suggestion(name, self.names))

    def dims(self, name: str) -> tuple[str, ...]:
        stored = self.file.variables[name if name in self.file.variables else "u"]
        return tuple(dim for dim in stored.dimensions if dim != "time")

    def changes(self, name: str) -> bool:
        return name not in self.file.variables or "time" in self.file.variables[name].dimensions

    def label(self, name: str) -> str:
        units = self.file.variables[name if name in self.file.variables else "u"].units
        units = re.sub(r"(?<=[A-Za-z])(-?\d)", r"$^{\1}$", units)
        return name.replace("_", " ") + ("" if units == "1" else f" ({units})")

    def meaning(self, name: str) -> str:
        text = self.file.variables[name].long_name if name in self.file.variables else "wind speed"
        return text[:1].upper() + text[1:]

    def heading(self, record: int | None) -> str:
        if record is None:
            return self.file.title
        start = datetime.fromisoformat(self.file["time"].units.removeprefix("seconds since "))
        now = start + timedelta(seconds=self.times[record])
        span = f"after {duration_text(self.times[record])}"
        if "time_bounds" in self.file.variables:
            span = "mean from {} to {}".format(*map(duration_text, self.read("time_bounds", record)))
        return f"{self.file.title}   ·   {now:%Y-%m-%d %H:%M} UTC, {span}"

    def changing(self, fits: Callable[[tuple[str, ...]], bool]) -> list[str]:
        """The variables that change with time, and whose other dimensions fit."""
        return [name for name in self.names if self.changes(name) and fits(self.dims(name))]

    def read(self, name: str, record: int | slice = slice(None)) -> Array:
        if name not in self.file.variables:
            self.require(name)  # which leaves only the wind speed
            return np.hypot(self.read("u", record), self.read("v", record))
        stored = self.file.variables[name]
        return np.ma.filled(stored[record if "time" in stored.dimensions else ...], np.nan).astype(float)

    def centred(self, name: str, record: int) -> Array:
        values = self.read(name, record)
        if self.dims(name)[:1] == ("z_face",):
            lower, upper = values[:-1], values[1:]
            values = (np.fmin(lower, upper) + np.fmax(lower, upper)) / 2
        solid = self.scenery.solid
        return values if solid is None or values.shape != solid.shape else np.where(solid, np.nan, values)

    @cached_property
    def tracers(self) -> list[str]:
        listed = resolved_keys(self.file.namelist).get("chemistry.tracers", "'tracer'")
        return [name for name in re.findall(r"'([^']*)'", listed) if self.has(name)]

    @property
    def long_axis(self) -> str:
        """Of a slice; else x."""
        return "x" if self.x.size > 1 else "y"

    @cached_property
    def top(self) -> float:
        return float(self.read("z_face")[-1])

    @cached_property
    def sloping(self) -> bool:
        return bool(np.ptp(self.ground) > 0)

    @cached_property
    def scenery(self) -> Scenery:
        columns = [f"turbine_{name}" for name in ("x", "y", "hub_altitude", "diameter")]
        return Scenery(
            self.read("building_mask") != 0 if self.has("building_mask") else None,
            np.nan_to_num(self.read("leaf_area_density")) if self.has("leaf_area_density") else None,
            np.transpose([self.read(name) for name in columns]) if self.has(*columns) else np.zeros((0, 4)),
        )

    def rotor_angles(self, record: int) -> Array:
        """Of the turbines' axes from x, in radians."""
        if not self.has("turbine_direction"):
            return np.zeros(len(self.scenery.turbines))
        turned = float(resolved_keys(self.file.namelist).get("grid.rotation", 0))
        return np.radians(270 - turned - self.read("turbine_direction", record))

    def cell_of(self, y: Array | float, x: Array | float) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns."""
        return np.searchsorted(self.read("y_face")[1:-1], y), np.searchsorted(self.read("x_face")[1:-1], x)

    def altitudes(self, ground: Array | float, dim: str = "z") -> Array:
        """Of the levels over this ground, along a new first axis."""
        return ground + np.multiply.outer(self.read(dim), 1 - np.asarray(ground) / self.top)

    def at_height(self, values: Array, height: float) -> Array:
        """Linear between levels, and the nearest level's value beyond them and beside a building."""
        z = self.read("z")
        eta = height / (1 - self.ground / self.top)
        position = np.interp(eta, z, np.arange(z.size))
        lower = np.minimum(position.astype(int), z.size - 2)
        below, above = (np.take_along_axis(values, (lower + step)[None], axis=0)[0] for step in (0, 1))
        between = below + (position - lower) * (above - below)
        return np.where(
            np.isnan(between), np.where(eta < self.read("z_face")[lower + 1], below, above), between
        )

    def along(self, values: Array, track: Track) -> Array:
        """Of an array on (..., y, x)."""
        places = [
            np.interp(at, axis, np.arange(axis.size)) for at, axis in ((track.y, self.y), (track.x, self.x))
        ]
        planes = values.reshape(-1, *values.shape[-2:])
        cut = np.array([map_coordinates(plane, places, order=1, mode="nearest") for plane in planes])
        cut = np.where(np.isnan(cut), planes[:, *self.cell_of(track.y, track.x)], cut)
        return np.reshape(cut, (*values.shape[:-2], -1))

    def straight_track(self, axis: str, position: float) -> Track:
        points = self.x if axis == "x" else self.y
        fixed = np.full(points.size, position)
        return Track(points, fixed, points, "x") if axis == "x" else Track(fixed, points, points, "y")

    def slanted_track(self, x: float, y: float, angle: float) -> Track:
        """From side to side through a point, heading `angle` radians from the x axis."""
        reach = np.hypot(np.ptp(self.x), np.ptp(self.y))
        distance = np.linspace(-reach, reach, 6 * max(self.x.size, self.y.size) + 1)
        xs, ys = x + distance * np.cos(angle), y + distance * np.sin(angle)
        within = (np.abs(xs - xs.clip(*self.x[[0, -1]])) + np.abs(ys - ys.clip(*self.y[[0, -1]]))) < 1e-6
        if within.sum() < 2:
            return self.straight_track("x", y)
        return Track(xs[within], ys[within], distance[within] - distance[within][0], "distance from A")

    def area_mean(self, values: Array) -> Array:
        area = np.outer(np.diff(self.read("y_face")), np.diff(self.read("x_face")))
        known = (np.isfinite(values) * area).sum(axis=(-2, -1))
        return np.nansum(values * area, axis=(-2, -1)) / np.where(known > 0, known, np.nan)


def duration_text(seconds: float) -> str:
    if seconds >= 3600 and seconds % 360 == 0:
        return f"{seconds / 3600:g} h"
    return f"{seconds / 60:g} min" if seconds >= 120 and seconds % 30 == 0 else f"{seconds:g} s"
