"""Where the domain lies on a map of obstacles."""

from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np
import pyproj

from msys._placement import Placement
from msys.config._grid import GridConfig
from msys.io._located import WGS84

Refuse = Callable[[str, str], NoReturn]


class Site(NamedTuple):
    """As the map that placed the domain has it. With a `crs` of None, `centre` is in local metres."""

    placement: Placement
    crs: pyproj.CRS | None
    centre: tuple[float, float]


def site_on(
    config: GridConfig,
    placed: Site | None,
    plane: pyproj.CRS | None,
    metres: float,
    middle: tuple[float, float],
    subject: str,
    refuse: Refuse,
) -> Site:
    """Of a map in the coordinates `plane`, `metres` to the unit. It places the domain unless another has."""
    if plane is None:
        if placed and placed.crs:
            refuse("is in local metres, but the domain's other maps lie on the earth", f"give {subject}_crs")
        placement = Placement.with_defaults(config.latitude, config.longitude, config.rotation)
        x, y = config.buildings_centre or middle
        return placed or Site(placement, None, (x * metres, y * metres))
    if placed:
        if placed.crs is None and None in (config.latitude, config.longitude):
            remedy = f"give latitude and longitude, or {subject}_crs = 'local'"
            refuse("lies on the earth, but the domain's other maps are in local metres", remedy)
        return Site(placed.placement, plane, middle)
    if config.buildings_centre and (config.latitude, config.longitude) != (None, None):
        refuse("is placed by buildings_centre, and by latitude and longitude too", "drop one or the other")
    centre = config.buildings_centre or middle
    try:
        longitude, latitude = pyproj.Transformer.from_crs(plane, WGS84, always_xy=True).transform(*centre)
    except pyproj.exceptions.ProjError:
        longitude = latitude = np.inf
    if not (abs(latitude) <= 90 and np.isfinite(longitude)):
        problem = f"is in {plane.name}, where x = {centre[0]:.8g}, y = {centre[1]:.8g} is off the earth"
        refuse(problem, f"check {subject}_crs, and that x (or longitude) comes first")
    placement = Placement(
        latitude if config.latitude is None else config.latitude,
        (longitude + 180) % 360 - 180 if config.longitude is None else config.longitude,
        config.rotation,
    )
    return Site(placement, plane, centre)
