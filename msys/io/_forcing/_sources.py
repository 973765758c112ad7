"""Analyses and a parent's output behind one face: columns of values at any points and at the files' times."""

import glob
from datetime import datetime
from pathlib import Path

import numpy as np

from msys._constants import CP_DRY, GRAVITY
from msys._exner import exner_of, exner_of_density, pressure_of
from msys._variables import Array
from msys.config._case import shipped_cases
from msys.config._nesting import NestingConfig
from msys.config._resolved import resolved_keys
from msys.io._cf_input import numbers
from msys.io._forcing._analyses import Analyses, Levels
from msys.io._forcing._grib import is_grib
from msys.io._forcing._lattice import Lattice, Stencil, Window, refuse
from msys.io._forcing._netcdf import dates, opened
from msys.io._sounding import Sounding

_GEOSTROPHIC = ("u_geostrophic", "v_geostrophic")


class AnalysisSource:
    """`read` takes 'altitude', 'u', 'v' and the names in `fields`, and gives (level, points)."""

    def __init__(self, paths: list[Path], config: NestingConfig) -> None:
        self._files = files = Analyses(
            paths, config.forcing_names or (), config.forcing_humidity_over != "water"
        )
        self.times, self.lattice, self.grid_relative = files.times, files.lattice, files.grid_relative
        self.fields = {"theta", "specific_humidity"} if files.moist else {"theta"}
        self.mole_fractions: set[str] = set()
        self._cache: dict[tuple[object, ...], Levels] = {}

    def require(self, record: int) -> None:
        self._files.pressures(self.times[record])

    def read(self, name: str, record: int, stencil: Stencil) -> Array:
        return stencil(getattr(self._levels(record, stencil.window), name))

    def ceiling(self, altitude: Array) -> Array:
        return altitude[-1]

    def basic_state(self, record: int, stencil: Stencil, ground: float) -> Sounding:
        """The mean of the points. Pressure is right at the first level above the ground."""
        pressure = self._files.pressures(self.times[record])
        names = ("altitude", "theta", "specific_humidity")[: 1 + len(self.fields)]
        means = np.array([self.read(name, record, stencil).mean(axis=(1, 2)) for name in names])
        whole = np.isfinite(means).all(axis=0)
        if whole.sum() < 2:
            refuse(f"have missing values in the domain at {self.times[record]}", "give data that cover it")
        altitude, theta, *humidity = means[:, whole]
        anchor = min(int(np.searchsorted(altitude, ground)), altitude.size - 1)
        rise = (np.diff(altitude) * 2 / (theta[1:] + theta[:-1]))[:anchor].sum()
        exner = exner_of(pressure[whole][anchor]) + GRAVITY / CP_DRY * rise
        base = pressure_of(exner)
        return Sounding(altitude, theta, humidity[0] if humidity else None, pressure_at_base=base)

    def forget(self) -> None:
        self._cache.clear()

    def _levels(self, record: int, window: Window) -> Levels:
        key = (record, window.rows.start, window.rows.stop, window.columns.tobytes())
        if key not in self._cache:
            self._cache = {other: levels for other, levels in self._cache.items() if other[0] == record}
            self._cache[key] = self._files.levels(self.times[record], window)
        return self._cache[key]


class ParentSource:
    """The same for msys's own output. `geostrophic` is the parent's uniform ug + i vg along its axes."""

    grid_relative = True

    def __init__(self, path: Path) -> None:
        import pyproj

        self._path = path
        with opened(path) as file:
            self.fields = {n for n, v in file.variables.items() if v.dimensions == ("time", "z", "y", "x")}
            #: The species, which `read` gives in mol/mol
            self.mole_fractions = {n for n in self.fields if getattr(file[n], "units", "") == "ppb"}
            if missing := sorted({"u", "v", "w", "theta"} - self.fields):
                held = ", ".join(sorted(self.fields)) or "no 3-D field"
                problem = f"{path} lacks {', '.join(missing)}; it holds {held}"
                refuse(
                    problem, "give the parent's output.nc, with u, v, w and theta among its output.variables"
                )
            if "time_bounds" in file.variables:
                refuse(f"{path} holds time means", "give the parent's output.nc")
            self.times: list[datetime] = list(dates(file["time"], path))
            x, y, x_face, y_face, z_face = (
                numbers(file[name][:]) for name in ("x", "y", "x_face", "y_face", "z_face")
            )
            self._levels = numbers(file["z"][:])
            self._absorption = numbers(file.variables.get("absorption_rate", 0 * self._levels)[:])
            crs, namelist = pyproj.CRS(file["crs"].crs_wkt), file.namelist
        # Nothing varies across a slice.
        along_x, along_y = ((f[0], f[-1]) if f.size > 2 else (-np.inf, np.inf) for f in (x_face, y_face))
        self.lattice, self._top = Lattice(x, y, crs, (along_x, along_y)), float(z_face[-1])
        keys = {key.partition(".")[2]: value for key, value in resolved_keys(namelist).items()}
        if any(float(part) for part in keys.get("frame_velocity", "0").split(",")):
            refuse(f"{path} is on a moving grid", "run the parent without dynamics.frame_velocity")
        if keys.keys() & {"sounding_file", "forcing_files"} and not self.fields >= set(_GEOSTROPHIC):
            refuse(f"{path} lacks {' or '.join(_GEOSTROPHIC)}", "add both to the parent's output.variables")
        self.nudged = "forcing_files" in keys and "scale_separation" not in keys.get("concept", "")
        self._constant_density = "true" in keys.get("constant_density", "").lower()
        east, north, rotation = (float(keys.get(name, 0)) for name in ("ug", "vg", "rotation"))
        self.geostrophic = complex(east, north) * np.exp(-1j * np.radians(rotation))

    def absorption(self, eta: Array) -> Array:
        """In 1/s: the rate of the parent's absorbing layer."""
        return np.interp(eta, self._levels, self._absorption)

    def require(self, record: int) -> None:
        """Every record holds all fields."""

    def read(self, name: str, record: int, stencil: Stencil) -> Array:
        values = stencil(self._window(name, record, stencil.window))
        return 1e-9 * values if name in self.mole_fractions else values

    def ceiling(self, altitude: Array) -> Array:
        return np.full(altitude.shape[1:], self._top)

    def basic_state(self, record: int, stencil: Stencil, ground: float) -> Sounding:
        """The parent's own, from its lowest column, continued to sea level and to its lid."""
        from scipy.interpolate import make_interp_spline

        names = ["altitude", "theta0", "rho0", *({"specific_humidity"} & self.fields)]
        columns = [self.read(name, record, stencil).reshape(-1, stencil.up.size) for name in names]
        lowest = columns[0][0].argmin()
        own, theta, rho, *humidity = (values[:, lowest] for values in columns)
        altitude = np.concatenate([[min(0.0, own[0] - 1)], own, [self._top]])
        theta = make_interp_spline(own, theta, k=1)(altitude)
        anchor = 0 if self._constant_density else 1
        exner = exner_of_density(rho[0], theta[anchor])
        exner += GRAVITY / CP_DRY * (altitude[anchor] - altitude[0]) * 2 / (theta[0] + theta[1])
        vapour = np.interp(altitude, own, humidity[0]) if humidity else None
        return Sounding(altitude, theta, vapour, pressure_at_base=pressure_of(exner))

    def forget(self) -> None:
        """Nothing is kept."""

    def _window(self, name: str, record: int, window: Window) -> Array:
        with opened(self._path) as file:
            variable = file[name]
            first = (record, ...) if "time" in variable.dimensions else (...,)
            span = slice(window.columns[0], window.columns[-1] + 1)
            return numbers(variable[(*first, window.rows, span)])[..., window.columns - span.start]


Source = AnalysisSource | ParentSource


def open_source(config: NestingConfig) -> Source:
    paths = list(dict.fromkeys(path for pattern in config.forcing_files or () for path in _matches(pattern)))
    if not (parents := [path for path in paths if _is_parent(path)]):
        return AnalysisSource(paths, config)
    if len(paths) > 1:
        refuse(f"name a run's output, {parents[0]}, beside other files", "give one parent, or analyses alone")
    for name in ("forcing_names", "forcing_humidity_over"):
        if getattr(config, name):
            refuse("is for analyses, and the forcing is a run's output", "drop it", name)
    return ParentSource(paths[0])


def _matches(pattern: Path) -> list[Path]:
    shipped = next(iter(shipped_cases().values())).parent
    if pattern.is_relative_to(
        shipped
    ):  # a shipped child looks for its parent's results where they were written
        pattern = pattern.relative_to(shipped).absolute()
    if pattern.is_dir():
        pattern = pattern / "output.nc"
    found = [pattern] if pattern.exists() else sorted(map(Path, glob.glob(str(pattern))))  # noqa: PTH207
    if not found:
        refuse(f"{pattern} matches no file", "check the path; a parent must be run before its child")
    return found


def _is_parent(path: Path) -> bool:
    if is_grib(path):
        return False
    with opened(path) as file:
        return "msys_version" in file.ncattrs()
