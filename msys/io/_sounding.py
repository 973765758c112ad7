"""A vertical profile from a University of Wyoming list, a WRF or CM1 input_sounding, or CSV."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NoReturn

import numpy as np

from msys._constants import GRAVITY, R_DRY
from msys._exner import exner_of
from msys._fortran import Extension
from msys._variables import Array
from msys.io._sounding_table import Table, read_table, refuse, warn

_HUMIDITIES = ("specific_humidity", "dew_point", "mixing_ratio", "relative_humidity")
_NEARLY_DRY = 1e-3  # kg/kg; sondes often stop reporting humidity in air this dry
_VAPOUR_SCALE_HEIGHT = 2000.0  # m
_HELD_DOWN = 100.0  # m by which the lowest wind or humidity is carried down to the lowest temperature
_STEP_BACK = 20.0  # m
_WORST_THICKNESS = 0.15  # relative misfit between heights and pressures; feet for metres is 2.3

_clouds = Extension("clouds")


@dataclass(frozen=True)
class Sounding:
    """Arrays without gaps, on strictly rising altitudes."""

    altitude: Array  # m above sea level
    theta: Array  # K
    specific_humidity: Array | None = None  # kg/kg
    u_east: Array | None = None  # m/s
    v_north: Array | None = None
    pressure_at_base: float | None = None  # Pa, at the first altitude


def read_sounding(path: str | PathLike[str]) -> Sounding:
    """Gaps are filled linearly in height. The profile ends where temperature or wind does."""
    table = _rising(read_table(Path(path)))
    z = table.columns["altitude"]
    pressure = _pressure(table)
    theta = _theta(table, pressure)
    humidity = _humidity(table, theta, pressure)
    u, v = _wind(table)
    kept = np.isfinite(theta)
    for name, values in (("humidity", humidity), ("wind", u)):
        if values is not None:
            lost = kept & np.isnan(values)
            if (z[lost] < 10000).any():
                span = z[np.isfinite(values)][[0, -1]]
                warn(table.path, f"has {name} only from {span[0]:g} to {span[1]:g} m, and is cut to that")
            kept &= ~lost
    if kept.sum() < 2:
        refuse(table.path, None, "has fewer than two complete levels", "fill the blanks, or drop a column")
    return Sounding(
        z[kept],
        theta[kept],
        None if humidity is None else humidity[kept],
        None if u is None else u[kept],
        None if v is None else v[kept],
        None if pressure is None else float(pressure[kept][0]),
    )


def _rising(table: Table) -> Table:
    """The rows that have a height, each height once, and only the columns that hold values."""
    path = table.path
    columns = {name: values for name, values in table.columns.items() if np.isfinite(values).any()}
    for needed in (("altitude",), ("theta", "temperature")):
        if not set(needed) & set(columns):
            problem = f"has no {' or '.join(needed)}, only {', '.join(columns) or 'empty columns'}"
            refuse(path, None, problem, "add that column, with its unit")
    z = columns["altitude"]
    if "pressure" in columns and (both := np.isfinite(z + columns["pressure"])).any():
        level = -np.log(columns["pressure"])
        order = np.argsort(level[both])
        between = np.interp(level, level[both][order], z[both][order], left=np.nan, right=np.nan)
        z = columns["altitude"] = np.where(np.isnan(z), between, z)
    air = np.isfinite([values for name, values in columns.items() if name != "altitude"])
    # Levels below the ground carry a pressure and a height alone.
    rows = np.flatnonzero(np.isfinite(z) & air.any(axis=0))
    if rows.size and z[rows[0]] > z[rows[-1]]:
        rows = rows[::-1]
    highest = np.maximum.accumulate(z[rows])
    # A sonde's heights are rounded, and so may step back a little.
    slack = _STEP_BACK * np.isfinite(columns["pressure"][rows]) if "pressure" in columns else 0
    if (falls := z[rows] < highest - slack).any():
        row = rows[falls.argmax()]
        problem = f"has the height {z[row]:g} m out of order"
        refuse(path, table.lines[row], problem, "sort the rows, and keep one ascent in the file")
    rows = rows[np.diff(highest, prepend=-np.inf) > 0]
    if rows.size < 2:
        refuse(path, None, "has fewer than two levels", "check that the file is complete")
    columns = {name: values[rows] for name, values in columns.items() if np.isfinite(values[rows]).any()}
    return Table(path, [table.lines[row] for row in rows], columns)


def _filled(z: Array, *choices: Array | None) -> Array:
    """At each level the first choice that has a value; linear in gaps, NaN beyond the ends."""
    values = np.full_like(z, np.nan)
    for choice in choices:
        if choice is not None:
            values = np.where(np.isnan(values), choice, values)
    known = np.isfinite(values)
    return np.interp(z, z[known], values[known], left=np.nan, right=np.nan) if known.any() else values


def _held(z: Array, values: Array, reach: float = np.inf) -> Array:
    """`values`, with the ends carried on by up to `reach` metres."""
    known = np.isfinite(values)
    if not known.any():
        return values
    near = (z >= z[known][0] - reach) & (z <= z[known][-1] + reach)
    return np.where(near, np.interp(z, z[known], values[known]), np.nan)


def _pressure(table: Table) -> Array | None:
    """The given pressures, and hydrostatic ones between and beyond them."""
    z, given = table.columns["altitude"], table.columns.get("pressure")
    if given is None:
        return None
    pressure = _held(z, given)
    for _ in range(20):
        per_temperature = 1 / (_held(z, _theta(table, pressure)) * exner_of(pressure))
        layers = np.diff(z) * (per_temperature[1:] + per_temperature[:-1]) / 2
        drop = GRAVITY / R_DRY * np.concatenate([[0.0], np.cumsum(layers)])
        pressure = np.exp(_held(z, np.log(given) + drop) - np.minimum(drop, 50))
        pressure = np.maximum(pressure, 0.01)
    lowest, highest = np.flatnonzero(np.isfinite(given))[[0, -1]]
    expected, found = drop[highest] - drop[lowest], np.log(given[lowest] / given[highest])
    if abs(found - expected) > _WORST_THICKNESS * expected + 0.002:
        problem = (
            f"has {given[highest]:g} Pa at {z[highest]:g} m, where its temperatures "
            f"give {given[lowest] * np.exp(-expected):.0f} Pa"
        )
        refuse(table.path, table.lines[highest], problem, "check the units of height and pressure")
    return pressure


def _theta(table: Table, pressure: Array | None) -> Array:
    columns = table.columns
    if "temperature" not in columns or (pressure is None and "theta" in columns):
        return _filled(columns["altitude"], columns.get("theta"))
    if pressure is None:
        _refuse_without_pressure(table, "temperature")
    return _filled(columns["altitude"], columns["temperature"] / exner_of(pressure), columns.get("theta"))


def _humidity(table: Table, theta: Array, pressure: Array | None) -> Array | None:
    columns, z = table.columns, table.columns["altitude"]
    if not (names := [name for name in _HUMIDITIES if name in columns]):
        return None
    measures = {"specific_humidity": columns.get("specific_humidity")}
    if "mixing_ratio" in columns:
        measures["mixing_ratio"] = columns["mixing_ratio"] / (1 + columns["mixing_ratio"])
    if pressure is not None and "dew_point" in columns:
        measures["dew_point"] = _specific(np.ones_like(z), columns["dew_point"], pressure)
    if pressure is not None and "relative_humidity" in columns:
        temperature = theta * exner_of(pressure)
        measures["relative_humidity"] = _specific(columns["relative_humidity"], temperature, pressure)
    humidity = _held(z, _filled(z, *map(measures.get, names)), _HELD_DOWN)
    if np.isnan(humidity).all():
        _refuse_without_pressure(table, names[0])
    top = np.flatnonzero(np.isfinite(humidity))[-1]
    if humidity[top] < _NEARLY_DRY:
        humidity[top:] = humidity[top] * np.exp((z[top] - z[top:]) / _VAPOUR_SCALE_HEIGHT)
    return humidity


def _specific(relative: Array, temperature: Array, pressure: Array) -> Array:
    known = np.isfinite(relative + temperature)
    humidity, values = np.full_like(relative, np.nan), relative[known]
    if values.size:
        _clouds.to_specific_humidity(temperature[known], pressure[known], values)
    humidity[known] = values
    return humidity


def _wind(table: Table) -> tuple[Array, Array] | tuple[None, None]:
    columns, z = table.columns, table.columns["altitude"]
    pairs = []
    if {"u", "v"} <= set(columns):
        pairs.append(columns["u"] + 1j * columns["v"])
    if {"speed", "direction"} <= set(columns):
        # The direction is where the wind comes from, clockwise from north. A calm needs none.
        angle = np.radians(np.where(columns["speed"] == 0, 0, columns["direction"]))
        pairs.append(-columns["speed"] * (np.sin(angle) + 1j * np.cos(angle)))
    if not any(np.isfinite(pair).any() for pair in pairs):
        if halves := [name for name in ("u", "v", "speed", "direction") if name in columns]:
            problem = f"gives the wind only as {' and '.join(halves)}"
            refuse(table.path, None, problem, "give u and v, or speed and direction, in the same rows")
        return None, None
    u, v = (_filled(z, *(part(pair) for pair in pairs)) for part in (np.real, np.imag))
    return _held(z, u, _HELD_DOWN), _held(z, v, _HELD_DOWN)


def _refuse_without_pressure(table: Table, name: str) -> NoReturn:
    remedy = "add a pressure column; a value in the lowest row is enough"
    refuse(table.path, None, f"gives {name} but no pressure", remedy)
