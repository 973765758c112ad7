"""The &facades group."""

from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault
from msys.config._group import Group, key


@dataclass(frozen=True)
class FacadesConfig(Group):
    """The energy budget of buildings. A material takes one value, or one for walls and one for roofs."""

    name = "facades"
    is_switch = True

    facade_budget: bool | None = key(
        None,
        "default: on if the ground has its budget or one of these keys is given, unless &walls sets the heat",
    )
    facade_albedo: tuple[float, ...] = key((), "default 0.3, 0.15", at_least=0, at_most=1)
    facade_emissivity: tuple[float, ...] = key((), "default 0.9", at_least=0, at_most=1)
    facade_thickness: tuple[float, ...] = key((), "default 0.2", "m", at_least=0.005, at_most=5)
    facade_heat_capacity: tuple[float, ...] = key((), "default 1.5e6", "J/(m3 K)", at_least=1e5, at_most=1e7)
    facade_conductivity: tuple[float, ...] = key((), "default 0.8", "W/(m K)", above=0, at_most=500)
    facade_start_temperature: float | None = key(
        None, "default: that of the air", "K", at_least=150, at_most=400
    )
    room_temperature: float | None = key(None, "default 293.15", "K", at_least=150, at_most=400)
    room_heat_transfer: float | None = key(
        None, "from a wall's inner side to the room; default 7.7", "W/(m2 K)", at_least=0
    )

    def faults(self) -> Iterator[Fault]:
        for name in self.changed():
            if isinstance(values := getattr(self, name), tuple) and len(values) > 2:
                yield self.fault(
                    name, f"has {len(values)} values", "give one, or one for walls and one for roofs"
                )
            if self.facade_budget is False and name != "facade_budget":
                yield self.fault(name, "has no effect while facade_budget is off", "drop one of them")
