"""Which of the components' variables are recorded."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from msys._errors import InputError
from msys._variables import CELLS, SURFACE, W_FACES, Variable
from msys.config._key import suggestion
from msys.config._output import OutputConfig


def selected(
    fields: Sequence[Variable], config: OutputConfig, key: str, always: Collection[str] = ()
) -> list[Variable]:
    """The time-dependent fields that a key of &output names; by default, those of `variables`."""
    names = getattr(config, key) or config.variables
    known = {field.name: field for field in fields}
    faults = [
        config.fault(key, f"names '{name}', which this run does not have", suggestion(name, known))
        for name in getattr(config, key) or ()
        if name not in known
    ]
    if faults:
        raise InputError(*faults)
    return [
        field for field in fields if not field.constant and (names is None or field.name in (*names, *always))
    ]


def outside_buildings(fields: Sequence[Variable], solid: NDArray[np.bool_] | None) -> Sequence[Variable]:
    """With the changing fields missing inside buildings."""
    if solid is None:
        return fields
    padded = np.pad(solid, ((1, 1), (0, 0), (0, 0)), mode="edge")
    missing: dict[tuple[str, ...], NDArray[np.bool_]] = {CELLS: solid, W_FACES: padded[1:] & padded[:-1]}
    return [
        field.missing_where(missing[field.dims[-3:]])
        if field.dims[-3:] in missing and not field.constant
        else field
        for field in fields
    ]


def is_at_hand(field: Variable) -> bool:
    """What must first be computed from whole columns, such as pressure, is too dear for frequent samples."""
    return not callable(field.data) or (field.dims == SURFACE and field.name != "boundary_layer_height")
