"""Sigma layers on the sphere, from analyses on pressure levels."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
import pyproj

from msys._constants import GRAVITY, R_DRY, REFERENCE_PRESSURE, VAPOUR_BUOYANCY
from msys._exner import exner_of
from msys._variables import SURFACE, Array, constant
from msys.config._offline import OfflineConfig
from msys.grid._domain import Domain
from msys.grid._ranks import world
from msys.grid._tile import Tile
from msys.io._forcing._lattice import Stencil
from msys.io._stored._analyses import Analysis, StoredAnalyses
from msys.io._stored._files import own_keys, refuse
from msys.offline import _boundary_layer
from msys.offline._idealized import IdealizedAnalyses
from msys.offline._source import DEFAULT_ROUGHNESS, LAPSE_EXPONENT, Record, Source, face_mean
from msys.offline._sphere import Sphere

_SIGMA = (1, 0.994, 0.985, 0.97, 0.95, 0.92, 0.88, 0.83, 0.76, 0.68, 0.58, 0.47, 0.35, 0.23, 0.11, 0)
_HIGHEST_TOP, _TROPOPAUSE = 50e2, 200e2  # Pa
_SEA_ROUGHNESS = 2e-4  # m
_CENTRES, _Y_FACES, _X_FACES = np.s_[..., 1::2, 1::2], np.s_[..., ::2, 1::2], np.s_[..., 1::2, ::2]
_STAND_INS = {
    "surface_rain": "no rate of rain, so nothing is washed out",
    "surface_temperature": "no surface temperature, so the surface layer is neutral",
    "surface_land": "no land mask, so all ground is land",
}


class SigmaSource(Source):
    mass_varies = True
    longest_step = 900.0

    def __init__(
        self, config: OfflineConfig, files: StoredAnalyses | IdealizedAnalyses, start: datetime | None
    ) -> None:
        self._config, self._files = config, files
        self.label, self.times = files.label, files.times
        if config.advection == "stored_run":
            refuse("needs a run's output, and these are analyses", "drop it", "advection")
        self._begin(config, start)
        self._sphere = sphere = Sphere(config, files.lattice)
        with own_keys():
            self._stencil = files.lattice.locate(*sphere.points())
        self._faces = np.array(config.sigma or _SIGMA, dtype=float)
        self._sigma = (self._faces[1:] + self._faces[:-1]) / 2
        self._top = config.top_pressure or max(files.highest_level(self.first), _HIGHEST_TOP)
        self.open_lid = config.mass_correction and (
            config.lid == "open" if config.lid else self._top > _TROPOPAUSE
        )
        self.x_face, self.y_face, self.area, self.poles = (
            sphere.x_face,
            sphere.y_face,
            sphere.area,
            sphere.poles,
        )
        self.tile = Tile(sphere.x.size, sphere.y.size, world())
        self.widths = (-np.diff(self._faces), np.diff(self.y_face), np.diff(self.x_face))
        self.cyclic = (False, False, sphere.cyclic)
        self.spacing = (np.broadcast_to(sphere.meridians, self.area.shape), self.area / sphere.meridians)
        cosine = np.cos(np.radians(sphere.y))[:, None]
        self.polar_relief = np.minimum(2 * cosine / cosine.max(), 1.0)

        analysis, pressure = self._read(self.first)
        self._ground = self._at(_CENTRES, _altitude_at(analysis, pressure))
        land = self._at(_CENTRES, analysis.surface.get("surface_land", np.ones_like(pressure))).clip(0, 1)
        self.cover = {"land": land} | ({"water": 1 - land} if land.min() < 1 else {})
        self._roughness = (config.roughness_length or DEFAULT_ROUGHNESS) ** land * _SEA_ROUGHNESS ** (
            1 - land
        )
        weight = self.area * (self._at(_CENTRES, pressure) - self._top)
        self.typical_air = self.widths[0][:, None, None] * weight
        enclosed = sphere.cyclic and all(self.poles) and config.mass_correction and not self.open_lid
        self._total_weight = weight.sum() if enclosed else None
        self.notes = self._lacks()

    def check(self, number: int) -> None:
        if not self._config.idealized:
            self._read(number)

    def record(self, number: int) -> Record:
        analysis, surface_pressure = self._read(number)
        levels, depth = analysis.levels, surface_pressure - self._top
        if self._total_weight:  # no wind can change the mass of the whole atmosphere
            depth *= self._total_weight / (self.area * self._at(_CENTRES, depth)).sum()
        pressure = self._top + self._sigma[:, None, None] * depth
        place = _place(levels.pressure, pressure).clip(0, levels.pressure.size - 1)
        wind = _between(levels.u, place) + 1j * _between(levels.v, place)
        below_levels = np.maximum(pressure / levels.pressure[0], 1.0) ** LAPSE_EXPONENT
        temperature = self._at(_CENTRES, _between(levels.temperature, place) * below_levels)

        layers = self.widths[0][:, None, None] / GRAVITY
        along_x = layers * self._sphere.meridians * self._turned(_X_FACES, depth * wind).real
        along_y = layers * self._sphere.parallels * self._turned(_Y_FACES, depth * wind).imag
        if self.cyclic[2]:
            along_x[..., -1] = along_x[..., 0]
        centred, depth = self._turned(_CENTRES, wind), self._at(_CENTRES, depth)
        fields = {"u": centred.real, "v": centred.imag, "temperature": temperature}
        if levels.specific_humidity is not None:
            fields["specific_humidity"] = self._at(_CENTRES, _between(levels.specific_humidity, place))
        if "surface_rain" in analysis.surface:  # packing leaves negatives
            fields["rain_rate"] = np.maximum(self._at(_CENTRES, analysis.surface["surface_rain"]), 0.0)
        if "surface_temperature" in analysis.surface:
            fields["surface_temperature"] = self._at(_CENTRES, analysis.surface["surface_temperature"])
        self._add_layers(fields, depth)
        self._add_turbulence(fields)
        upward = None if self._config.mass_correction else self._kinematic(along_y, along_x)
        return Record(layers * depth * self.area, (upward, along_y, along_x), fields)

    def domain(self) -> Domain:
        sphere, tile = self._sphere, self.tile
        constants = [
            constant("z", ("z",), self._sigma, "1", "sigma", "atmosphere_sigma_coordinate"),
            constant("z_face", ("z_face",), self._faces, "1", "sigma of the faces",
                     "atmosphere_sigma_coordinate"),
            constant("top_pressure", (), np.array(self._top), "Pa", "pressure where sigma is 0"),
            constant("surface_altitude", SURFACE, self.cut(self._ground), "m", "altitude of the ground",
                     "surface_altitude"),
            constant("cell_area", SURFACE, self.cut(self.area), "m2", "area of the column", "cell_area"),
        ]  # fmt: skip
        for axis, meaning, units in (("x", "longitude", "degrees_east"), ("y", "latitude", "degrees_north")):
            for name, text in ((axis, meaning), (f"{axis}_face", f"{meaning} of the faces")):
                own = getattr(sphere, name)[tile.index((name,))]
                constants.append(constant(name, (name,), own, units, text, meaning * (name == axis)))
        attributes = {
            name: {
                "positive": "down",
                "formula_terms": f"sigma: {name} ps: surface_pressure ptop: top_pressure",
                "computed_standard_name": "air_pressure",
            }
            for name in ("z", "z_face")
        } | {"": {"meteorology": self.label}, "height_above_ground": {"positive": "up"}}
        sizes = {name: getattr(sphere, name).size for name in ("x", "y", "x_face", "y_face")}
        sizes |= {"z": self._sigma.size, "z_face": self._faces.size}
        identity = {"longitudes": self.x_face, "latitudes": self.y_face, "sigma": self._faces}
        identity["top_pressure"] = np.array([self._top])
        cells = self.typical_air.size
        return Domain(
            constants,
            identity,
            pyproj.CRS("EPSG:4326").to_cf(),
            attributes,
            tile.ranks,
            sizes,
            tile.index,
            cells,
        )

    def describe(self) -> str:
        (nz, ny, nx), x, y = self.typical_air.shape, self.x_face, self.y_face
        return (
            f"{nx} x {ny} x {nz} cells of {x[1] - x[0]:.4g} x {y[1] - y[0]:.4g} degrees, {x[0]:g} to "
            f"{x[-1]:g} E, {y[0]:g} to {y[-1]:g} N, sigma layers up to {self._top / 100:g} hPa"
        )

    def _read(self, number: int) -> tuple[Analysis, Array]:
        """With the surface pressure, on the files' own points."""
        time = self.times[number]
        if (highest := self._files.highest_level(number)) > self._top:
            problem = f"is {self._top:g} Pa, and the levels end at {highest:g} Pa at {time}"
            refuse(problem, "raise it, or give higher levels", "top_pressure")
        analysis = self._files.read(number, self._stencil.window)
        levels = analysis.levels
        named = {"u": levels.u, "v": levels.v, "temperature": levels.temperature, "height": levels.altitude}
        if levels.specific_humidity is not None:
            named["humidity"] = levels.specific_humidity
        for name, values in (named | dict(analysis.surface)).items():
            missing = np.isnan(values).reshape(-1, *values.shape[-2:]).any(axis=0)
            if (gaps := self._stencil(np.asarray(missing, float)) > 0).any():
                east, north = (points[gaps] for points in self._sphere.points())
                area = f"{east.min():g} to {east.max():g} E and {north.min():g} to {north.max():g} N"
                refuse(f"have no {name} within {area} at {time}", "give data that cover the domain")
        if (pressure := analysis.surface.get("surface_pressure")) is None:
            pressure = _pressure_at(analysis, analysis.surface.get("surface_height", 0.0))
        if (lowest := np.nanmin(pressure)) < 1.05 * self._top:
            problem = f"is {self._top:g} Pa, and the surface pressure falls to {lowest:.0f} Pa at {time}"
            refuse(problem, "lower it, with higher levels if need be", "top_pressure")
        return analysis, np.nan_to_num(pressure, nan=REFERENCE_PRESSURE)  # no cell reads those points

    def _part(self, where: tuple) -> Stencil:
        parts = ("rows", "columns", "up", "right")
        return replace(self._stencil, **{name: getattr(self._stencil, name)[where] for name in parts})

    def _at(self, where: tuple, values: np.ndarray) -> Array:
        return np.ascontiguousarray(self._part(where)(values))

    def _turned(self, where: tuple, wind: np.ndarray) -> np.ndarray:
        """u + iv towards east and north."""
        turns = self._files.grid_relative and np.ndim(self._stencil.turn)
        return self._at(where, wind) * (self._stencil.turn[where] if turns else 1.0)

    def _add_layers(self, fields: dict[str, Array], depth: Array) -> None:
        """Hydrostatic heights, and the density that puts each layer's mass between them."""
        at_faces = self._top + self._faces[:, None, None] * depth
        virtual = fields["temperature"] * (1 + VAPOUR_BUOYANCY * fields.get("specific_humidity", 0.0))
        thickness = R_DRY / GRAVITY * virtual * np.log(at_faces[:-1] / at_faces[1:])
        fields["face_height"] = np.cumsum(np.concatenate([0 * thickness[:1], thickness]), axis=0)
        fields["pressure"] = (at_faces[1:] + at_faces[:-1]) / 2
        fields["density"] = (at_faces[:-1] - at_faces[1:]) / (GRAVITY * thickness)
        fields["surface_pressure"] = at_faces[0]

    def _add_turbulence(self, fields: dict[str, Array]) -> None:
        faces, u, v = fields["face_height"], fields["u"], fields["v"]
        height = (faces[1:] + faces[:-1]) / 2
        theta = fields["temperature"] / exner_of(fields["pressure"])
        exner = exner_of(fields["surface_pressure"])
        surface_theta = fields.setdefault("surface_temperature", theta[0] * exner) / exner
        speed, heat = _boundary_layer.surface_layer(
            np.hypot(u[0], v[0]), height[0], theta[0], surface_theta, self._roughness
        )
        fields["friction_velocity"], fields["roughness_length"] = speed, self._roughness
        fields["stability"] = _boundary_layer.stability(height[0], theta[0], speed, heat)
        fields["conductance"] = np.zeros_like(theta)
        if self._config.mixing:
            k, depth = _boundary_layer.exchange(u, v, theta, height, faces, speed, heat)
            fields["k_scalar"], fields["boundary_layer_height"] = k, depth
            moved = self.area * (face_mean(fields["density"], 0, False) * k)[1:-1]
            fields["conductance"][:-1] = moved / np.diff(height, axis=0)

    def _kinematic(self, along_y: Array, along_x: Array) -> Array:
        """The usual diagnosis from one analysis: sigma dot is 0 at both ends, and the column's divergence
        is put down to a change of surface pressure, whatever the next analysis shows."""
        lost = np.cumsum(np.diff(along_y, axis=1) + np.diff(along_x, axis=2), axis=0)
        return np.concatenate([0 * lost[:1], (1 - self._faces[1:, None, None]) * lost[-1] - lost])

    def _lacks(self) -> list[str]:
        if self._config.idealized:
            return []
        held = self._files.surface
        lacks = [text for quantity, text in _STAND_INS.items() if quantity not in held]
        if not {"surface_pressure", "surface_height"} & {*held}:
            lacks.append("neither surface pressure nor orography, so the ground lies at sea level")
        if not self._files.moist:
            lacks.append("no humidity, so the air is dry")
        steps = [after - before for before, after in pairwise(self.times)]
        for number in range(self.first, len(steps)):
            beside = steps[max(number - 1, 0) : number] + steps[number + 1 : number + 2]
            if beside and steps[number] > 1.5 * max(beside):
                lacks.append(f"no time between {self.times[number]} and {self.times[number + 1]}")
        return lacks


def _place(levels: Array, pressure: Array) -> Array:
    """The fractional level of each pressure, linear in its logarithm and continued below the lowest."""
    own, wanted = -np.log(levels.ravel()), -np.log(pressure)
    return np.interp(wanted, own, np.arange(own.size)) + np.minimum(wanted - own[0], 0) / (own[1] - own[0])


def _between(values: Array, place: Array) -> Array:
    lower = place.astype(int).clip(0, len(values) - 2)
    below, above = (np.take_along_axis(values, lower + step, axis=0) for step in (0, 1))
    return below + (place - lower) * (above - below)


def _altitude_at(analysis: Analysis, pressure: Array) -> Array:
    return _between(analysis.levels.altitude, _place(analysis.levels.pressure, pressure[None]))[0]


def _pressure_at(analysis: Analysis, altitude: Array | float) -> Array:
    own, logarithm = analysis.levels.altitude, np.log(analysis.levels.pressure.ravel())
    lower = ((own <= altitude).sum(axis=0) - 1).clip(0, len(own) - 2)
    below, above = (np.take_along_axis(own, (lower + step)[None], axis=0)[0] for step in (0, 1))
    return np.exp(logarithm[lower] + (altitude - below) / (above - below) * np.diff(logarithm)[lower])
