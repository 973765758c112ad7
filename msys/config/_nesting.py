"""The &nesting group."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key

QUANTITIES = (
    "temperature",
    "u",
    "v",
    "height",
    "specific_humidity",
    "relative_humidity",
    "surface_height",
    "surface_pressure",
    "time",
    "pressure",
    "latitude",
    "longitude",
)
_OF_NUDGING = ("nudging_rate", "nudging_cells", "interior_nudging_rate")


@dataclass(frozen=True)
class NestingConfig(Group):
    """One-way nesting in analyses or in the output of another run."""

    name = "nesting"

    forcing_files: tuple[Path, ...] | None = key(
        None, "pressure-level analyses (netCDF or GRIB; * and ? match several), or a parent run's output.nc"
    )
    concept: str = key(
        "nudging",
        "'nudging' forces the sides and the top; 'scale_separation' changes the large-scale state everywhere",
        choices=("nudging", "scale_separation"),
    )
    forcing_names: tuple[str, ...] | None = key(
        None, "variables that are not recognised, as 'temperature=TT' or, with units, 'temperature=TT [degC]'"
    )
    forcing_humidity_over: str | None = key(
        None,
        "what the analyses' relative humidity refers to; default 'mixed': ice in cold air, as in ERA5",
        choices=("mixed", "water"),
    )
    nudging_rate: float | None = key(
        None, "at the sides (delta_0 of eq. 8.2); default: 10 m/s over the cells' width", "1/s", at_least=0
    )
    nudging_cells: int | None = key(
        None, "N of eq. 8.2; default 4, and each one more widens the zone by about five cells", at_least=4
    )
    interior_nudging_rate: float | None = key(None, "everywhere; default 0", "1/s", at_least=0)

    @property
    def nudged(self) -> bool:
        return bool(self.forcing_files) and self.concept == "nudging"

    def faults(self) -> Iterator[Fault]:
        for name in self.changed():
            if not self.forcing_files:
                yield self.fault(name, "has no forcing to act on", "give forcing_files")
            elif name in _OF_NUDGING and not self.nudged:
                yield self.fault(name, "is for concept = 'nudging' only", "drop one of them")
        yield from naming_faults(self, "forcing_names", QUANTITIES)


def naming_faults(group: Group, key_name: str, known: tuple[str, ...]) -> Iterator[Fault]:
    for entry in getattr(group, key_name) or ():
        quantity, _, name = entry.partition("=")
        if quantity.strip().lower() not in known or not name.strip():
            remedy = f"write 'quantity=name', with one of {', '.join(known)}"
            yield group.fault(key_name, f"'{entry}' is not understood", remedy)
