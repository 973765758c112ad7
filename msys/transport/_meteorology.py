"""All that Chemistry needs of the air, whether a model computes it or files hold it.

A leader offers it as `_meteorology`. Arrays are this rank's part, float64, C-contiguous and without
halo: 3-D ones on (z, y, x) with the ground first, maps on (y, x). They describe the leader's present
time, which is the end of the step that Chemistry is about to follow. Chemistry only reads them, and
keeps none beyond its step, so they may be renewed in place.

An *amount* is a mixing ratio times kilograms of air.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from msys._placement import Placement
from msys._variables import Array, Variable
from msys.grid._ranks import Ranks


@dataclass(frozen=True)
class Columns:
    """Where the columns stand. The edges are those of the whole domain, and ascend."""

    x_face: Array  # m on the plane of `placement`; without one, degrees east
    y_face: Array  # the same, or degrees north
    placement: Placement | None
    area: Array  # m2, of this rank's columns
    ranks: Ranks = field(default_factory=Ranks)
    own: tuple[slice, slice] = (slice(None), slice(None))  # this rank's rows and columns

    def geographic(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Longitude and latitude of points that are given as the edges are."""
        return self.placement.geographic(x, y) if self.placement else (x, y)

    @cached_property
    def centres(self) -> tuple[Array, Array]:
        """Longitude and latitude of this rank's columns."""
        x, y = ((faces[1:] + faces[:-1]) / 2 for faces in (self.x_face, self.y_face))
        return self.geographic(*np.meshgrid(x[self.own[1]], y[self.own[0]]))


@dataclass(frozen=True)
class GroundConditions:
    """A Meteorology may offer these as `ground`, where they differ from the defaults."""

    code: int | None = None  # the tracers' NPHI3 at the bottom, if it was given
    turbulent: bool = True  # there is a surface layer, with a friction velocity
    moving: bool = False  # the grid drifts over the ground
    rainy: bool = True  # it can rain
    copying_sides: tuple[int, ...] = ()  # 0 to 3, west to north: a tracer blows in as it is just inside


@dataclass(frozen=True)
class Weather:
    """In the cells. None stands for none of it."""

    temperature: Array  # K
    pressure: Array  # Pa
    density: Array  # kg/m3
    vapour: Array | None = None  # kg/kg
    cloud: Array | None = None  # kg/kg
    rain: Array | None = None  # kg/kg; without it, the rain at the ground falls through the cloud's depth


@dataclass(frozen=True)
class SurfaceWeather:
    """Maps, for deposition and the emission of plants."""

    friction_velocity: Array  # m/s
    stability: Array  # z/L at the lowest centre
    roughness: Array  # m, for momentum
    temperature: Array  # K, of the surface
    shortwave: Array | None = None  # W/m2, downward; None: that of a clear sky
    rain_rate: Array | None = None  # kg/(m2 s)


@dataclass(frozen=True)
class Tally:
    """Amounts on this rank, to which a carrier adds. Each is counted where it happens."""

    sides: Array  # (substance,): out through the sides and the lid, less what came in
    nudged: Array  # (substance,): added by nudging
    deposited: Array  # (substance, y, x): into the ground


class Carrier(Protocol):
    """Advects and mixes the mixing ratios, on (substance, z, y, x), for which it was made."""

    def begin(self) -> None:
        """Just before the first step of a run, when the user has had the chance to change the ratios."""

    def move(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        """Follow the leader's last step, in place. The amount in the domain changes by `tally` alone.

        The ratios belong to the `air_mass` of the step's beginning before, and of its end afterwards.
        The velocity, in m/s on (substance, y, x), takes density x velocity x ratio out of the lowest
        cell; it is the lower boundary condition of the vertical diffusion.
        """

    def variables(self) -> list[Variable]:
        """What it must remember across a restart, such as inflow values."""


class Meteorology(Protocol):
    """The sun follows from `start` and the columns' positions."""

    @property
    def start(self) -> datetime:
        """UTC, at which the leader's clock starts."""

    @property
    def columns(self) -> Columns: ...

    @property
    def solid(self) -> NDArray[np.bool_] | None:
        """The cells that buildings fill, if there are any."""

    @property
    def mass_varies(self) -> bool:
        """Whether `air_mass` and `face_height` change with time."""

    def air_mass(self) -> Array:
        """Kilograms in each cell; 0 in buildings."""

    def face_height(self) -> Array:
        """Metres above the ground of the faces between levels, on (z + 1, y, x); the first is 0."""

    def weather(self) -> Weather: ...

    def surface_weather(self) -> SurfaceWeather: ...

    def cover(self) -> Mapping[str, Array]:
        """The share of each column by class of msys/io/cover_classes.csv; 'land' where nothing is known."""

    def carrier(self, names: Sequence[str], ratios: Array, units: Sequence[str]) -> Carrier:
        """`ratios` holds the first state, which is also the air outside the domain.

        `units` is 'kg kg-1' or 'mol mol-1' for each. Asked once, before the first step or a restart.
        """
