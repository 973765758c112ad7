"""One step of all substances off line: Bott's sweeps, then mixing and deposition."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import CELLS, Array, Variable
from msys.config._offline import OfflineConfig
from msys.offline._source import Source
from msys.offline._timeline import blend
from msys.transport._bott import Sweep, emptying_rate
from msys.transport._meteorology import Tally

_DRAINED = 0.9  # share of its air that a cell may lose between sweeps; a longer step is taken in parts
_ENDS = (("ground", "lid"), ("south", "north"), ("west", "east"))
_LARGEST = 1e50

_kernels = Extension("offline")


@dataclass(frozen=True)
class Passage:
    """The air's last step, renewed in place."""

    fluxes: list[Array]  # kg/s along z, y and x
    before: Array  # kg in each cell at its beginning
    dt: Array  # s

    def require(self, dt: float) -> None:
        if dt != self.dt:
            problem = f"is {dt:g} s, and the meteorology's last step was {float(self.dt):g} s"
            raise InputError(Fault("dt", problem, "step the meteorology first, by the same time"))


class BottCarrier:
    def __init__(
        self,
        source: Source,
        config: OfflineConfig,
        passage: Passage,
        air_mass: Callable[[], Array],
        mix: Callable[[float, Array | None, Tally], None],
        names: Sequence[str],
        ratios: Array,
        units: Sequence[str],
        inflow: str | None,
    ) -> None:
        self._source, self._passage, self._air_mass, self._mix = source, passage, air_mass, mix
        self._names, self._ratios = names, ratios
        self._tracers = np.flatnonzero([unit == "kg kg-1" for unit in units])
        self._without_gradient = (
            np.flatnonzero([inflow == "no_gradient"] * len(units)) if inflow else self._tracers
        )
        tile = source.tile
        along_x, along_y = tile.lines
        orders = (config.bott_vertical_order, config.bott_order, config.bott_order)
        shares = ((slice(None), None), (tile.y, along_y), (tile.x, along_x))
        self._sweeps = [
            Sweep(
                ratios, axis, widths, source.cyclic[axis], orders[axis], config.nonoscillatory, *shares[axis]
            )
            for axis, widths in reversed(list(enumerate(source.widths)))
            if widths.size > 1 or not source.cyclic[axis]
        ]
        self._air, self._target = np.empty((2, *ratios.shape[1:]))
        self._reversed = np.zeros(())  # turning the order of the sweeps keeps the splitting second order
        for sweep in self._sweeps:
            sweep.extend()

    def begin(self) -> None:
        """A tracer that a script has filled flows in as it was filled; species keep their background."""
        self.check()
        for sweep in self._sweeps:
            sweep.extend(self._tracers)

    def check(self) -> None:
        air = self._passage.before > 0
        faulty = [not ((values[air] >= 0) & (values[air] < _LARGEST)).all() for values in self._ratios]
        for name, fault in zip(self._names, self._source.tile.ranks.max(faulty), strict=True):
            if fault:
                raise InputError(
                    Fault(name, "is negative or missing in places", "Bott's scheme needs 0 or more")
                )

    def move(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        passage, after = self._passage, self._air_mass()
        passage.require(dt)
        rate = self._source.tile.ranks.max(emptying_rate(passage.fluxes, passage.before, after))
        parts = max(math.ceil(dt * rate / _DRAINED), 1)
        self._air[...] = passage.before
        for part in range(1, parts + 1):
            for sweep in self._sweeps[:: -1 if self._reversed else 1]:
                sweep.extend(self._without_gradient)
                tally.sides[...] += sweep(self._air, passage.fluxes[sweep.axis], dt / parts)
            self._reversed[...] = not self._reversed
            target = after if part == parts else blend(passage.before, after, part / parts, self._target)
            _kernels.share_among_air(
                self._air.ravel(), target.ravel(), self._ratios.reshape(len(self._ratios), -1)
            )
            if part < parts:
                self._air[...] = target
        self._mix(dt, deposition_velocity, tally)

    def variables(self) -> list[Variable]:
        source = self._source
        listed = [Variable("sweeps_reversed", (), self._reversed, restart=True)]
        closed = ((True, not source.open_lid), source.poles, (False, False))
        for sweep in self._sweeps:
            dims = tuple(dim for axis, dim in enumerate(CELLS) if axis != sweep.axis)
            for end, outside, shut in zip(_ENDS[sweep.axis], sweep.outside, closed[sweep.axis], strict=True):
                listed += [
                    Variable(
                        f"{name}_{end}", dims, None if outside is None else outside[number], restart=True
                    )
                    for number, name in enumerate(() if shut or source.cyclic[sweep.axis] else self._names)
                ]
        return listed
