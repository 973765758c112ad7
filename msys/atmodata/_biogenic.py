"""Emissions of plants and soil (AtmoData section 4.2)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._arrays import array_function, in_blocks
from msys.atmodata._quantities import Field, Quantity, check_attributes, refuse
from msys.atmodata._tables import class_names, columns, cover

_atmodata = Extension("atmodata")
_MICROGRAMS_AN_HOUR = 1e-9 / 3600  # kg/s
_PER_CARBON = 68.119 / (5 * 12.011)  # isoprene is C5H8, and terpenes are C10H16
_PER_NITROGEN = 30.006 / 14.007


@dataclass(frozen=True)
class BiogenicClass:
    """What a kind of land emits at 303 K in full sun, in kg/s of the compound.

    `isoprene` and `terpenes` are per kg of leaves, of which there are `foliar_density` kg/m2. `no` is per
    m2 of soil at 0 degrees Celsius. The soil under `grassland` follows the surface temperature less closely.
    """

    _: KW_ONLY
    isoprene: float = 0.0
    terpenes: float = 0.0
    no: float = 0.0
    foliar_density: float = 1.0
    grassland: bool = False

    def __post_init__(self) -> None:
        per_leaf = Quantity("1/s", 0.0, 1e-6, "micrograms per gram and hour")
        check_attributes(
            self,
            isoprene=per_leaf,
            terpenes=per_leaf,
            no=Quantity("kg/m**2/s", 0.0, 1e-6, "nanograms"),
            foliar_density=Quantity("kg/m**2", 0.0, 20.0, "g/m2"),
        )


class Biogenic(NamedTuple):
    isoprene: Field
    terpenes: Field
    no: Field


# The table is per ground area, which a foliar density of 1 leaves as it is.
BIOGENIC_CLASSES = MappingProxyType(
    {
        name: BiogenicClass(
            isoprene=isoprene * _MICROGRAMS_AN_HOUR * _PER_CARBON,
            terpenes=terpenes * _MICROGRAMS_AN_HOUR * _PER_CARBON,
            no=nitrogen * 1e-12 * _PER_NITROGEN,
            grassland=name == "grassland",
        )
        for name, (isoprene, terpenes, nitrogen) in zip(
            class_names("biogenic_usgs"),
            columns("biogenic_usgs", "isoprene", "monoterpenes", "NO_").T,
            strict=True,
        )
    }
)


@array_function("kg m-2 s-1")
def biogenic_rates(land_cover: Any, *, classes: Mapping[str, BiogenicClass] | None = None) -> Biogenic:
    """Isoprene, terpenes and NO (kg/m2/s) before light and temperature act on them (eq. 67).

    `land_cover` is one class for each cell, or maps classes to their fractions. A class is a name in
    `classes`, or a number that counts them from 1. By default they are the 24 of the USGS, BIOGENIC_CLASSES.
    """
    isoprene, terpenes, grassland, other = _rates(land_cover, classes)
    return Biogenic(isoprene, terpenes, grassland + other)


@array_function("kg m-2 s-1")
def biogenic_emissions(
    land_cover: Any,
    surface_temperature: Field,
    par: Field,
    *,
    classes: Mapping[str, BiogenicClass] | None = None,
    clip_soil_temperature: bool = False,
) -> Biogenic:
    """Isoprene, terpenes and NO (kg/m2/s) at a temperature in K and in light of `par` W/m2 (eq. 66).

    `par` is the sum of the parts of `visible_light`; for `land_cover` and `classes` see `biogenic_rates`.
    `clip_soil_temperature` holds the soil between 15 and 35 degrees Celsius, as the AtmoData library does.
    """
    limits = (15.0, 35.0) if clip_soil_temperature else (-np.inf, np.inf)

    def kernel(block: Array) -> Array:
        activity = np.empty((4, block.shape[1]))
        _atmodata.biogenic_activity(*block, *limits, activity)
        return activity

    activities = in_blocks(kernel, surface_temperature, par, results=4)
    isoprene, terpenes, grassland, other = map(np.multiply, _rates(land_cover, classes), activities)
    return Biogenic(isoprene, terpenes, grassland + other)


def _rates(land_cover: Any, classes: Mapping[str, BiogenicClass] | None) -> list[Array]:
    """Isoprene, terpenes, NO from grassland and other NO. Eq. 66 is printed with leaves in the NO too."""
    classes = BIOGENIC_CLASSES if classes is None else classes
    if not isinstance(classes, Mapping) or not all(isinstance(c, BiogenicClass) for c in classes.values()):
        refuse("classes", f"is {classes!r:.60}", "map the name of each class to a BiogenicClass")
    table = np.array(
        [
            (
                c.foliar_density * c.isoprene,
                c.foliar_density * c.terpenes,
                *((c.no, 0) if c.grassland else (0, c.no)),
            )
            for c in classes.values()
        ]
    )
    parts = list(zip(*cover(land_cover, list(classes), complete=False), strict=True))
    return [np.asarray(sum(rates[land.astype(int)] * share for land, share in parts)) for rates in table.T]
