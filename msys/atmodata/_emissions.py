"""Anthropogenic emissions in time, in height and by species (AtmoData section 4.1)."""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from math import expm1
from types import MappingProxyType
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from msys._variables import Array
from msys.atmodata._arrays import Axis, array_function
from msys.atmodata._quantities import (
    FRACTION,
    QUANTITIES,
    Field,
    Quantity,
    checked,
    checked_number,
    refuse,
    require_together,
)
from msys.atmodata._tables import chosen, class_names, columns, rows

_Factors = tuple[tuple[float, ...], ...]
_NOT_NEGATIVE = Quantity("", 0.0)
_QUARTER = 900.0  # s; time zones differ by multiples of this

GNFR_SECTORS = MappingProxyType(dict(zip("ABCDEFGHIJKL", class_names("emission_height_gnfr"), strict=True)))
_SECTORS = {key: index for index, keys in enumerate(GNFR_SECTORS.items()) for key in keys}


@array_function("1")
def time_factor(
    time: Any,
    sector: str | None = None,
    *,
    time_zone: str | Field = "UTC",
    monthly: Sequence[float] | None = None,
    weekday: Sequence[float] | None = None,
    hourly: Sequence[float] | None = None,
) -> Field:
    """The emission at `time` as a multiple of its annual mean. Its mean over each UTC year is exactly 1.

    It is the product of factors for the month, the weekday and the hour in local time. `time` is UTC unless
    it names a zone. `time_zone` is a name such as "Europe/Berlin", which brings summer time, or the hours
    ahead of UTC, which may differ between cells. `sector` is a letter or name in GNFR_SECTORS. `monthly`
    (from January), `weekday` (from Monday) and `hourly` (from midnight) replace its factors, which
    without a sector are all 1.
    """
    tabulated = (
        ("monthly", monthly, "month", 12),
        ("weekday", weekday, "weekday", 7),
        ("hourly", hourly, "hour", 24),
    )
    index = None if sector is None else chosen("sector", sector, _SECTORS)
    factors = []
    for name, given, table, count in tabulated:
        values: Any = given
        if given is None:
            values = (
                np.ones(count)
                if index is None
                else columns(f"emission_factor_{table}_gnfr", "factor")[:, index]
            )
        factors.append(tuple(_weights(name, values, count)))

    if isinstance(time_zone, str):
        return _in_zone(np.nan_to_num(time), _named_zone(time_zone), tuple(factors))
    seconds, offsets = np.broadcast_arrays(np.nan_to_num(time), np.nan_to_num(time_zone) * 3600)
    if (offsets % _QUARTER).any():
        refuse("time_zone", "is not a whole number of quarter hours", "round it")
    result = np.empty(seconds.shape)
    for offset in np.unique(offsets):
        zone = timezone(timedelta(seconds=offset))
        result[offsets == offset] = _in_zone(seconds[offsets == offset], zone, tuple(factors))
    return result


@array_function("1", interfaces=("interface_height",), returns="level")
def vertical_distribution(
    interface_height: Field,
    sector: str | int | None = None,
    *,
    source_heights: Sequence[float] | None = None,
    source_fractions: Sequence[float] | None = None,
    axis: Axis = None,
) -> Field:
    """The share of an emission that enters each layer between interfaces above the ground. They add up to 1.

    `sector` is a letter or name in GNFR_SECTORS, or a SNAP number from 1 to 11. Or else `source_fractions`
    are spread evenly between the `source_heights` (m), of which there is one more. What is released above
    the top enters the highest layer.
    """
    require_together(source_heights=source_heights, source_fractions=source_fractions)
    if (sector is None) == (source_heights is None):
        refuse("sector", "sets the heights of release, as source_heights does", "give exactly one of the two")
    if sector is None:
        heights = np.asarray(checked("source_heights", source_heights, Quantity("m", 0.0)))
        if heights.ndim != 1 or heights.size < 2 or not (np.diff(heights) > 0).all():
            refuse("source_heights", f"is {source_heights!r:.60}", "give two or more rising heights")
        fractions = _weights("source_fractions", source_fractions, heights.size - 1)
        if abs(fractions.sum() - 1) > 0.01:
            refuse("source_fractions", f"adds up to {fractions.sum():g}", "give fractions that add up to 1")
    else:
        heights, fractions = release_profile(sector)
    if (np.abs(interface_height[0]) > 1e-3).any():
        refuse(
            "interface_height", "does not start at 0", "give heights above the ground, the ground among them"
        )
    below = np.interp(interface_height, heights, np.cumsum([0.0, *fractions]) / fractions.sum())
    below[0], below[-1] = (
        np.where(np.isnan(below[0]), np.nan, 0.0),
        np.where(np.isnan(below[-1]), np.nan, 1.0),
    )
    return np.diff(below, axis=0)


def release_profile(sector: str | int) -> tuple[Array, Array]:
    """Heights in metres, and the shares of a sector's emission between them."""
    index = chosen("sector", sector, {**_SECTORS, **{number + 1: number for number in range(11)}})
    table = "emission_height_gnfr" if isinstance(sector, str) else "emission_height_snap"
    heights = np.array([0.0, *map(float, re.findall(r"_(\d+)_m", " ".join(rows(table)[0])))])
    fractions = columns(table, "fraction")[:, index]
    return heights, fractions / fractions.sum()


def speciation_aggregation(
    emission: Field,
    speciation: Mapping[str, float],
    molar_mass: Mapping[str, float],
    aggregation: Mapping[str, str | Mapping[str, float]] | None = None,
    *,
    oh_rate_constant: Mapping[str, float] | None = None,
    oh_exposure: float | None = None,
) -> dict[str, Field]:
    """Moles of the species of a mechanism, from kilograms of an inventory's, after Middleton et al. (1990).

    `speciation` gives the real compounds' shares of the mass, and `molar_mass` their kg/mol. `aggregation`
    gives each compound its model species, or moles of several for one of its own; `{}` drops it. Without
    `aggregation` the compounds stay apart. With `oh_rate_constant` for compounds and model species, and the
    time integral of OH, `oh_exposure`, in matching units, a compound counts by how much of it reacts
    compared with its model species.
    """
    require_together(oh_rate_constant=oh_rate_constant, oh_exposure=oh_exposure)
    emission = checked("emission", emission)
    if not isinstance(speciation, Mapping):
        refuse("speciation", f"is {speciation!r:.60}", "map each compound to its share of the mass")
    shares = {compound: _entry("speciation", speciation, compound, FRACTION) for compound in speciation}
    if sum(shares.values()) > 1.01:
        refuse("speciation", f"adds up to {sum(shares.values()):g}", "give shares that add up to at most 1")

    def reacted(species: str) -> float:
        if oh_rate_constant is None:
            return 1.0
        exposure = checked_number("oh_exposure", oh_exposure, Quantity("", 1e-30))
        return -expm1(-exposure * _entry("oh_rate_constant", oh_rate_constant, species, Quantity("", 1e-30)))

    yields: dict[str, float] = {}
    for compound, share in shares.items():
        moles = share / _entry("molar_mass", molar_mass, compound, QUANTITIES["molar_mass"])
        if aggregation is not None and (not isinstance(aggregation, Mapping) or compound not in aggregation):
            refuse("aggregation", f"lacks {compound!r}", "give it a model species, or {} to drop it")
        targets = compound if aggregation is None else aggregation[compound]
        targets = targets if isinstance(targets, Mapping) else {targets: 1.0}
        for species in targets:
            count = _entry(f"aggregation[{compound!r}]", targets, species, _NOT_NEGATIVE)
            yields[species] = yields.get(species, 0.0) + moles * count * reacted(compound) / reacted(species)
    return {species: _in_moles(emission, species, moles) for species, moles in yields.items()}


def _in_moles(emission: Field, species: str, moles_per_kilogram: float) -> Field:
    result = emission * moles_per_kilogram
    if isinstance(result, xr.DataArray):
        units = str(emission.attrs.get("units", "kg"))
        if not units.startswith("kg"):
            refuse("emission", f"is labelled {units!r}", "give it in kg, per any area and time")
        result.name = species
        result.attrs = {"units": "mol" + units[2:]} if "units" in emission.attrs else {}
    return result


def _entry(name: str, table: Any, key: str, quantity: Quantity) -> float:
    if not isinstance(table, Mapping) or key not in table:
        refuse(name, f"lacks {key!r}", "give a mapping that holds it")
    return checked_number(f"{name}[{key!r}]", table[key], quantity)


def _weights(name: str, values: Any, count: int) -> Array:
    weights = np.asarray(checked(name, values, _NOT_NEGATIVE))
    if weights.shape != (count,) or not weights.sum() > 0:
        refuse(name, f"is {values!r:.60}", f"give {count} numbers, not all of them 0")
    return weights


def _named_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        refuse("time_zone", f"is {name!r}", "give a name such as 'Europe/Berlin', or the hours ahead of UTC")


def _in_zone(seconds: Array, zone: tzinfo, factors: _Factors) -> Array:
    times = np.floor(seconds).astype(np.int64).astype("datetime64[s]").ravel()
    years, year_of = np.unique(times.astype("datetime64[Y]"), return_inverse=True)
    means = np.array([_annual_mean(year, zone, factors) for year in years])
    return (_product(times, zone, factors) / means[year_of]).reshape(np.shape(seconds))


@lru_cache(maxsize=1024)
def _annual_mean(year: np.datetime64, zone: tzinfo, factors: _Factors) -> float:
    """Months differ in length and in their weekends, and summer time skips one hour and repeats another."""
    quarters = np.arange(year, year + 1, np.timedelta64(int(_QUARTER), "s"), dtype="datetime64[s]")
    return float(_product(quarters, zone, factors).mean())


def _product(times: Any, zone: tzinfo, factors: _Factors) -> Array:
    local = pd.DatetimeIndex(times, tz="UTC").tz_convert(zone).tz_localize(None)
    monthly, weekday, hourly = map(np.array, factors)
    return monthly[local.month - 1] * weekday[local.day_of_week] * hourly[local.hour]
