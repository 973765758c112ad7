"""The &trees group."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from msys._errors import Fault
from msys.config._group import Group, key

LEAF_AREA_INDEX = 4.0
CROWN_BASE = 0.3  # of the height


class Crown(NamedTuple):
    x: float
    y: float
    height: float
    length: float
    width: float
    crown_base: float
    shape: str
    leaf_area_index: float


_KEYS = tuple(f"tree_{name}" for name in Crown._fields)


@dataclass(frozen=True)
class TreesConfig(Group):
    """Trees and stands as leaf-area density. A list takes one value for all trees, or one for each."""

    name = "trees"
    is_switch = True

    tree_x: tuple[float, ...] = key((), "centres of the crowns, from the domain's centre; default 0", "m")
    tree_y: tuple[float, ...] = key((), "the same along y", "m")
    tree_height: tuple[float, ...] = key((), "of their tops above the ground", "m", above=0)
    tree_length: tuple[float, ...] = key((), "of the crowns along x", "m", above=0)
    tree_width: tuple[float, ...] = key((), "of the crowns along y; default: tree_length", "m", above=0)
    tree_crown_base: tuple[float, ...] = key(
        (), "height of the lowest leaves; default: 0.3 of the height", "m", at_least=0
    )
    tree_shape: tuple[str, ...] = key(
        (), "'ellipsoid' (default) for a tree, 'box' for a stand or a hedge", choices=("ellipsoid", "box")
    )
    tree_leaf_area_index: tuple[float, ...] = key(
        (), "one-sided leaf area over the ground that the crown covers; default 4", at_least=0, at_most=30
    )
    tree_profile: tuple[float, ...] = key(
        (), "relative leaf density in equal layers from a crown's base to its top; default: even", at_least=0
    )
    canopy_file: Path | None = key(
        None, "GeoTIFF or ESRI ASCII raster of the trees' heights above the ground"
    )
    canopy_crs: str | None = key(None, "replaces the raster's own CRS; 'local' for plain metres")
    canopy_units: str | None = key(None, "of its heights; default: as it says, else m", choices=("m", "ft"))
    canopy_leaf_area_index: float | None = key(None, "of its trees; default 4", at_least=0, at_most=30)
    leaf_drag: float | None = key(None, "drag coefficient of the leaves; default 0.2", at_least=0, at_most=2)
    leaf_extinction: float | None = key(
        None, "light falls as exp(-this times the leaf area passed); default 0.5", at_least=0, at_most=2
    )

    def crowns(self) -> list[Crown]:
        defaults = (0.0, 0.0, None, None, None, None, "ellipsoid", LEAF_AREA_INDEX)
        return [
            Crown(x, y, height, length, width or length, CROWN_BASE * height if base is None else base, *rest)
            for x, y, height, length, width, base, *rest in self.rows(dict(zip(_KEYS, defaults, strict=True)))
        ]

    def faults(self) -> Iterator[Fault]:
        faults = list(self.row_faults(_KEYS, required=("tree_height", "tree_length")))
        yield from faults
        for number, crown in enumerate(() if faults else self.crowns(), start=1):
            if crown.crown_base >= crown.height:
                problem = f"of tree {number} is not below its tree_height"
                yield self.fault("tree_crown_base", problem, "both count from the ground")
        for name in ("canopy_crs", "canopy_units", "canopy_leaf_area_index"):
            if getattr(self, name) is not None and not self.canopy_file:
                yield self.fault(
                    name, "describes a canopy_file, and none is given", "give one, or drop the key"
                )
        if self.tree_profile and not (self.tree_height or self.canopy_file):
            yield self.fault(
                "tree_profile", "describes trees, and none is given", "give one, or drop the key"
            )
        if self.tree_profile and not any(self.tree_profile):
            yield self.fault("tree_profile", "is zero throughout", "give a positive value")
