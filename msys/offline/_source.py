"""What the kinds of stored meteorology have in common. Arrays cover the whole domain, on (z, y, x)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from msys._constants import GRAVITY, R_DRY
from msys._placement import Placement
from msys._variables import Array
from msys.config._offline import OfflineConfig
from msys.grid._domain import Domain
from msys.grid._tile import Tile
from msys.io._stored._files import refuse
from msys.transport._meteorology import GroundConditions

DEFAULT_ROUGHNESS = 0.1  # m
LAPSE_EXPONENT = R_DRY * 0.0065 / GRAVITY  # d ln T / d ln p of the standard atmosphere


@dataclass(frozen=True)
class Record:
    air: Array  # kg in each cell; 0 in buildings
    #: kg/s through the faces along z, y and x. The first is None where continuity is to give it.
    fluxes: tuple[Array | None, Array, Array]
    fields: Mapping[str, Array]  # in the cells, on the faces between levels, or maps


class Source:
    """A subclass sets all that is declared here."""

    label: str
    times: list[datetime]
    first: int  # the record at or before the start
    start: datetime
    notes: list[str]  # what the files lack, and what stands in
    tile: Tile
    widths: tuple[Array, Array, Array]  # of the cells, in the coordinates of z, y and x
    cyclic: tuple[bool, bool, bool]
    poles: tuple[bool, bool] = (False, False)
    x_face: Array
    y_face: Array
    placement: Placement | None = None
    area: Array  # m2
    spacing: tuple[Array, Array]  # m: the cells' sizes along y and x, on (y, x)
    typical_air: Array  # in proportion to the cells' usual mass
    solid: NDArray[np.bool_] | None = None
    cover: Mapping[str, Array]
    ground = GroundConditions()
    #: The default of offline.inflow. None: species have their background, and tracers no gradient.
    inflow: str | None = "background"
    mass_varies: bool
    open_lid: bool
    longest_step: float  # s
    #: Factor on each row's Courant number along x; the rest is made up by repeated sweeps
    polar_relief: Array | float = 1.0

    def record(self, number: int) -> Record:
        raise NotImplementedError

    def check(self, number: int) -> None:
        """Raise what `record` would."""
        raise NotImplementedError

    def domain(self) -> Domain:
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    def cut(self, whole: Array) -> Array:
        """This rank's part of a field on (..., y, x)."""
        return np.ascontiguousarray(whole[..., self.tile.y, self.tile.x])

    def _begin(self, config: OfflineConfig, start: datetime | None) -> None:
        times = self.times
        self.start = start or times[-1 if config.frozen else 0]
        held = f"{self.label} holds " + (f"{times[0]} to {times[-1]}" if times[1:] else f"only {times[0]}")
        if not times[0] <= self.start <= times[-1]:
            remedy = "set run.start within that time, or drop it"
            refuse(f"{held}, and the run starts at {self.start}", remedy)
        self.first = max(number for number, time in enumerate(times) if time <= self.start)
        if config.frozen and times[self.first] != self.start:
            remedy = f"set run.start to the time of one, as {times[self.first].isoformat()}"
            refuse(f"needs a record at {self.start}, and there is none", remedy, "frozen")
        if not config.frozen and len(times) == 1:
            refuse(held, "give more times, or hold this one with offline.frozen = .true.")


def on_faces(values: Array, axis: int, cyclic: bool) -> tuple[Array, Array]:
    """The values before and after each face along an axis; the outermost repeat beyond open sides."""
    faces, mode = np.arange(values.shape[axis] + 1), "wrap" if cyclic else "clip"
    return np.take(values, faces - 1, axis, mode=mode), np.take(values, faces, axis, mode=mode)  # type: ignore[call-overload]


def face_mean(values: Array, axis: int, cyclic: bool) -> Array:
    before, after = on_faces(values, axis, cyclic)
    return (before + after) / 2
