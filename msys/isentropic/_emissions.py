"""Sources on the grid, by region: from a list, an inventory, or both."""

import warnings
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from datetime import datetime
from importlib.resources import files
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.config._isentropic import OTHER_REGION, SulphurConfig
from msys.config._values import RefusalError
from msys.io._sulphur_list import RegionNames, Source, read_sources
from msys.isentropic._map import PolarMap
from msys.isentropic._weather import SLACK

#: By region, the longitude, latitude and kg of sulphur per second of each source
PointSources = Mapping[str, Iterable[tuple[float, float, float]]]

_MOST_REGIONS = 64


class Emissions:
    """Rates are kg of sulphur per m2 and second on (part, j, i): the whole, then each region if several."""

    def __init__(
        self, keys: SulphurConfig, grid: PolarMap, start: datetime, given: PointSources | None
    ) -> None:
        self._keys, self._grid = keys, grid
        points = [] if given is None else _checked(given)
        origins = [path.name for path in (keys.sources_file, keys.inventory_file) if path]
        origins += [] if given is None else ["a script's"]
        self.description = " and ".join(origins) or "illustrative, not an inventory"
        if keys.sources_file:
            points += read_sources(keys.sources_file, keys.sources_units)
        self.is_illustrative = not origins
        if self.is_illustrative:
            points = read_sources(Path(str(files(__package__) / "illustrative_sources.csv")), None)
        self._inventories = []
        if keys.inventory_file:
            from msys.isentropic._inventory import GriddedSources

            self._inventories = [
                GriddedSources(keys, name, grid, start) for name in keys.inventory_variables or (None,)
            ]
        self._edges = sorted({edge for inventory in self._inventories for edge in inventory.edges})

        names = self._regions_of(points)
        of_squares = self._boxed(grid.longitude, grid.latitude) if self._inventories else np.array([], str)
        others = [*names, *np.unique(of_squares).tolist()]
        self.regions: list[str] = sorted(
            dict.fromkeys([*(keys.region_names or ()), *others]), key=OTHER_REGION.__eq__
        )
        if len(self.regions) > _MOST_REGIONS:
            problem = f"has {len(self.regions)} regions, each of which is carried on its own"
            raise InputError(keys.fault("sources_file", problem, f"merge them into {_MOST_REGIONS} or fewer"))
        self.parts = 1 + (len(self.regions) if len(self.regions) > 1 else 0)
        self._of_squares, self._listed = of_squares, self._gridded(points, names)
        self._span = -1
        self.at(0.0)

    def next_change(self, time: float) -> float:
        return (*self._edges, inf)[bisect_right(self._edges, time + SLACK)]

    def require(self, end: float) -> None:
        for inventory in self._inventories:
            inventory.require(end)

    def at(self, time: float) -> Array:
        if (span := bisect_right(self._edges, time + SLACK)) != self._span:
            by_region = self._listed.copy()
            for inventory in self._inventories:
                by_region += inventory.at(time + SLACK) * np.equal.outer(self.regions, self._of_squares)
            by_region *= self._keys.emission_scale / self._grid.area
            self._rates = np.concatenate([by_region.sum(axis=0, keepdims=True), by_region])[: self.parts]
            self._span = span
        return self._rates

    def _regions_of(self, points: list[Source]) -> list[str]:
        if self._keys.region_names:
            return self._boxed(*np.reshape([point[:2] for point in points], (-1, 2)).T).tolist()
        spellings = {OTHER_REGION: OTHER_REGION, "": OTHER_REGION}
        return [spellings.setdefault(point.region.lower(), point.region) for point in points]

    def _boxed(self, longitude: Array, latitude: Array) -> Any:
        """The name of the first box that holds each point."""
        keys, found = self._keys, np.full(longitude.shape, OTHER_REGION, dtype="U64")
        sides = (keys.region_names, keys.region_west, keys.region_east, keys.region_south, keys.region_north)
        boxes: list[Any] = list(zip(*(side or () for side in sides), strict=True))
        for name, west, east, south, north in reversed(boxes):
            within = (longitude - west) % 360 <= ((east - west) % 360 or 360)
            found[within & (latitude >= south) & (latitude <= north)] = name
        return found

    def _gridded(self, points: list[Source], names: list[str]) -> Array:
        """kg/s on (region, j, i)."""
        grid, outside = self._grid, []
        rates = np.zeros((len(self.regions), *grid.shape))
        for point, name in zip(points, names, strict=True):
            x, y = grid.projected(np.array(point.longitude), np.array(max(point.latitude, -89.0)))
            i, j = (
                int(np.floor((at - axis[0]) / grid.spacing + 0.5)) for at, axis in ((x, grid.x), (y, grid.y))
            )
            if 0 <= i < grid.x.size and 0 <= j < grid.y.size:
                rates[self.regions.index(name), j, i] += point.rate
            else:
                outside.append(point)
        if outside and not self.is_illustrative:
            first = f"{outside[0].longitude:g} E, {outside[0].latitude:g} N"
            message = (
                f"{len(outside)} of {len(points)} sources lie outside the grid and are left out, as {first}"
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        return rates


def _checked(given: PointSources) -> list[Source]:
    names = RegionNames()
    try:
        points = [
            Source(float(longitude), float(latitude), float(rate), names.plain(region))
            for region, sources in given.items()
            for longitude, latitude, rate in sources
        ]
        if all(abs(p.longitude) <= 360 and abs(p.latitude) <= 90 and 0 <= p.rate < inf for p in points):
            return points
    except RefusalError as refusal:
        raise InputError(Fault("sources", *refusal.args[:2])) from None
    except (AttributeError, TypeError, ValueError):
        pass
    remedy = "map each region's name to a list of (longitude, latitude, kg of sulphur per second)"
    raise InputError(Fault("sources", "is not understood, or has values out of range", remedy))
