"""Between longitude and latitude and the indices of an MM5 grid (AtmoData section 1.1.2)."""

from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pyproj import Proj

from msys.atmodata._arrays import array_function
from msys.atmodata._quantities import EARTH_RADIUS, QUANTITIES, Field, Quantity, check_attributes, refuse


@dataclass(frozen=True)
class MM5Domain:
    """A grid of MM5, in the terms of its header.

    The coarse domain has `jmx` by `imx` dot points towards east and north, `spacing` metres apart, and
    its centre at `longitude` and `latitude`. A nest has its first dot point at the coarse point
    (`jx`, `ix`), which count from 1, and `ratio` cells to a coarse one. The projection is true at
    `true_latitude`, by default at the centre; a Lambert cone may also be at `second_true_latitude`.
    """

    _: KW_ONLY
    jmx: int
    imx: int
    spacing: float
    longitude: float
    latitude: float
    true_latitude: float | None = None
    second_true_latitude: float | None = None
    jx: float = 1.0
    ix: float = 1.0
    ratio: int = 1

    def __post_init__(self) -> None:
        ranges = {
            **dict.fromkeys(["jmx", "imx", "ratio"], Quantity("", 1, whole=True)),
            **dict.fromkeys(["latitude", "true_latitude", "second_true_latitude"], QUANTITIES["latitude"]),
            **dict.fromkeys(["jx", "ix"], Quantity("")),
            "longitude": QUANTITIES["longitude"],
            "spacing": Quantity("m", 1e-30),
        }
        left_out = [name for name in ("true_latitude", "second_true_latitude") if getattr(self, name) is None]
        check_attributes(self, **{name: ranges[name] for name in ranges if name not in left_out})


class MM5Indices(NamedTuple):
    """Towards east and north. The first dot point is (0, 0), and the first cross point (0.5, 0.5)."""

    j: Field
    i: Field


class Lonlat(NamedTuple):
    longitude: Field
    latitude: Field


@array_function("1")
def lonlat_to_mm5_lcc_ind(longitude: Field, latitude: Field, domain: MM5Domain) -> MM5Indices:
    """Indices of places in a Lambert conformal conic domain."""
    return _indices("lcc", longitude, latitude, domain)


@array_function("1")
def lonlat_to_mm5_merc_ind(longitude: Field, latitude: Field, domain: MM5Domain) -> MM5Indices:
    """Indices of places in a Mercator domain."""
    return _indices("merc", longitude, latitude, domain)


@array_function("1")
def lonlat_to_mm5_stere_ind(longitude: Field, latitude: Field, domain: MM5Domain) -> MM5Indices:
    """Indices of places in a polar stereographic domain."""
    return _indices("stere", longitude, latitude, domain)


@array_function("1")
def lonlat_to_mm5_laea_ind(longitude: Field, latitude: Field, domain: MM5Domain) -> MM5Indices:
    """Indices of places in a Lambert azimuthal equal-area domain."""
    return _indices("laea", longitude, latitude, domain)


@array_function("degree")
def mm5_lcc_ind_to_lonlat(j: Field, i: Field, domain: MM5Domain) -> Lonlat:
    """Places of indices in a Lambert conformal conic domain."""
    return _places("lcc", j, i, domain)


@array_function("degree")
def mm5_merc_ind_to_lonlat(j: Field, i: Field, domain: MM5Domain) -> Lonlat:
    """Places of indices in a Mercator domain."""
    return _places("merc", j, i, domain)


@array_function("degree")
def mm5_stere_ind_to_lonlat(j: Field, i: Field, domain: MM5Domain) -> Lonlat:
    """Places of indices in a polar stereographic domain."""
    return _places("stere", j, i, domain)


@array_function("degree")
def mm5_laea_ind_to_lonlat(j: Field, i: Field, domain: MM5Domain) -> Lonlat:
    """Places of indices in a Lambert azimuthal equal-area domain."""
    return _places("laea", j, i, domain)


def _indices(kind: str, longitude: Field, latitude: Field, domain: MM5Domain) -> MM5Indices:
    projection, x0, y0, step = _placement(kind, _checked_domain(domain))
    longitude, latitude = np.broadcast_arrays(longitude, latitude)
    x, y = projection(longitude, latitude)
    return MM5Indices((x - x0) / step, (y - y0) / step)


def _places(kind: str, j: Field, i: Field, domain: MM5Domain) -> Lonlat:
    projection, x0, y0, step = _placement(kind, _checked_domain(domain))
    x, y = np.broadcast_arrays(x0 + j * step, y0 + i * step)
    return Lonlat(*projection(x, y, inverse=True))


def _checked_domain(domain: MM5Domain) -> MM5Domain:
    if not isinstance(domain, MM5Domain):
        refuse("domain", f"is {domain!r:.60}", "give an MM5Domain")
    return domain


@lru_cache(maxsize=32)
def _placement(kind: str, domain: MM5Domain) -> tuple[Proj, float, float, float]:
    """The projection, the map coordinates of the first dot point, and the spacing."""
    if kind != "lcc" and domain.second_true_latitude is not None:
        refuse("second_true_latitude", "is for the Lambert conformal projection alone", "leave it out")
    if kind == "laea" and domain.true_latitude is not None:
        refuse("true_latitude", "has no meaning for the equal-area projection", "leave it out")
    first = domain.latitude if domain.true_latitude is None else domain.true_latitude
    second = first if domain.second_true_latitude is None else domain.second_true_latitude
    pole = np.copysign(90.0, domain.latitude)
    if kind in ("lcc", "stere") and min(first * pole, second * pole) < 0:
        refuse("true_latitude", "is not in the hemisphere of the centre", "give it the sign of `latitude`")
    if (kind == "lcc" and first + second == 0) or (
        kind in ("lcc", "merc") and 90 in (abs(first), abs(second))
    ):
        refuse("true_latitude", f"is {first:g}, which gives no such map", "choose another projection")
    parameters = {
        "lcc": {"lat_0": domain.latitude, "lat_1": first, "lat_2": second},
        "merc": {"lat_ts": first},
        "stere": {"lat_0": pole, "k_0": (1 + abs(np.sin(np.radians(first)))) / 2},
        "laea": {"lat_0": domain.latitude},
    }[kind]
    projection = Proj(proj=kind, R=EARTH_RADIUS, lon_0=domain.longitude, **parameters)
    x, y = projection(domain.longitude, domain.latitude)
    x0 = x + (domain.jx - (domain.jmx + 1) / 2) * domain.spacing
    y0 = y + (domain.ix - (domain.imx + 1) / 2) * domain.spacing
    return projection, x0, y0, domain.spacing / domain.ratio
