"""Surface resistance after Zhang, Brook and Vet (2003) (AtmoData section 3.3.2)."""

from dataclasses import dataclass
from functools import lru_cache
from math import sqrt
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._arrays import array_function, in_blocks
from msys.atmodata._quantities import (
    QUANTITIES,
    STANDARD_PRESSURE,
    WATER_MOLAR_MASS,
    Field,
    Quantity,
    check_attributes,
    refuse,
)
from msys.atmodata._tables import chosen, class_indices, class_names, columns, looked_up, rows, table_rows

_atmodata = Extension("atmodata")
_MONTHS = 12
_TALL = (4, 5, 6, 7, 8, 9, 25, 26)  # the classes of trees (model-labelled)
_WATER_AND_ICE = (1, 2, 3)
_WATER_ROUGHNESS = 1e-4  # m, as in wesely_surfaces.csv
_WET_SO2 = (100.0, 50.0)  # s/m in dew and in rain, for cuticle and ground alike


@dataclass(frozen=True)
class ZhangGas:
    """A gas in Zhang's scheme.

    `molar_mass` is in kg/mol. `alpha` and `beta` weigh the surface conductances for SO2 and for O3, and
    `mesophyll_resistance` is in s/m.
    """

    molar_mass: float
    alpha: float
    beta: float
    mesophyll_resistance: float = 0.0

    def __post_init__(self) -> None:
        check_attributes(
            self,
            molar_mass=QUANTITIES["molar_mass"],
            alpha=Quantity("", 0.0),
            beta=Quantity("", 0.0),
            mesophyll_resistance=Quantity("s/m", 0.0),
        )


class VisibleLight(NamedTuple):
    direct: Field
    diffuse: Field


ZHANG_CLASSES = class_names("zhang_landuse")
ZHANG_GASES = MappingProxyType(
    {
        row["species"]: ZhangGas(grams / 1000, alpha, beta, r_m)
        for row, (grams, alpha, beta, r_m) in zip(
            rows("zhang_species"),
            columns("zhang_species", "molar_mass", "alpha", "beta", "r_m").T,
            strict=True,
        )
    }
)


@array_function("W m-2")
def visible_light(
    solar_radiation: Field, zenith_angle: Field, *, surface_pressure: Field = STANDARD_PRESSURE
) -> VisibleLight:
    """The direct and diffuse photosynthetically active parts (W/m2) of global radiation.

    After Weiss and Norman (1985). The zenith angle is in degrees.
    """
    cos_zenith = np.cos(np.radians(zenith_angle))
    parts = in_blocks(lambda block: _split(*block), solar_radiation, cos_zenith, surface_pressure, results=2)
    return VisibleLight(*parts)


@array_function("s m-1")
def zhang(
    species: str | ZhangGas,
    land_class: Field,
    surface_temperature: Field,
    solar_radiation: Field,
    zenith_angle: Field,
    relative_humidity: Field,
    friction_velocity: Field,
    *,
    month: Field = None,
    leaf_area_index: Field = None,
    surface_pressure: Field = STANDARD_PRESSURE,
    dew: Field = False,
    rain: Field = False,
) -> Field:
    """Zhang's surface resistance Rc (s/m; eqs. 55-65), from 10 to 9999.

    `species` is a key of ZHANG_GASES or a ZhangGas. `land_class` is a name in ZHANG_CLASSES, or numbers
    that count them from 1. The temperature is in K, the global radiation in W/m2 and the zenith angle in
    degrees. Give either `leaf_area_index` or the `month` (1 to 12, of the northern hemisphere) whose
    tabulated one is to serve. `dew` and `rain` say where the leaves are wet.
    """
    if (month is None) == (leaf_area_index is None):
        refuse("month", "sets the leaf area, as leaf_area_index does", "give exactly one of the two")
    scheme = Zhang(species)

    def kernel(block: Array) -> Array:
        row = table_rows(block[:1], block[1], _MONTHS)
        leaves = block[2:3] if month is None else None
        return scheme.resistance(row, np.ones_like(block[:1]), block[3:4], block[4:], leaves)

    land = class_indices("land_class", land_class, ZHANG_CLASSES)
    foliage = (1.0, leaf_area_index) if month is None else (month, 0.0)
    weather = (
        surface_temperature,
        solar_radiation,
        dew,
        rain,
        zenith_angle,
        relative_humidity,
        surface_pressure,
    )
    return in_blocks(kernel, land, *foliage, friction_velocity, *weather)[0]


class Zhang:
    """The scheme for one gas. Its tables have a row for each class and month."""

    classes = ZHANG_CLASSES
    periods = _MONTHS

    def __init__(self, species: str | ZhangGas) -> None:
        self._gas = species if isinstance(species, ZhangGas) else chosen("species", species, ZHANG_GASES)
        self.diffusivity_ratio = sqrt(self._gas.molar_mass / WATER_MOLAR_MASS)
        self._surfaces, self._leaves, self.roughness = _tables(self._gas)
        self.vegetation = (self._leaves > 0).astype(float)

    def resistance(
        self, row: Any, share: Array, u_star: Array, weather: Array, leaves: Array | None = None
    ) -> Array:
        """Rc on (part, cell), with the tabulated leaf area unless `leaves` is given."""
        temperature, radiation, dew, rain, zenith_angle, humidity, pressure = weather
        cos_zenith = np.cos(np.radians(zenith_angle))
        leaves = looked_up(self._leaves, row) if leaves is None else leaves
        rc = np.empty_like(share)
        tables = (self._surfaces, self.diffusivity_ratio, self._gas.mesophyll_resistance, row)
        light = (radiation, *_split(radiation, cos_zenith, pressure), cos_zenith)
        _atmodata.zhang_resistance(
            *tables, share, leaves, u_star, temperature, *light, humidity, dew, rain, rc
        )
        return rc


def _split(radiation: Array, cos_zenith: Array, pressure: Array) -> Array:
    parts = np.empty((2, len(radiation)))
    _atmodata.split_visible_light(radiation, cos_zenith, pressure, *parts)
    return parts


@lru_cache(maxsize=256)
def _tables(gas: ZhangGas) -> tuple[Array, Array, Array]:
    """The rows that fortran/atmodata/zhang.f90 reads, their leaf area index and their roughness length."""
    land, dry_o3, wet_o3, dry_so2, ground_o3, ground_so2, z0_min, z0_max = columns(
        "zhang_landuse", "zhang_class", "Rcut_", "Rg_", "z0_"
    )
    leaves = columns("zhang_lai", "LAI_")
    least, most = leaves.min(axis=0), leaves.max(axis=0)

    def conductance(r_so2: Any, r_o3: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(r_o3 > 0, gas.alpha / r_so2 + gas.beta / r_o3, 0.0)  # eq. 54 swaps the weights

    wet_ground = [np.where(np.isin(land, _WATER_AND_ICE), ground_so2, r) for r in _WET_SO2]
    surfaces = np.column_stack(
        [
            *columns("zhang_landuse", "rs_min", "b_rs", "T_", "b_vpd", "psi_"),
            *(np.isin(land, _TALL), least, most, *columns("zhang_landuse", "Rac0_")),
            *(conductance(dry_so2, dry_o3), *(conductance(r, wet_o3) for r in _WET_SO2)),
            *(conductance(r, ground_o3) for r in (ground_so2, *wet_ground)),
        ]
    )
    growth = (leaves - least) / np.where(most > least, most - least, 1.0)
    roughness = np.maximum(z0_min + growth * (z0_max - z0_min), _WATER_ROUGHNESS)
    return surfaces.repeat(_MONTHS, axis=0), leaves.T.ravel(), roughness.T.ravel()
