"""What output and checkpoints need to know of a grid of any kind."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from msys._variables import CELLS, SURFACE, Array, Variable, constant
from msys.grid._grid import Grid
from msys.grid._mesh import Mesh
from msys.grid._ranks import Ranks
from msys.grid._tile import HALO
from msys.io._cf import Attributes, grid_mapping

_LEVELS = "terrain-following coordinate: the altitude where the ground is at sea level"


def _whole(dims: tuple[str, ...]) -> tuple[slice, ...]:
    return (slice(None),) * len(dims)


@dataclass(frozen=True)
class Domain:
    """The defaults are those of a box on one process."""

    #: Coordinates and other fields that never change, on this rank's tile
    constants: Sequence[Variable] = ()
    #: Whole arrays, of at least one dimension, that must be equal for a checkpoint to fit
    identity: Mapping[str, Array] = field(default_factory=dict)
    #: The CF grid mapping of fields on (y, x); a projection also needs the constants `lat` and `lon`
    crs: Attributes | None = None
    #: Further CF attributes by variable; "" is the file
    attributes: Mapping[str, Attributes] = field(default_factory=dict)
    ranks: Ranks = field(default_factory=Ranks)
    #: Whole lengths of the dimensions that the ranks share out
    sizes: Mapping[str, int] = field(default_factory=dict)
    #: Where this rank's part of a variable with these dimensions lies in the whole
    index: Callable[[tuple[str, ...]], tuple[slice, ...]] = _whole
    cells: int = 1
    #: True in buildings, on this rank's (z, y, x)
    solid: NDArray[np.bool_] | None = None

    def own_shape(self, dims: tuple[str, ...]) -> list[int]:
        return [len(range(self.sizes[dim])[own]) for dim, own in zip(dims, self.index(dims), strict=True)]


def mesh_domain(mesh: Mesh, *, with_levels: bool = True) -> Domain:
    """Without levels, for a model that has only maps."""
    grid, placement = mesh.grid, mesh.grid._placement
    names = ("dx", "dy", "dz", "surface_altitude") if with_levels else ("dx", "dy")
    identity = {name: getattr(grid, name) for name in names}
    identity["placement"] = np.array(
        [placement.latitude, placement.longitude % 360, placement.rotation % 360]
    )
    if grid._solid_spans is not None:
        identity["buildings"] = grid._solid_spans.astype(float)
    constants = _map_coordinates(mesh)
    if with_levels:
        ground = grid.surface_altitude[mesh.tile.index(SURFACE)]
        constants = [
            *levels(grid),
            *constants,
            constant("surface_altitude", SURFACE, ground, "m", "altitude of the ground", "surface_altitude"),
            constant("altitude", CELLS, mesh.altitude, "m", "altitude of the cell centres", "altitude"),
        ]
    return Domain(
        constants,
        identity,
        grid_mapping(placement),
        ranks=mesh.ranks,
        sizes={dim: getattr(grid, dim).size for dim in ("x", "y", "z", "x_face", "y_face", "z_face")},
        index=mesh.tile.index,
        cells=grid.nx1 * grid.nx2 * (grid.nx3 if with_levels else 1),
        solid=mesh.mask.solid[1:-1, HALO:-HALO, HALO:-HALO] if with_levels and mesh.mask else None,
    )


def levels(grid: Grid) -> list[Variable]:
    return [
        constant("z", ("z",), grid.z, "m", _LEVELS),
        constant("z_face", ("z_face",), grid.z_face, "m", f"{_LEVELS}, of the faces between levels"),
    ]


def _map_coordinates(mesh: Mesh) -> list[Variable]:
    grid, found = mesh.grid, []
    turned = grid._placement.rotation % 360 != 0
    for name in ("x", "y", "x_face", "y_face"):
        axis, own = name[0], getattr(grid, name)[mesh.tile.index((name,))]
        meaning = f"distance from the domain's centre along {axis}" + (
            " of the faces" if name != axis else ""
        )
        standard_name = "" if turned or name != axis else f"projection_{axis}_coordinate"
        found.append(constant(name, (name,), own, "m", meaning, standard_name))
    x, y = grid.x[mesh.tile.x], grid.y[mesh.tile.y, None]
    longitude, latitude = grid._placement.geographic(x + 0 * y, y + 0 * x)
    return [
        *found,
        constant("lat", SURFACE, latitude, "degrees_north", "latitude", "latitude"),
        constant("lon", SURFACE, longitude, "degrees_east", "longitude", "longitude"),
    ]
