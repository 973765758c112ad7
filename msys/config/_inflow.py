"""The &inflow group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key


@dataclass(frozen=True)
class InflowConfig(Group):
    """A wind profile that the run starts from and that is held where it blows in, instead of ug and vg."""

    name = "inflow"

    inflow_file: Path | None = key(
        None, "CSV table of z (m above the ground) and U (m/s), and perhaps k (m2/s2) and epsilon (m2/s3)"
    )
    inflow_height: tuple[float, ...] = key(
        (), "above the ground, rising; default 10 for a single inflow_speed", "m", above=0
    )
    inflow_speed: tuple[float, ...] = key(
        (), "at those heights; one value gives the logarithmic law through it", "m/s", above=0, at_most=150
    )
    inflow_exponent: float | None = key(
        None, "of a power law through a single inflow_speed, instead", at_least=0, at_most=1
    )
    inflow_tke: tuple[float, ...] = key(
        (), "one value, or one per height; default: that of a neutral surface layer", "m2/s2", above=0
    )
    inflow_dissipation: tuple[float, ...] = key(
        (), "one value per height; default: in balance with the shear", "m2/s3", above=0
    )
    inflow_direction: float | None = key(
        None, "whence the wind blows, clockwise from north; default 270", "degrees", at_least=0, at_most=360
    )

    def faults(self) -> Iterator[Fault]:
        count = len(self.inflow_speed)
        if self.inflow_file:
            for name in sorted(set(self.changed()) - {"inflow_file", "inflow_direction"}):
                yield self.fault(name, "has no effect beside inflow_file", "drop one of them")
            return
        if not count:
            for name in self.changed():
                yield self.fault(name, "belongs to a wind profile", "give inflow_speed or inflow_file")
            return
        allowed = {
            "inflow_height": (count, 0 if count == 1 else count),
            "inflow_tke": (count, 0, 1),
            "inflow_dissipation": (count, 0),
        }
        for name, lengths in allowed.items():
            if (length := len(getattr(self, name))) not in lengths:
                yield self.fault(name, f"has {length} values for {count} of inflow_speed", "give as many")
        if any(upper <= lower for lower, upper in pairwise(self.inflow_height)):
            yield self.fault("inflow_height", "does not rise", "list the heights from the lowest up")
        if self.inflow_exponent is not None and count > 1:
            yield self.fault("inflow_exponent", "has no effect beside several inflow_speed", "drop it")
