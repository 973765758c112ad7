"""The Grid class."""

import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import psutil
from numpy.typing import ArrayLike, NDArray

from msys._errors import Fault, InputError
from msys._placement import Placement
from msys._variables import Array
from msys.config._case import Overrides, Source, keywords_from
from msys.config._grid import REAL_SHAPES, GridConfig
from msys.grid import _buildings, _terrain
from msys.grid._spacing import horizontal_widths, layer_thicknesses
from msys.io._obstacles._prisms import Prisms

if TYPE_CHECKING:
    from msys.io._obstacles._site import Site

HIGHEST_GROUND = 0.9  # of the lid's altitude
_BYTES_A_COLUMN = 200  # while the terrain is read


class Grid:
    """A terrain-following Arakawa C grid. Keywords are the keys of &grid.

    `terrain` gives heights in metres on (y, x), instead of a file or a shape. All arrays describe the
    whole domain and are read-only. x and y count from the domain's centre; z is the coordinate eta,
    which is the height where the ground is at sea level.

    Attributes: `dx`, `dy`, `dz` (cell sizes); `x`, `y`, `z` (centres); `x_face`, `y_face`, `z_face`;
    `surface_altitude`; `altitude`; `latitude`, `longitude`; `shape`; `top`; `landcover` (the share
    of each cell by cover class, or None without a `landcover_file`); `solid`.
    """

    def __init__(self, *, terrain: ArrayLike | None = None, **keys: Any) -> None:
        self._config = config = GridConfig.from_keywords(**keys)
        self.nx1, self.nx2, self.nx3 = config.nx1, config.nx2, config.nx3
        _require_memory(config)
        self.dx, self.dy = map(_frozen, horizontal_widths(config))
        self.x_face, self.x = _faces_and_centres(self.dx, -self.dx.sum() / 2)
        self.y_face, self.y = _faces_and_centres(self.dy, -self.dy.sum() / 2)
        self._real_terrain = config.terrain_file is not None or config.terrain_shape in REAL_SHAPES
        self._sea: Array | None = None  # the share of each cell, where the terrain tells
        self.landcover: dict[str, Array] | None = None
        self._prisms: dict[str, Prisms] = {}  # by the key that gave them
        self._site: Site | None = None  # if a map has placed the domain
        heights = self._place(terrain)
        self._heights = _terrain.smoothed(heights, config.terrain_smoothing)
        if self._sea is not None:
            self._heights[self._sea == 1] = 0.0
        self.dz = _frozen(layer_thicknesses(config, float(self._heights.max())))
        self.z_face, self.z = _faces_and_centres(self.dz, 0.0)
        self.top = float(self.z_face[-1])
        if self._heights.max() > HIGHEST_GROUND * self.top:
            problem = (
                f"the layers end {self.top:g} m above sea level, and the ground reaches {heights.max():.0f} m"
            )
            remedy = "raise the top to about three times the highest ground"
            raise InputError(config.fault("top" if config.top else "dz", problem, remedy))
        if config.boxes():
            self._prisms["building_height"] = _buildings.boxes(config, self.x, self.y, self.dx, self.dy)
        self._fit_terrain((False, False))

    @classmethod
    def from_namelist(cls, source: Source, overrides: Overrides = None) -> Self:
        """From the &grid group of a namelist file or shipped case."""
        return cls(**keywords_from(source, overrides, "grid"))

    @property
    def shape(self) -> tuple[int, int, int]:
        """(nx3, nx2, nx1), the shape of a field at the cell centres."""
        return self.nx3, self.nx2, self.nx1

    @property
    def altitude(self) -> Array:
        """Metres above sea level of the cell centres, on (z, y, x)."""
        return self._altitude(self.z, self.surface_altitude)

    @property
    def solid(self) -> NDArray[np.bool_]:
        """True inside buildings, on (z, y, x). An Atmosphere's `grid` knows which sides are cyclic."""
        if self._solid_spans is None:
            return np.zeros(self.shape, dtype=bool)
        return _buildings.cells_of(self._solid_spans, np.arange(self.nx3))

    @property
    def longitude(self) -> Array:
        """Degrees east of the cell centres, on (y, x)."""
        return self._geographic[0]

    @property
    def latitude(self) -> Array:
        """Degrees north of the cell centres, on (y, x)."""
        return self._geographic[1]

    def __repr__(self) -> str:
        extent = f"{self.dx.sum():g} x {self.dy.sum():g} x {self.top:g} m"
        return f"<Grid of {self.nx1} x {self.nx2} x {self.nx3} cells, {extent}>"

    @cached_property
    def _geographic(self) -> tuple[Array, ...]:
        return tuple(map(_frozen, self._placement.geographic(*np.meshgrid(self.x, self.y))))

    def _squeeze(self, ground: Array | None = None) -> Array:
        """Metres of height in a metre of eta: on (y, x), or over `ground` at these altitudes."""
        return 1 - (self.surface_altitude if ground is None else ground) / self.top

    def _altitude(self, eta: Array, ground: Array) -> Array:
        """M-SYS eq. 2.6"""
        return ground + eta[:, None, None] * self._squeeze(ground)

    def _with_sides(self, cyclic: tuple[bool, bool]) -> Self:
        """This grid with its terrain fitted to cyclic or open sides in x and y."""
        fitted = copy.copy(self)
        fitted._fit_terrain(cyclic)
        return fitted

    def _fit_terrain(self, cyclic: tuple[bool, bool]) -> None:
        self._cyclic = (cyclic[0] or self.nx1 == 1, cyclic[1] or self.nx2 == 1)
        self.surface_altitude = _frozen(
            _terrain.fitted_to_sides(self._heights, self._cyclic, self._real_terrain)
        )
        self._solid_spans = _buildings.solid_spans(self)

    def _place(self, terrain: ArrayLike | None) -> Array:
        """Read the maps, which may say where the domain lies, and return the heights."""
        config = self._config
        if terrain is not None and (self._real_terrain or config.terrain_shape != "flat"):
            raise InputError(
                Fault("terrain", "is given beside terrain_file or terrain_shape", "drop one of them")
            )
        self._placement = Placement.with_defaults(config.latitude, config.longitude, config.rotation)
        if self._real_terrain:
            from msys.io._obstacles._site import Site
            from msys.io._terrain import read_terrain

            footprint, heights, self._sea = read_terrain(config, self.x_face, self.y_face)
            self._site = Site(footprint.placement, footprint.crs, footprint.centre)
        elif terrain is None:
            heights = _terrain.idealized(config, self.x, self.y, float(self.dx.sum()))
        else:
            heights = self._checked(terrain)
        if config.buildings_file:
            from msys.io._obstacles._buildings import read_buildings

            site, self._prisms["buildings_file"] = read_buildings(
                config, self._site, self.x_face, self.y_face
            )
            self._site = self._site or site
        if self._site:
            self._placement = self._site.placement
        if config.landcover_file:
            from msys.io._landcover import read_landcover

            self._placement, shares = read_landcover(config, self._site, self.x_face, self.y_face)
            self.landcover = {name: _frozen(share) for name, share in shares.items()}
        return heights

    def _checked(self, terrain: ArrayLike) -> Array:
        try:
            heights: Array = np.ma.filled(np.ma.array(terrain, dtype=float), np.nan)
        except (TypeError, ValueError):
            raise InputError(
                Fault("terrain", "is no array of heights", "give one, or a file as terrain_file")
            ) from None
        if heights.shape != self.shape[1:]:
            raise InputError(
                Fault("terrain", f"has shape {heights.shape}", f"give (nx2, nx1) = {self.shape[1:]}")
            )
        if not np.isfinite(heights).all():
            raise InputError(Fault("terrain", "has missing values", "fill them"))
        return np.array(heights, order="C")


def _require_memory(config: GridConfig) -> None:
    """Refuse a grid of which not even the terrain and one field would fit."""
    needed = config.nx1 * config.nx2 * (_BYTES_A_COLUMN + 8 * config.nx3)
    if needed > (memory := psutil.virtual_memory().total):
        cells = f"{config.nx1} x {config.nx2} x {config.nx3} cells"
        problem = f"{cells} need over {needed / 1e9:,.0f} GB of memory, and there are {memory / 1e9:.0f} GB"
        raise InputError(config.fault("nx1", problem, "reduce nx1, nx2 or nx3"))


def _frozen(values: Array) -> Array:
    values.flags.writeable = False
    return values


def _faces_and_centres(widths: Array, first: float) -> tuple[Array, Array]:
    faces = first + np.concatenate([[0.0], np.cumsum(widths)])
    return _frozen(faces), _frozen(faces[:-1] + widths / 2)
