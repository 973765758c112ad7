"""The grid and the fields of an atmosphere's own output."""

import re
import warnings
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from msys._constants import CP_DRY, GRAVITY, LATENT_HEAT, VAPOUR_BUOYANCY
from msys._errors import InputWarning
from msys._exner import exner_of_density, pressure_of
from msys._placement import Placement
from msys._variables import Array
from msys.config._dynamics import DynamicsConfig
from msys.config._offline import OfflineConfig
from msys.grid import Grid
from msys.grid._domain import Domain, mesh_domain
from msys.grid._mesh import Mesh
from msys.io._cover_table import PLAIN_LAND, class_name
from msys.io._stored._files import refuse
from msys.io._stored._run import StoredRun
from msys.offline import _boundary_layer
from msys.offline._faces import unaveraged
from msys.offline._inflow import background_flowed_in
from msys.offline._source import DEFAULT_ROUGHNESS, Record, Source, face_mean, on_faces
from msys.transport._meteorology import GroundConditions

_KEPT = (
    "u", "v", "theta", "specific_humidity", "cloud_water", "rain_water", "rain_rate", "friction_velocity",
    "roughness_length", "surface_temperature", "shortwave_down",
)  # fmt: skip
_HEAT_FLUXES = ("sensible_heat_flux", "latent_heat_flux")
_NOT_NEGATIVE = ("k_scalar", "specific_humidity", "cloud_water", "rain_water", "rain_rate")


class RunSource(Source):
    mass_varies = False
    longest_step = 60.0

    def __init__(self, config: OfflineConfig, file: StoredRun, start: datetime | None) -> None:
        self._config, self._file = config, file
        self.label, self.times = str(file.path), file.times
        self._begin(config, start)
        self.open_lid = config.lid == "open"
        solid = np.isnan(file.read(["u"], self.first)["u"])
        if solid[-1].any():
            refuse(
                f"{file.path} has no u in its top level at {self.times[self.first]}", "give a whole record"
            )
        self.solid = solid if solid.any() else None
        if self.open_lid and (solid[1:] > solid[:-1]).any():
            refuse("cannot let out the air under bridges and overhangs", "use 'closed'", "lid")
        self.mesh = Mesh(self._grid(solid))
        grid, self.tile = self.mesh.grid, self.mesh.tile
        self.x_face, self.y_face, self.placement = grid.x_face, grid.y_face, grid._placement
        self.widths, self.cyclic = (grid.dz, grid.dy, grid.dx), (False, *grid._cyclic[::-1])
        self.inflow = "background" if background_flowed_in(file, grid) else None
        self.area = np.outer(grid.dy, grid.dx)
        self.spacing = (self.area / grid.dx, self.area / grid.dy[:, None])
        self._squeeze = grid._squeeze()
        self.density, theta = (self._filled(n, file.constants[n], self.first) for n in ("rho0", "theta0"))
        self._exner = self._basic_exner(theta)
        self.typical_air = self.density * grid.dz[:, None, None] * (self._squeeze * self.area) * ~solid
        self._constant = {
            "density": self.density,
            "pressure": pressure_of(self._exner),
            "face_height": grid.z_face[:, None, None] * self._squeeze,
        }
        self.cover = self._cover()
        self.mixes = config.mixing and file.setting("turbulence.closure") != ["none"]
        laminar = file.setting("turbulence.closure") in (["none"], ["constant"])
        self.ground = GroundConditions(
            turbulent=not laminar and file.setting("boundary.nuvwx3")[:1] != ["27"],
            rainy=bool(file.names & {"rain_water", "rain_rate"}),
        )
        self.by_aspect_ratio = file.setting("turbulence.horizontal_exchange") == ["aspect_ratio"]
        self._names = (
            [*_KEPT, *_HEAT_FLUXES] + ["k_scalar"] * self.mixes + ["w"] * (not config.mass_correction)
        )
        self.notes = self._lacks()

    def check(self, number: int) -> None:
        self._read(number)

    def record(self, number: int) -> Record:
        fields = self._read(number)
        winds = [self._face_wind(fields[name], axis) for name, axis in (("v", 1), ("u", 2))]
        along_y, along_x = (wind * self._carrying(axis) for axis, wind in enumerate(winds, start=1))
        upward, fields["w_along_levels"] = None, self._along_levels(winds)
        if not self._config.mass_correction:
            across = fields.pop("w") - fields["w_along_levels"]
            upward = face_mean(self.density * across, 0, False) * self.area * ~self._walls(0)
            upward[[0, -1]] = 0.0
        fields["temperature"] = fields["theta"] * self._exner
        self._add_turbulence(fields)
        return Record(self.typical_air, (upward, along_y, along_x), fields | self._constant)

    def domain(self) -> Domain:
        domain = mesh_domain(self.mesh)
        return replace(domain, attributes={**domain.attributes, "": {"meteorology": self.label}})

    def schemes(self) -> DynamicsConfig:
        """The stored run's advection of scalars."""
        scheme, passes, limit = (
            self._file.setting(f"dynamics.{key}")
            for key in ("scalar_advection", "advection_passes", "nonoscillatory")
        )
        return DynamicsConfig(
            scalar_advection=scheme[0] if scheme else DynamicsConfig.scalar_advection,
            advection_passes=int(passes[0]) if passes else None,
            nonoscillatory=limit != [".false."],
        )

    def describe(self) -> str:
        grid = self.mesh.grid
        extent = f"{grid.dx.sum():g} x {grid.dy.sum():g} m, top at {grid.top:.0f} m"
        buildings = "" if self.solid is None else f", {self.solid.sum()} of them in buildings"
        return f"{grid.nx1} x {grid.nx2} x {grid.nx3} cells{buildings}; {extent}"

    def _grid(self, solid: np.ndarray) -> Grid:
        file, keys = self._file, dict[str, Any]()
        for axis, count in zip("xyz", ("nx1", "nx2", "nx3"), strict=True):
            widths = np.diff(file.constants[f"{axis}_face"])
            keys |= {count: widths.size, f"d{axis}": tuple(widths)}
        ground = np.array(file.constants["surface_altitude"], order="C")
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            grid = Grid(terrain=ground, **keys)
        along_x, along_y = (file.setting(f"boundary.nuvwx{axis}")[:1] == ["0"] for axis in (1, 2))
        grid = grid._with_sides((along_x, along_y))
        # To the last bit, so that xarray aligns them
        for name in ("x", "y", "z", "x_face", "y_face", "z_face"):
            setattr(grid, name, file.constants[name])
        grid.surface_altitude = ground  # already fitted to the sides
        latitude, longitude = (
            float(re.findall(rf'"{name} of natural origin",\s*([-+.\deE]+)', file.wkt)[0])
            for name in ("Latitude", "Longitude")
        )
        grid._placement = Placement(latitude, longitude, float((file.setting("grid.rotation") or ["0"])[0]))
        grid._solid_spans = _spans(solid) if solid.any() else None
        return grid

    def _basic_exner(self, theta: Array) -> Array:
        if self._file.setting("atmosphere.constant_density") != [".true."]:
            return exner_of_density(self.density, theta)
        # That density is the one at sea level.
        altitude = self.mesh.grid.altitude
        at_sea_level = theta[0] - altitude[0] * (theta[1] - theta[0]) / (altitude[1] - altitude[0])
        mean = face_mean(np.concatenate([[at_sea_level], theta]), 0, False)[1:-1]
        drop = GRAVITY / CP_DRY * np.cumsum(np.diff(altitude, axis=0, prepend=0.0) / mean, axis=0)
        return exner_of_density(self.density, at_sea_level) - drop

    def _cover(self) -> dict[str, Array]:
        constants = self._file.constants
        shares = {name[6:]: np.nan_to_num(constants[name]) for name in constants if name.startswith("cover_")}
        if shares:
            return shares
        named, fractions = (self._file.setting(f"surface.cover_{key}") for key in ("classes", "fractions"))
        only = named[int(np.argmax([float(part) for part in fractions or ["1"]]))] if named else PLAIN_LAND
        return {class_name(only): np.ones(self.area.shape)}

    def _read(self, number: int) -> dict[str, Array]:
        fields = self._file.read(self._names, number)
        return {name: self._filled(name, values, number) for name, values in fields.items()}

    def _filled(self, name: str, values: Array, number: int) -> Array:
        """With harmless values in buildings. Nothing may be missing elsewhere."""
        missing = ~np.isfinite(values)
        if self.solid is None:
            excused = np.zeros((), bool)
        elif values.ndim == 2:
            excused = self.solid[0]
        else:
            excused = self.solid if len(values) == len(self.solid) else self._walls(0)
        if (missing & ~excused).any():
            place = ", ".join(str(index + 1) for index in np.argwhere(missing & ~excused)[0][::-1])
            problem = f"{self.label} has no {name} in cell ({place}) at {self.times[number]}"
            refuse(problem, "end the run before that time, or write the file again")
        if name in _NOT_NEGATIVE and (values < 0).any():
            refuse(f"{self.label} has a negative {name} at {self.times[number]}", "write the file again")
        if not missing.any():
            return values
        if name in ("u", "v", "w", *_NOT_NEGATIVE):
            return np.where(missing, 0.0, values)
        known = np.maximum((~missing).sum(axis=(-2, -1), keepdims=True), 1)
        return np.where(missing, np.nansum(values, axis=(-2, -1), keepdims=True) / known, values)

    def _walls(self, axis: int) -> np.ndarray:
        return np.logical_or(*on_faces(self.typical_air == 0, axis, self.cyclic[axis]))

    def _face_wind(self, centred: Array, axis: int) -> Array:
        if self._config.mass_correction:
            return unaveraged(centred, self._walls(axis), axis, self.cyclic[axis])
        return face_mean(centred, axis, self.cyclic[axis])

    def _along_levels(self, winds: list[Array]) -> Array:
        """The upward speed of a wind that follows the levels, from v and u on their faces."""
        grid, climb = self.mesh.grid, np.zeros(self.density.shape)
        for axis, wind in enumerate(winds, start=1):
            before, after = on_faces(grid.surface_altitude[None], axis, self.cyclic[axis])
            rise = np.moveaxis((after - before) * wind, axis, -1)
            rise /= face_mean(self.widths[axis], 0, self.cyclic[axis])
            climb += np.moveaxis(rise[..., 1:] + rise[..., :-1], -1, axis) / 2
        between_levels = face_mean(climb, 0, False) * (1 - grid.z_face[:, None, None] / grid.top)
        return (between_levels[1:] + between_levels[:-1]) / 2

    def _carrying(self, axis: int) -> Array:
        """kg/s through each face for 1 m/s of wind, as in the atmosphere. Nothing crosses a slice."""
        cyclic, (dz, dy, dx) = self.cyclic[axis], self.widths
        area = dz[:, None, None] * face_mean(self._squeeze[None], axis, cyclic) * (dx, dy[:, None])[axis - 1]
        return (
            area * face_mean(self.density, axis, cyclic) * ~self._walls(axis) * (self.widths[axis].size > 1)
        )

    def _add_turbulence(self, fields: dict[str, Array]) -> None:
        faces, u, v, theta = self._constant["face_height"], fields["u"], fields["v"], fields["theta"]
        height = (faces[1:] + faces[:-1]) / 2
        exner = self._exner[0] + GRAVITY * height[0] / (CP_DRY * theta[0])
        surface_theta = fields.setdefault("surface_temperature", theta[0] * exner) / exner
        default = self._config.roughness_length or np.minimum(DEFAULT_ROUGHNESS, height[0] / 4)
        roughness = fields.setdefault("roughness_length", default + np.zeros_like(exner))
        sensible, latent = (fields.pop(name, None) for name in _HEAT_FLUXES)
        heat: Array = np.zeros_like(exner)
        if "friction_velocity" not in fields or (
            sensible is None and "surface_temperature" in self._file.names
        ):
            speed, heat = _boundary_layer.surface_layer(
                np.hypot(u[0], v[0]), height[0], theta[0], surface_theta, roughness
            )
            fields.setdefault("friction_velocity", speed)
        if sensible is not None:
            moist = 0.0 if latent is None else VAPOUR_BUOYANCY * theta[0] * latent / LATENT_HEAT
            heat = (sensible / CP_DRY + moist) / self.density[0]
        speed = fields["friction_velocity"]
        fields["stability"] = _boundary_layer.stability(height[0], theta[0], speed, heat)
        if self.mixes and "k_scalar" not in fields:
            fields["k_scalar"], _ = _boundary_layer.exchange(u, v, theta, height, faces, speed, heat)

    def _lacks(self) -> list[str]:
        file, config, lacks = self._file, self._config, []
        names, again = file.names, "add it to the stored run's output.variables"
        if not config.mass_correction and "w" not in names:
            refuse(f"{file.path} lacks w, which a run without mass_correction takes", again)
        if config.roughness_length and "roughness_length" in names:
            refuse(f"has no effect, since {file.path} holds its own", "drop it", "roughness_length")
        if self.mixes and "k_scalar" not in names:
            if self.solid is not None:
                refuse(f"{file.path} lacks k_scalar, which cannot be diagnosed among buildings", again)
            lacks.append("no k_scalar, so it is diagnosed from wind and theta")
        if "friction_velocity" not in names:
            lacks.append("no friction_velocity, so it is diagnosed from the lowest level")
        if "roughness_length" not in names and not config.roughness_length:
            lacks.append(f"no roughness_length, so it is {DEFAULT_ROUGHNESS:g} m")
        if not names & {"sensible_heat_flux", "surface_temperature"} and "friction_velocity" not in names:
            lacks.append("no sensible_heat_flux, so the surface layer is neutral")
        if file.setting("clouds.microphysics") not in ([], ["none"]):
            water = ("specific_humidity", "cloud_water", "rain_water", "rain_rate")
            lacks += [f"no {name}, so there is none" for name in water if name not in names]
        if file.setting("grid.landcover_file") and not any(n.startswith("cover_") for n in file.constants):
            lacks.append("no name for its one cover class, so it is plain land")
        return lacks


def _spans(solid: np.ndarray) -> np.ndarray:
    """As Grid keeps buildings: on (span, 2, y, x), the first solid level and the next one of air."""
    change = np.diff(solid.astype(np.int8), axis=0, prepend=0, append=0)
    counted = [np.cumsum(change == sign, axis=0) for sign in (1, -1)]
    numbers = range(1, counted[0].max() + 1)
    return np.array([[(count == n).argmax(axis=0) for count in counted] for n in numbers], dtype=np.int32)
