"""The &walls group."""

from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault
from msys.config._group import Group, key


@dataclass(frozen=True)
class WallsConfig(Group):
    """How walls, roofs and undersides rub and heat the air. They are insulated, or follow &facades."""

    name = "walls"

    wall_z0: float | None = key(None, "roughness length; default 0.01", "m", at_least=1e-7, at_most=2)
    wall_heat_flux: float | None = key(
        None, "kinematic heat flux from all of them into the air", "K m/s", at_least=-1, at_most=2
    )
    wall_temperature: float | None = key(
        None, "of all their surfaces, held constant", "K", at_least=150, at_most=500
    )

    def faults(self) -> Iterator[Fault]:
        if self.wall_heat_flux is not None and self.wall_temperature is not None:
            yield self.fault("wall_temperature", "and wall_heat_flux both set the heat", "drop one of them")
