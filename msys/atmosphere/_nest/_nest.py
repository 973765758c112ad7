"""Holds a model to its forcing, by nudging or by scale separation (M-SYS section 8.1)."""

from functools import partial

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._coupling import Air
from msys.atmosphere._momentum import Momentum
from msys.atmosphere._nest._forcing import Columns, Forcing, mean_profile
from msys.atmosphere._nest._track import Fields, Track
from msys.atmosphere._nest._wind import ForcedWind
from msys.atmosphere._settings import Settings
from msys.grid._mesh import inside
from msys.io._forcing._lattice import refuse
from msys.io._tiles import together
from msys.transport._transport import Scalar

_DECAY = 0.4  # a_f of eq. 8.2
_CROSSING_SPEED = 10.0  # m/s; gives METRAS's standard rate at 10 km, and its intensified one at 1 km
_WEAKEST = 1e-3  # share of the rate at the side, below which nudging ends
_LARGE_SCALE = ("theta", "specific_humidity")
_CARRIED = (*_LARGE_SCALE, "cloud_water", "rain_water")

_kernels = Extension("boundary")


class Nest:
    def __init__(self, settings: Settings, forcing: Forcing, air: Air, momentum: Momentum) -> None:
        self.forcing, self.mesh, self.momentum = forcing, air.mesh, momentum
        self.nudged, self.first_guess_dt = forcing.config.nudged, settings.first_guess_dt
        self.profile, self.rho, self._damping = air.basic.profile, air.basic.rho, settings.damping[0]
        self.everywhere = np.ones(self.mesh.nz + 2)
        self.centres = Columns.of_tile(forcing, self.mesh)
        self.wind = ForcedWind(self)
        self._rates = self.rates()
        self._tracks: dict[str, Track] = {}

    def start(self, scalars: list[Scalar]) -> None:
        """The first state. Turbulence is the nest's own."""
        self.wind.start()
        for scalar in scalars:
            if scalar.name in _CARRIED:
                self.take(scalar, 0.0)

    def take(self, scalar: Scalar, time: float) -> bool:
        """Set a scalar to the forcing, and force it from now on. False if the forcing does not hold it."""
        if track := self._track(scalar):
            track.move_to(time)
            scalar.field[...] = track.now(0, lambda field: field)
        return track is not None

    def check_units(self, name: str, in_moles: bool) -> None:
        source = self.forcing.source
        if name in source.fields and in_moles != (name in source.mole_fractions):
            theirs, ours = ("tracer", "species")[:: 1 if in_moles else -1]
            refuse(
                f"holds {name} as a {theirs}, and here it is a {ours}", "make it the same kind in both runs"
            )

    def force_air(self, scalars: list[Scalar], time: float, dt: float) -> None:
        for scalar in scalars:
            if scalar.name in _CARRIED:
                self.force(scalar, time, dt)

    def force(self, scalar: Scalar, time: float, dt: float) -> None:
        """Before the scalar's transport in the step that begins at `time`. Leaves its halo stale."""
        if not (track := self._track(scalar)):
            return
        if not self.nudged and scalar.name in _LARGE_SCALE:
            for weights in track.changes(time, time + dt):
                _kernels.add_weighted(
                    *track.early, *track.late, weights, 0, 0, self.everywhere, 0.0, scalar.field
                )
        else:
            track.move_to(time)
        if self.nudged:
            _kernels.nudge(*track.early, *track.late, track.weight, *self._rates, dt, scalar.field)
        scalar.sides.follow(partial(track.now, 0))

    def rates(self, faces: int = -1, absorbing: bool = True) -> tuple[Array, Array, Array]:
        """In 1/s along x, y and z (eq. 8.2). Cells are counted from the side, the outermost as 0."""
        config, mesh, rates = self.forcing.config, self.mesh, []
        for axis, widths in enumerate((mesh.grid.dx, mesh.grid.dy)):
            place = mesh.own_cells(axis) + 0.5 * (faces == axis)
            rate = np.zeros(place.size)
            for end, cells in () if mesh.cyclic[axis] else ((0, place), (-1, widths.size - 1 - place)):
                share = 1 - np.tanh(_DECAY / ((config.nudging_cells or 4) - 3) * np.maximum(cells, 0))
                at_side = (
                    _CROSSING_SPEED / widths[end] if config.nudging_rate is None else config.nudging_rate
                )
                rate = np.maximum(rate, at_side * share * (share > _WEAKEST))
            rates.append(rate)
        return rates[0], rates[1], np.maximum(self._damping * absorbing, config.interior_nudging_rate or 0.0)

    def _track(self, scalar: Scalar) -> Track | None:
        if scalar.name not in self._tracks and scalar.name in self.forcing.source.fields:
            self._tracks[scalar.name] = Track(self.forcing, partial(self._load, scalar.name))
        return self._tracks.get(scalar.name)

    def _load(self, name: str, record: int) -> Fields:
        mesh, field = self.mesh, np.zeros_like(self.rho)
        with together(mesh.ranks.comm):
            if self.nudged:
                inside(field)[...] = self.centres.sampler(record, mesh.grid.z, self.profile)(name)
            else:
                inside(field)[...] = mean_profile(self.forcing, record, self.profile, name)(mesh.altitude())
        mesh.fill_halo(field)
        field[0], field[-1] = field[1], field[-2]
        return (field,)
