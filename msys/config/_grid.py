"""The &grid group."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key

_MOST_CELLS = 100_000
REAL_SHAPES = ("jacksboro", "salish_sea")
_OF_ANY_TERRAIN = ("terrain_shape", "terrain_height", "terrain_width", "terrain_smoothing")
_BOX_KEYS = tuple(f"building_{name}" for name in ("x", "y", "length", "width", "height", "base", "rotation"))


@dataclass(frozen=True)
class GridConfig(Group):
    """Cells, their place on the earth, the terrain, the land cover and the buildings."""

    name = "grid"

    nx1: int = key(40, "cells along x", at_least=1, at_most=_MOST_CELLS)
    nx2: int = key(
        40, "cells along y; 1 makes a slice, or with nx1 = 1 a column", at_least=1, at_most=_MOST_CELLS
    )
    nx3: int = key(30, "levels", at_least=2, at_most=_MOST_CELLS)
    dx: tuple[float, ...] = key((250.0,), "cell width along x: one value, or one per cell", "m", above=0)
    dy: tuple[float, ...] | None = key(None, "the same along y; default: the smallest dx", "m", above=0)
    dz: tuple[float, ...] | None = key(
        None,
        "layer thickness over ground at sea level: one value, or one per level; "
        "default: 20 m, or more if levels are few, growing so that the top is 6 km above the highest ground",
        "m",
        above=0,
    )
    top: float | None = key(None, "altitude of the lid; layers grow evenly from dz to reach it", "m", above=0)
    dz_growth: float = key(1.0, "each layer is this much thicker than the one below", at_least=1, at_most=2)
    dz_max: float | None = key(None, "layers stop growing at this thickness", "m", above=0)
    nx1_core: int | None = key(None, "central cells that keep dx; the others grow outward", at_least=1)
    nx2_core: int | None = key(None, "the same along y", at_least=1)
    horizontal_growth: float | None = key(
        None, "ratio of neighbouring widths outside the core; default 1.1", at_least=1, at_most=2
    )
    latitude: float | None = key(
        None,
        "of the domain's centre; default: the centre of the terrain or the buildings, else 53.5",
        "degrees",
        at_least=-90,
        at_most=90,
    )
    longitude: float | None = key(
        None,
        "of the domain's centre; default: the centre of the terrain or the buildings, else 10",
        "degrees",
        at_least=-180,
        at_most=360,
    )
    rotation: float = key(
        0.0, "of the x axis from east, counter-clockwise", "degrees", at_least=-360, at_most=360
    )
    terrain_file: Path | None = key(None, "GeoTIFF or ESRI ASCII raster of heights above sea level")
    terrain_crs: str | None = key(
        None, "replaces the raster's own CRS, as 'EPSG:4326'; 'local' for plain metres"
    )
    terrain_units: str | None = key(
        None, "of the raster's heights; default: as it says, else m", choices=("m", "dm", "cm", "ft", "us_ft")
    )
    terrain_fill: float | None = key(
        None,
        "height of pixels without data, as 0 for the sea; default: they are refused",
        "m",
        above=-500,
        at_most=9000,
    )
    terrain_sea: bool = key(False, "pixels at or below 0 m are sea: water, with its surface at 0")
    terrain_centre: tuple[float, float] | None = key(
        None, "the domain's centre in the raster's own coordinates, instead of latitude and longitude"
    )
    terrain_shape: str = key(
        "flat",
        "built-in terrain; 'jacksboro' in Tennessee and the coast 'salish_sea' are real, from matplotlib",
        choices=(
            "flat",
            "agnesi_ridge",
            "agnesi_hill",
            "gaussian_ridge",
            "gaussian_hill",
            "valley",
            *REAL_SHAPES,
        ),
    )
    terrain_height: float | None = key(None, "of an idealized hill, or depth of the valley; default 100", "m")
    terrain_width: float | None = key(
        None, "half-width of an idealized shape; default: a tenth of the domain", "m", above=0
    )
    terrain_smoothing: int = key(0, "passes of a 1-2-1 filter over the terrain", at_least=0, at_most=1000)
    landcover_file: tuple[Path, ...] | None = key(
        None, "GeoTIFF or ESRI ASCII raster of land-cover codes, or several tiles"
    )
    landcover_legend: str | None = key(
        None,
        "what the codes mean; default: by the file's name or title, else by its codes",
        choices=("worldcover", "corine", "nlcd", "usgs"),
    )
    landcover_legend_file: Path | None = key(None, "CSV table from codes to cover classes, instead")
    landcover_crs: str | None = key(None, "replaces the rasters' own CRS; 'local' for plain metres")
    landcover_fill: str | None = key(
        None, "cover class of ground without data, as 'water'; default: it is refused"
    )
    buildings_file: Path | None = key(
        None, "footprints as GeoJSON or GeoPackage, or a raster of the buildings' heights above the ground"
    )
    buildings_crs: str | None = key(None, "replaces the file's own CRS; 'local' for plain metres")
    buildings_centre: tuple[float, float] | None = key(
        None, "the domain's centre in the file's own coordinates; default: the middle of the buildings"
    )
    buildings_layer: str | None = key(None, "of a GeoPackage that has several")
    buildings_height_field: str | None = key(
        None, "the attribute that holds the height; default: height, or one of its usual names"
    )
    buildings_units: str | None = key(None, "of heights that name none; default m", choices=("m", "ft"))
    buildings_storey_height: float | None = key(
        None, "for buildings that have only a number of storeys; default 3", "m", above=0
    )
    buildings_default_height: float | None = key(
        None, "of buildings without a height; default: they are refused", "m", above=0
    )
    buildings_margin: float | None = key(
        None,
        "along open sides, cleared of the file's buildings; default: 4 cells, with a warning",
        "m",
        at_least=0,
    )
    building_x: tuple[float, ...] = key(
        (), "centres of box-shaped buildings, from the domain's centre; default 0", "m"
    )
    building_y: tuple[float, ...] = key((), "the same along y", "m")
    building_length: tuple[float, ...] = key(
        (), "of the boxes along x; each key of the boxes takes one value, or one per box", "m", above=0
    )
    building_width: tuple[float, ...] = key((), "of the boxes along y", "m", above=0)
    building_height: tuple[float, ...] = key((), "of their roofs above the ground", "m", above=0)
    building_base: tuple[float, ...] = key(
        (), "of their undersides above the ground, for bridges; default 0", "m", at_least=0
    )
    building_rotation: tuple[float, ...] = key(
        (), "of the boxes from the x axis, counter-clockwise; default 0", "degrees"
    )

    def boxes(self) -> list[tuple[float, ...]]:
        """x, y, length, width, height, base and rotation of each box."""
        return self.rows(dict.fromkeys(_BOX_KEYS, 0.0))

    def faults(self) -> Iterator[Fault]:
        for spacing, count in (("dx", "nx1"), ("dy", "nx2"), ("dz", "nx3")):
            given, cells = len(getattr(self, spacing) or (0,)), getattr(self, count)
            if given not in (1, cells):
                yield self.fault(
                    spacing, f"has {given} values, but {count} is {cells}", f"give one value, or {cells}"
                )
        yield from self._stretching_faults()
        yield from self._map_faults()
        yield from self._box_faults()

    def _box_faults(self) -> Iterator[Fault]:
        faults = list(self.row_faults(_BOX_KEYS, required=_BOX_KEYS[2:5]))
        yield from faults
        for number, (*_, height, base, _) in enumerate(() if faults else self.boxes(), start=1):
            if base >= height:
                problem = f"of building {number} is not below its building_height"
                yield self.fault("building_base", problem, "both count from the ground")

    def _stretching_faults(self) -> Iterator[Fault]:
        for core, count, spacing in (("nx1_core", "nx1", "dx"), ("nx2_core", "nx2", "dy")):
            if (cells := getattr(self, core)) is None:
                continue
            if cells > getattr(self, count):
                yield self.fault(core, f"exceeds {count}", f"give at most {getattr(self, count)}")
            if len(getattr(self, spacing) or ()) > 1:
                yield self.fault(
                    core, f"conflicts with a list of {spacing}", f"give one {spacing}, or no core"
                )
        if self.horizontal_growth is not None and self.nx1_core is None and self.nx2_core is None:
            yield self.fault("horizontal_growth", "needs a core to grow from", "give nx1_core or nx2_core")
        grows = self.dz_growth > 1 or self.top is not None
        if self.dz_growth > 1 and self.top is not None:
            yield self.fault("top", "and dz_growth both set the growth of the layers", "give one of them")
        if grows and len(self.dz or ()) > 1:
            yield self.fault("dz", "is a list, so top and dz_growth have no say", "give one dz, or drop them")
        if self.dz_max is not None and self.dz is not None:
            if not grows:
                yield self.fault("dz_max", "limits layers that do not grow", "give dz_growth or top too")
            elif self.dz_max < self.dz[0]:
                yield self.fault("dz_max", "is below dz", f"give at least {self.dz[0]:g}")

    def _map_faults(self) -> Iterator[Fault]:
        given = self.changed()
        for one, other in (("terrain_shape", "terrain_file"), ("landcover_legend", "landcover_legend_file")):
            if one in given and other in given:
                yield self.fault(one, f"and {other} are both given", "drop one of them")
        for name in given:
            file = f"{name.partition('_')[0]}_file"
            if hasattr(self, file) and not getattr(self, file) and name not in (file, *_OF_ANY_TERRAIN):
                yield self.fault(name, f"describes a {file}, and none is given", "give one, or drop the key")
        if self.buildings_centre and (self.terrain_file or self.terrain_shape in REAL_SHAPES):
            problem = "has no effect, since the terrain places the domain"
            yield self.fault("buildings_centre", problem, "give terrain_centre, or latitude and longitude")
        for name in ("terrain_height", "terrain_width"):
            if getattr(self, name) is not None and self.terrain_shape in ("flat", *REAL_SHAPES):
                yield self.fault(
                    name, "describes an idealized shape", "choose a terrain_shape, or drop the key"
                )
