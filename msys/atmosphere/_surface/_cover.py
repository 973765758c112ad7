"""Which classes cover each cell of the whole domain."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.atmosphere._surface._planes import HIGHEST_ROUGHNESS
from msys.config._key import nearest
from msys.config._surface import FRACTION_TOLERANCE, SurfaceConfig
from msys.grid import Grid
from msys.io._cover_table import PLAIN_LAND, CoverClass, class_name, read_cover_table

CoverFractions = Mapping[str, ArrayLike]

_TROPICS = 23.5  # degrees
_NORTHERN_SUMMER = range(105, 288)  # days of the year, mid-April to mid-October
_SLIVER = 1e-9  # of a cell: what round-off leaves where an edge follows a face


class Cover:
    """`classes` are those that occur, in the table's order; `fractions` lie on (class, y, x) and sum to 1."""

    def __init__(
        self, config: SurfaceConfig, grid: Grid, start: datetime, given: CoverFractions | None
    ) -> None:
        self._config, self._grid = config, grid
        self._table = read_cover_table(config.cover_file, config.season or _season(start, grid))
        if config.z0 is not None:
            self._table[PLAIN_LAND] = replace(self._table[PLAIN_LAND], z0=config.z0)
        self._faults: list[Fault] = []
        if grid.landcover is not None:
            shares = self._from_map(grid.landcover, given)
        else:
            shares = self._uniform() if given is None else self._from_arrays(given)
        for name, area in self._overlays():
            shares = {other: share * (1 - area) for other, share in shares.items()}
            shares[name] = shares.get(name, 0) + area
        if self._faults:
            raise InputError(*self._faults)
        self.classes = [row for name, row in self._table.items() if name in shares and shares[name].any()]
        self.fractions = np.array([shares[row.name] for row in self.classes])
        self.fractions /= self.fractions.sum(axis=0)

    def values(self, column: str) -> Array:
        """A column of the table, by class."""
        return np.array([getattr(row, column) for row in self.classes], dtype=float)

    def is_kind(self, kind: str) -> Array:
        """1 or 0, by class."""
        return np.array([row.kind == kind for row in self.classes], dtype=float)

    def mean_roughness(self) -> float:
        """The geometric mean over the domain."""
        if len(self.classes) == 1:
            return self.classes[0].z0
        areas = (self.fractions * np.outer(self._grid.dy, self._grid.dx)).sum(axis=(1, 2))
        return float(np.exp(np.average(np.log(self.values("z0")), weights=areas)))

    def unused_keys(self) -> Iterator[Fault]:
        config, kinds = self._config, {row.kind for row in self.classes}
        plain = any(row.name == PLAIN_LAND and row.kind != "water" for row in self.classes)
        for names, needs, present in (
            (("z0", "z0_heat"), f"the class '{PLAIN_LAND}'", plain),
            (("water_temperature",), "water", "water" in kinds),
            (("anthropogenic_heat",), "urban ground", "urban" in kinds),
            (("soil_moisture", "deep_soil", "deep_soil_temperature"), "land", kinds != {"water"}),
        ):
            for name in names:
                if not present and getattr(config, name) is not None:
                    yield config.fault(
                        name, f"is for {needs}, and the domain has none", "drop it, or add some"
                    )

    def too_rough(self) -> Iterator[Fault]:
        """The logarithmic profile needs room between the roughness length and the lowest centre."""
        grid, config = self._grid, self._config
        height = grid.z[0] * grid._squeeze()
        for row, fraction in zip(self.classes, self.fractions, strict=True):
            lengths = {"z0": row.z0, "z0_heat": (row.name == PLAIN_LAND and config.z0_heat) or 0.0}
            lowest = np.where(fraction > 0, height, np.inf)
            for name, length in lengths.items():
                if length > HIGHEST_ROUGHNESS * lowest.min():
                    problem = (
                        f"the roughness length of '{row.name}' is {length:g} m, and the lowest level "
                        f"lies only {lowest.min():.3g} m high at {self._place(int(lowest.argmin()))}"
                    )
                    needed = 1.005 * grid.dz[0] * length / (HIGHEST_ROUGHNESS * lowest.min())
                    remedy = f"lower it, or make the first dz at least {needed:.3g} m"
                    yield config.fault(name, problem, remedy)

    def _uniform(self) -> dict[str, Array]:
        config = self._config
        names = [self._known(name, "surface.cover_classes") for name in config.cover_classes or (PLAIN_LAND,)]
        if len(set(names)) < len(names):
            self._faults.append(config.fault("cover_classes", "names a class twice", "give each once"))
        fractions = zip(names, config.cover_fractions or (1.0,), strict=True)
        return {name: np.full(self._grid.shape[1:], fraction) for name, fraction in fractions}

    def _from_map(self, mapped: Mapping[str, Array], given: CoverFractions | None) -> dict[str, Array]:
        if self._config.cover_classes or given is not None:
            key = "surface.cover_classes" if given is None else "cover"
            raise InputError(Fault(key, "and grid.landcover_file both set the cover", "drop one of them"))
        keys, shares = self._grid._config, dict[str, Array]()
        for name, share in mapped.items():
            source = "landcover_legend_file" if keys.landcover_legend_file else "landcover_file"
            if name == class_name(keys.landcover_fill or ""):
                source = "landcover_fill"
            known = self._known(name, f"grid.{source}")
            shares[known] = shares.get(known, 0) + share
        return shares

    def _from_arrays(self, given: CoverFractions) -> dict[str, Array]:
        if self._config.cover_classes:
            raise InputError(
                self._config.fault("cover_classes", "and cover both set the cover", "drop one of them")
            )
        if not isinstance(given, Mapping) or not given:
            raise InputError(Fault("cover", "names no classes", "give a dict from class names to fractions"))
        shape = self._grid.shape[1:]
        shares: dict[str, Array] = {}
        for name, values in given.items():
            label = f"cover[{name!r}]"
            try:
                share: Array = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
            except (TypeError, ValueError):
                raise InputError(
                    Fault(label, "does not hold numbers", "give fractions from 0 to 1")
                ) from None
            if share.shape not in ((), shape):
                raise InputError(
                    Fault(label, f"has shape {share.shape}", f"give one value, or (nx2, nx1) = {shape}")
                )
            share = np.broadcast_to(share, shape)
            if (wrong := ~((share >= -_SLIVER) & (share <= 1 + FRACTION_TOLERANCE))).any():
                problem = f"is {share[wrong][0]:g} at {self._place(int(wrong.argmax()))}"
                raise InputError(Fault(label, problem, "give fractions from 0 to 1"))
            known = self._known(str(name), "cover")
            shares[known] = shares.get(known, 0) + share.clip(min=0)
        total = np.sum(list(shares.values()), axis=0)
        if (wrong := abs(total - 1) > FRACTION_TOLERANCE).any():
            others = f" and miss 1 in {wrong.sum() - 1} more cells" if wrong.sum() > 1 else ""
            problem = (
                f"the fractions sum to {total[wrong][0]:.7g} at {self._place(int(wrong.argmax()))}{others}"
            )
            self._faults.append(Fault("cover", problem, "make them sum to 1 in every cell"))
        return shares

    def _overlays(self) -> Iterator[tuple[str, Array]]:
        """The sea and the patches: a class, and the share of each cell that it takes."""
        config, everywhere = self._config, (-np.inf, np.inf)
        if self._grid._sea is not None and self._grid.landcover is None:
            yield self._sea("grid.terrain_sea").name, self._grid._sea
        if config.sea_side:
            coast = config.coastline or 0.0
            span = (-np.inf, coast) if config.sea_side in ("west", "south") else (coast, np.inf)
            spans = (span, everywhere) if config.sea_side in ("west", "east") else (everywhere, span)
            area = self._rectangle(*spans)
            if not area.any() or area.min() == 1:
                self._faults.append(config.fault("coastline", "lies outside the domain", self._extent()))
            yield self._sea("surface.sea_side").name, area
        for number, name in enumerate(config.patch_classes or ()):
            along_x, along_y = (
                edges[2 * number : 2 * number + 2] if edges else everywhere
                for edges in (config.patch_x, config.patch_y)
            )
            if not (area := self._rectangle(along_x, along_y)).any():
                problem = f"patch {number + 1} lies outside the domain"
                self._faults.append(
                    config.fault("patch_x" if config.patch_x else "patch_y", problem, self._extent())
                )
            yield self._known(name, "surface.patch_classes"), area

    def _rectangle(self, along_x: tuple[float, ...], along_y: tuple[float, ...]) -> Array:
        x, y = (
            np.diff(faces.clip(span[0], span[1])) / np.diff(faces)
            for faces, span in ((self._grid.x_face, along_x), (self._grid.y_face, along_y))
        )
        area = np.outer(y, x)
        return np.where(abs(area - area.round()) < _SLIVER, area.round(), area)

    def _sea(self, key: str) -> CoverClass:
        for row in self._table.values():
            if row.kind == "water":
                return row
        remedy = "add one to the table in cover_file"
        raise InputError(Fault(key, "needs a class of the kind water", remedy))

    def _known(self, given: str, key: str) -> str:
        """A class's name, from its name or code."""
        name = class_name(given)
        by_code = {str(row.code): row.name for row in self._table.values() if row.code is not None}
        if name not in self._table and name not in by_code:
            remedy = f"choose from {', '.join(self._table)}"
            if near := nearest(name, self._table):
                remedy = f"did you mean '{near}'? Else {remedy}"
            self._faults.append(Fault(key, f"names the unknown class {given!r}", remedy))
        return name if name in self._table else by_code.get(name, name)

    def _place(self, flat_index: int) -> str:
        j, i = divmod(flat_index, self._grid.nx1)
        return f"cell [j={j}, i={i}] (x = {self._grid.x[i]:g} m, y = {self._grid.y[j]:g} m)"

    def _extent(self) -> str:
        x, y = self._grid.x_face[-1], self._grid.y_face[-1]
        return f"x and y count from the centre, and reach {x:g} and {y:g} m"


def _season(start: datetime, grid: Grid) -> str:
    latitude = grid._placement.latitude
    northern_summer = start.timetuple().tm_yday in _NORTHERN_SUMMER
    return "summer" if abs(latitude) < _TROPICS or northern_summer == (latitude > 0) else "winter"
