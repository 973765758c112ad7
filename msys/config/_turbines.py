"""The &turbines group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from msys._errors import Fault
from msys.config._group import Group, key


class Turbine(NamedTuple):
    x: float = 0.0
    y: float = 0.0
    hub_height: float = 0.0
    diameter: float = 0.0
    cut_in: float = 3.0
    cut_out: float = 25.0
    yaw_offset: float = 0.0
    direction: float | None = None
    tower_diameter: float | None = None
    nacelle_diameter: float | None = None
    tip_speed_ratio: float = 7.0
    blades: int = 3


_DEFAULTS = {f"turbine_{name}": default for name, default in Turbine._field_defaults.items()}


@dataclass(frozen=True)
class TurbinesConfig(Group):
    """Wind turbines. A list takes one value for all turbines, or one for each; all share the curves."""

    name = "turbines"
    is_switch = True

    turbine_x: tuple[float, ...] = key((), "of the towers, from the domain's centre; default 0", "m")
    turbine_y: tuple[float, ...] = key((), "the same along y", "m")
    turbine_hub_height: tuple[float, ...] = key((), "above the ground", "m", above=0)
    turbine_diameter: tuple[float, ...] = key((), "of the rotor", "m", above=0)
    turbine_cut_in: tuple[float, ...] = key((), "wind at which it starts; default 3", "m/s", at_least=0)
    turbine_cut_out: tuple[float, ...] = key((), "wind at which it stops; default 25", "m/s", above=0)
    turbine_yaw_offset: tuple[float, ...] = key(
        (), "of the rotor from the wind, clockwise from above; default 0", "degrees", at_least=-90, at_most=90
    )
    turbine_direction: tuple[float, ...] = key(
        (), "compass direction that a fixed rotor faces; default: it follows the wind", "degrees",
        at_least=-360, at_most=360,
    )  # fmt: skip
    turbine_tower_diameter: tuple[float, ...] = key((), "default: 0.04 of the rotor's", "m", at_least=0)
    turbine_nacelle_diameter: tuple[float, ...] = key((), "default: 0.05 of the rotor's", "m", at_least=0)
    turbine_tip_speed_ratio: tuple[float, ...] = key((), "sets the tip vortices; default 7", at_least=1)
    turbine_blades: tuple[int, ...] = key((), "their number; default 3", at_least=1)
    curve_speeds: tuple[float, ...] = key((), "wind speeds of the two curves, rising", "m/s", at_least=0)
    curve_thrust_coefficient: tuple[float, ...] = key(
        (), "one value, or one for each speed; default: 0.8 up to 11 m/s, then falling at constant power",
        at_least=0, at_most=2,
    )  # fmt: skip
    curve_power: tuple[float, ...] = key(
        (), "one value for each speed; default: that of an ideal rotor with this thrust", "W", at_least=0
    )
    probe_distance: float | None = key(
        None, "rotor diameters upwind at which the approaching wind is taken; default 2.5", at_least=0
    )
    response_time: float | None = key(
        None, "over which thrust and yaw follow the wind; default 10", "s", at_least=0
    )
    wake_limiter: bool | None = key(
        None, "with k-epsilon, reduce K where shear outruns dissipation (k-epsilon-fP); default .true."
    )

    def turbines(self) -> list[Turbine]:
        return [Turbine(*row) for row in self.rows(_DEFAULTS)]

    def faults(self) -> Iterator[Fault]:
        faults = list(self.row_faults(_DEFAULTS, required=("turbine_hub_height", "turbine_diameter")))
        yield from faults or self._turbine_faults()
        if self.turbine_direction and self.turbine_yaw_offset:
            yield self.fault("turbine_yaw_offset", "and turbine_direction both turn the rotor", "drop one")
        speeds, thrust, power = self.curve_speeds, self.curve_thrust_coefficient, self.curve_power
        for name, values in (("curve_thrust_coefficient", thrust[: None if len(thrust) > 1 else 0]),
                             ("curve_power", power)):  # fmt: skip
            if values and len(values) != len(speeds):
                problem = f"has {len(values)} values for {len(speeds)} curve_speeds"
                yield self.fault(name, problem, "give as many of each")
        if speeds and len(thrust) < 2 and not power:
            yield self.fault("curve_speeds", "belongs to no curve", "give curve_thrust_coefficient for each")
        if any(upper <= lower for lower, upper in pairwise(speeds)):
            yield self.fault("curve_speeds", "do not rise", "list them from the lowest up")

    def _turbine_faults(self) -> Iterator[Fault]:
        if not (turbines := self.turbines()):
            for name in self.changed():
                yield self.fault(name, "describes turbines, and none is given", "give turbine_diameter")
        for number, turbine in enumerate(turbines, start=1):
            if turbine.cut_in >= turbine.cut_out:
                yield self.fault(
                    "turbine_cut_in", f"of turbine {number} is not below its cut-out", "swap them"
                )
            if turbine.diameter >= 2 * turbine.hub_height:
                problem = f"puts the blades of turbine {number} into the ground"
                yield self.fault("turbine_hub_height", problem, "give more than half of turbine_diameter")
