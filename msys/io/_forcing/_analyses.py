"""The one reader of pressure-level analyses."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from msys._constants import R_DRY, VAPOUR_BUOYANCY
from msys._exner import exner_of
from msys._fortran import Extension
from msys._variables import Array
from msys.io._forcing import _grib, _netcdf
from msys.io._forcing._lattice import Window, refuse
from msys.io._forcing._quantities import STANDARD_GRAVITY, Piece, user_names

_LAPSE_RATE = 0.0065  # K/m, below the ground
_ALL_ICE, _ALL_WATER = 250.16, 273.16  # K (IFS documentation, part IV)
_PLAUSIBLE = {
    "temperature": (120.0, 360.0, "K"),
    "u": (-250.0, 250.0, "m/s"),
    "v": (-250.0, 250.0, "m/s"),
    "specific_humidity": (-1e-3, 0.06, "kg/kg"),
    "relative_humidity": (-0.2, 2.5, "(a fraction)"),
    "surface_pressure": (3e4, 1.2e5, "Pa"),
    "surface_height": (-600.0, 9000.0, "m"),
}
_WORST_THICKNESS = 0.25  # relative misfit between heights and temperatures

_clouds = Extension("clouds")


@dataclass(frozen=True)
class Levels:
    """One time on (level, row, column), ground first. Only columns without any data hold NaN."""

    pressure: Array  # Pa, on (level, 1, 1)
    altitude: Array  # geopotential metres
    temperature: Array  # K
    u: Array  # m/s
    v: Array
    specific_humidity: Array | None  # kg/kg

    @property
    def theta(self) -> Array:
        return self.temperature / exner_of(self.pressure)


class Analyses:
    """Files on one lattice, split in any way among times, quantities and levels. Values are read on demand.

    `names` are entries 'quantity=name [units]'. `mixed` says that relative humidity is over ice in cold air.
    """

    def __init__(self, paths: Sequence[Path], names: Sequence[str] = (), mixed: bool = True) -> None:
        self._mixed, given = mixed, user_names(names)
        self._pieces: dict[tuple[str, datetime | None], list[Piece]] = defaultdict(list)
        seen: dict[str, None] = {}
        for path in paths:
            pieces, variables = (_grib if _grib.is_grib(path) else _netcdf).scan(path, given)
            seen |= dict.fromkeys(variables)
            for piece in pieces:
                self._pieces[piece.quantity, piece.time].append(piece)
        self.variables = list(seen)
        self._pieces, self._seen = dict(self._pieces), ", ".join(list(seen)[:60])
        for name, _ in given.values():
            if name not in seen:
                refuse(
                    f"names '{name}', and the files hold {self._seen}", "choose from these", "forcing_names"
                )
        self.quantities = {quantity for quantity, _ in self._pieces}
        self.times = sorted({t for quantity, t in self._pieces if t and not quantity.startswith("surface")})
        self._humidity = next(
            (q for q in ("specific_humidity", "relative_humidity") if q in self.quantities), None
        )
        self.moist = self._humidity is not None
        from_ground = (
            "height" not in self.quantities and {"surface_height", "surface_pressure"} <= self.quantities
        )
        self._needed = [
            "temperature",
            "u",
            "v",
            *(["surface_height", "surface_pressure"] if from_ground else ["height"]),
        ]
        if missing := [quantity for quantity in self._needed if quantity not in self.quantities]:
            problem = f"have no {', '.join(missing)} on pressure levels, only {self._seen or 'other data'}"
            refuse(problem, f"add a file, or name the variable, as forcing_names = '{missing[0]}=NAME'")
        self._needed += [self._humidity] if self._humidity else []
        used = [
            piece
            for (quantity, _), pieces in self._pieces.items()
            if quantity in self._needed
            for piece in pieces
        ]
        self.lattice, self.grid_relative = used[0].lattice, any(piece.grid_relative for piece in used)
        for lattice, path in {piece.lattice: piece.path for piece in used}.items():
            if not lattice.matches(self.lattice):
                refuse(
                    f"{path} and {used[0].path} have different grids", "give files of one area and spacing"
                )

    def pressures(self, time: datetime) -> Array:
        """Pa, falling: the levels that have temperature, wind and height. Refuses a time that lacks one."""
        sets = {
            quantity: {p for piece in self._at(quantity, time) for p in piece.pressures}
            for quantity in self._needed
        }
        shared = set.intersection(*(sets[q] for q in ("temperature", "u", "v", "height") if q in sets))
        if len(shared) < 2:
            problem = f"have {len(shared)} levels with temperature, wind and height at {time}"
            refuse(problem, "give levels from the ground to above the domain's top")
        return np.array(sorted(shared, reverse=True))

    def read(self, quantity: str, time: datetime, window: Window) -> tuple[Array, Array]:
        """Falling pressures, and SI values on (level, row, column) as they stand; NaN where missing."""
        found: dict[float, Array] = {}
        for piece in self._at(quantity, time):
            values = piece.read(window)
            low, high, units = _PLAUSIBLE.get(quantity, (-np.inf, np.inf, ""))
            if (odd := (values < low) | (values > high)).any():
                problem = f"{piece.path} has a {quantity} of {values[odd][0]:g} {units} at {time}"
                refuse(
                    problem,
                    f"check its fill value, or state its units, as forcing_names = '{quantity}=NAME [UNITS]'",
                )
            for pressure, level in zip(piece.pressures, values, strict=True):
                earlier = found.setdefault(pressure, level)
                if (np.abs(earlier - level) > 0.01 * np.abs(level) + 0.05 * (quantity in ("u", "v"))).any():
                    problem = f"give different values of {quantity} for {time}, as in {piece.path}"
                    refuse(problem, "give one analysis or forecast for each time")
                found[pressure] = np.where(np.isnan(earlier), level, earlier)
        pressures = sorted(found, reverse=True)
        return np.array(pressures), np.array([found[pressure] for pressure in pressures])

    def levels(self, time: datetime, window: Window) -> Levels:
        """Values that are missing below the ground are continued downward from the air above."""
        pressures = self.pressures(time)
        pressure = pressures[:, None, None]

        def on_levels(quantity: str) -> Array:
            own, values = self.read(quantity, time, window)
            return values[np.isin(own, pressures)]

        temperature, u, v = map(on_levels, ("temperature", "u", "v"))
        for k in range(pressures.size - 2, -1, -1):
            warming = (pressures[k] / pressures[k + 1]) ** (R_DRY * _LAPSE_RATE / STANDARD_GRAVITY)
            for values, factor in ((temperature, warming), (u, 1.0), (v, 1.0)):
                values[k] = np.where(np.isnan(values[k]), factor * values[k + 1], values[k])
        humidity = self._specific_humidity(time, window, pressures, temperature) if self.moist else None
        virtual = temperature if humidity is None else temperature * (1 + VAPOUR_BUOYANCY * humidity)
        scale_height = R_DRY / STANDARD_GRAVITY * (virtual[1:] + virtual[:-1]) / 2
        thickness = scale_height * np.log(pressure[:-1] / pressure[1:])
        if "height" in self._needed:
            altitude = on_levels("height")
            for k in range(pressures.size - 2, -1, -1):
                altitude[k] = np.where(np.isnan(altitude[k]), altitude[k + 1] - thickness[k], altitude[k])
            if (np.abs(np.diff(altitude, axis=0) / thickness - 1) > _WORST_THICKNESS).any():
                problem = f"have heights that do not suit their pressures and temperatures at {time}"
                refuse(problem, "state the true units, as forcing_names = 'height=NAME [m2/s2]' or [m]")
        else:
            ground, base = (self.read(q, time, window)[1][0] for q in ("surface_height", "surface_pressure"))
            below = np.log(pressure[:-1] / np.clip(base, pressure[1:], pressure[:-1]))
            below[0] += np.log(pressure[0] / np.maximum(base, pressure[0]))
            share = below / np.log(pressure[:-1] / pressure[1:])
            buried = R_DRY / STANDARD_GRAVITY * (virtual[:-1] + share / 2 * np.diff(virtual, axis=0))
            lowest = ground - (buried * below).sum(axis=0)
            altitude = np.concatenate([[lowest], lowest + np.cumsum(thickness, axis=0)])
        return Levels(pressure, altitude, temperature, u, v, humidity)

    def _at(self, quantity: str, time: datetime) -> list[Piece]:
        pieces = self._pieces.get((quantity, time))
        if not pieces and quantity == "surface_height":
            pieces = next(found for (other, _), found in self._pieces.items() if other == quantity)
        if not pieces:
            refuse(f"have no {quantity} at {time}, but other quantities", "add the file that holds it")
        return pieces

    def _specific_humidity(
        self, time: datetime, window: Window, pressures: Array, temperature: Array
    ) -> Array:
        """Above its highest level it falls with the cube of pressure, as the mean atmosphere's does."""
        own, given = self.read(str(self._humidity), time, window)
        place = np.interp(-np.log(pressures), -np.log(own), np.arange(own.size))
        lower, upper = given[place.astype(int)], given[np.ceil(place).astype(int)]
        values = np.maximum(
            lower + (place % 1)[:, None, None] * (upper - lower), 0.0
        )  # packing leaves negatives
        values[pressures < own[-1]] = np.nan
        if self._humidity == "relative_humidity":
            missing = np.isnan(values + temperature)
            values = np.ascontiguousarray(values * ice_share(temperature) if self._mixed else values)
            pressure = np.broadcast_to(pressures[:, None, None], values.shape)
            _clouds.to_specific_humidity(temperature.flatten(), pressure.flatten(), values.ravel())
            values[missing] = np.nan
        for k in range(pressures.size - 2, -1, -1):
            values[k] = np.where(np.isnan(values[k]), values[k + 1], values[k])
        for k in range(1, pressures.size):
            values[k] = np.where(
                np.isnan(values[k]), values[k - 1] * (pressures[k] / pressures[k - 1]) ** 3, values[k]
            )
        return values


def ice_share(temperature: Array) -> Array:
    """Saturation in the IFS's mixed phase, as a share of that over water."""
    water = np.clip((temperature - _ALL_ICE) / (_ALL_WATER - _ALL_ICE), 0, 1) ** 2
    over_ice = np.exp(
        (temperature - _ALL_WATER) * (22.587 / (temperature + 0.7) - 17.502 / (temperature - 32.19))
    )
    return water + (1 - water) * over_ice
