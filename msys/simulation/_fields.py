"""Which of the components' variables are recorded."""

from collections.abc import Sequence

from msys._errors import InputError
from msys._variables import SURFACE, Variable
from msys.config._key import nearest
from msys.config._output import OutputConfig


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
