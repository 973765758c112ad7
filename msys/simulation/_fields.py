"""Which of the components' variables are recorded, and the coordinates that go with them."""

from collections.abc import Sequence

from msys._errors import InputError
from msys._variables import CELLS, SURFACE, Array, Variable
from msys.config._key import nearest
from msys.config._output import OutputConfig
from msys.grid import Grid
from msys.grid._mesh import Mesh

_LEVELS = "terrain-following coordinate: the altitude where the ground is at sea level"


def selected(fields: Sequence[Variable], config: OutputConfig, key: str) -> list[Variable]:
    """The time-dependent fields that a key of &output names; by default, those of `variables`."""
    names = getattr(config, key) or config.variables
    known = {field.name: field for field in fields}
    faults = []
    for name in getattr(config, key) or ():
        if name not in known:
            near = nearest(name, known)
            remedy = f"did you mean {near}?" if near else f"choose from {', '.join(known)}"
            faults.append(config.fault(key, f"names '{name}', which this run does not have", remedy))
    if faults:
        raise InputError(*faults)
    return [field for field in fields if not field.constant and (names is None or field.name in names)]


def is_at_hand(field: Variable) -> bool:
    """What must first be computed from whole columns, such as pressure, is too dear for frequent samples."""
    return not callable(field.data) or (field.dims == SURFACE and field.name != "boundary_layer_height")


def constant(
    name: str, dims: tuple[str, ...], data: Array, units: str, long_name: str, standard_name: str = ""
) -> Variable:
    return Variable(name, dims, data, units, long_name, standard_name, output=True, constant=True)


def levels(grid: Grid) -> list[Variable]:
    return [
        constant("z", ("z",), grid.z, "m", _LEVELS),
        constant("z_face", ("z_face",), grid.z_face, "m", f"{_LEVELS}, of the faces between levels"),
    ]


def map_constants(mesh: Mesh, fields: Sequence[Variable]) -> list[Variable]:
    """Coordinates, and the fields that never change."""
    grid, found = mesh.grid, levels(mesh.grid)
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
    ground = grid.surface_altitude[mesh.tile.index(SURFACE)]
    found += [
        constant("lat", SURFACE, latitude, "degrees_north", "latitude", "latitude"),
        constant("lon", SURFACE, longitude, "degrees_east", "longitude", "longitude"),
        constant("surface_altitude", SURFACE, ground, "m", "altitude of the ground", "surface_altitude"),
        Variable(
            "altitude", CELLS, mesh.altitude, "m", "altitude of the cell centres", "altitude", constant=True
        ),
    ]
    names = {variable.name for variable in found}
    return found + [field for field in fields if field.constant and field.name not in names]
