"""Ends a run when its fields have stopped changing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from msys._errors import InputError
from msys._variables import CELLS, Array, Variable
from msys.atmosphere._diagnostics import centred_wind
from msys.config._run import RunConfig
from msys.grid._mesh import inside
from msys.simulation._clock import has_reached

if TYPE_CHECKING:
    from msys.atmosphere import Atmosphere
    from msys.atmosphere._settings import Settings

_TOLERANCE, _COURANT = 0.005, 20.0
_EXCUSED = 1e-3  # share of the cells that may change by more
# Changes are counted in classes, so that no sum of the ranks has to round.
_CLASSES = np.append(0.0, np.geomspace(1e-12, 1e6, 1801))
_LEAST_SPEED, _LEAST_THETA_SPREAD = 0.1, 1.0  # m/s, K
_DEPTHS_TO_ADJUST = 20.0  # that the wind travels while it adjusts to the ground, where nothing renews it
_FEWEST_LONG_STEPS = 20  # of an interval: damped as they are, they achieve less than their length
_PAUSE = 10  # a wind that is steady takes one step in so many, while the scalars settle
_NOT_WATCHED = ("tke", "dissipation")  # the wind shows what matters of them


def check_steady(config: RunConfig, settings: "Settings") -> None:
    if not config.until_steady:
        return
    if settings.les:
        remedy = "choose the closure 'k_epsilon', or record means"
        raise InputError(config.fault("until_steady", "waits for what an LES never reaches", remedy))
    if config.steady_courant and not settings.takes_long_steps:
        problem = "needs 'k_epsilon' or 'tke' at the scale of obstacles, and sides of the codes 0, 1 or 3"
        raise InputError(config.fault("steady_courant", problem, "drop it"))


class Steady:
    """Compares the fields after each interval with those before it.

    `change` is the most by which all but a few cells have changed: the wind as a share of its mean
    speed, a scalar as a share of its spread plus the cell's departure from the mean.
    """

    def __init__(self, config: RunConfig, atmosphere: "Atmosphere", fields: Sequence[Variable]) -> None:
        self._model = model = atmosphere._model
        self._mesh = mesh = model.mesh
        check_steady(config, model.settings)
        self._config, self.tolerance = config, config.steady_tolerance or _TOLERANCE
        self._remembered = []
        if model.settings.takes_long_steps:
            self._remembered = model.take_long_steps(
                _COURANT if config.steady_courant is None else config.steady_courant
            )
        self._scalars = [
            field.name
            for field in fields
            if field.restart and field.output and field.dims == CELLS and field.name not in _NOT_WATCHED
        ]
        self._read = {name: partial(centred_wind, model, axis) for axis, name in enumerate("uvw")}
        self._read |= {field.name: field.values for field in fields if field.name in self._scalars}  # type: ignore[misc]
        self._before = {name: np.zeros((mesh.nz, mesh.ny, mesh.nx)) for name in self._read}
        self._air = inside(mesh.air) > 0
        self._interval, self._elapsed, self._wind_elapsed, self._steps = (np.zeros(()) for _ in range(4))
        self._changes = np.full((), np.nan), np.full((), np.nan)

    @property
    def change(self) -> float:
        """NaN until the first interval has passed."""
        return float(np.maximum(*self._changes))

    def complaint(self) -> str:
        found = (
            "no interval has passed" if np.isnan(self.change) else f"the last change was {self.change:.2g}"
        )
        problem = f"ended before a steady state: {found}, against a steady_tolerance of {self.tolerance:g}"
        return str(self._config.fault("duration", problem, "raise it, and resume the run"))

    def variables(self) -> list[Variable]:
        numbers = {
            "interval": self._interval,
            "elapsed": self._elapsed,
            "wind_elapsed": self._wind_elapsed,
            "steps": self._steps,
            "wind_change": self._changes[0],
            "scalar_change": self._changes[1],
        }
        return [
            *(Variable(f"steady.{name}", (), data, restart=True) for name, data in numbers.items()),
            *(replace(variable, name=f"steady.{variable.name}") for variable in self._remembered),
            *(
                Variable(f"steady.before.{name}", CELLS, old, restart=True)
                for name, old in self._before.items()
            ),
        ]

    def before_step(self) -> None:
        if not self._interval:
            self._begin_interval({name: read() for name, read in self._read.items()})
        rests = self._model.steps_are_long and self._changes[0] <= self.tolerance
        self._model.wind_pauses = bool(rests and self._steps % _PAUSE)

    def after_step(self, dt: float) -> bool:
        """Whether an interval has just ended."""
        self._model.wind_pauses = False
        self._steps += 1
        self._elapsed += dt
        longest = self._interval / _FEWEST_LONG_STEPS if self._model.steps_are_long else np.inf
        self._wind_elapsed += min(self._model.wind_step, longest)
        if not has_reached(float(self._wind_elapsed), float(self._interval)):
            return False
        now = {name: read() for name, read in self._read.items()}
        moved = np.linalg.norm([(now[name] - self._before[name])[self._air] for name in "uvw"], axis=0)
        self._changes[0][...] = self._nearly_largest(moved / self._speed(now))
        # The scalars keep to the clock, so their change is scaled up to the whole interval.
        self._changes[1][...] = max(self._scalar_change(name, now[name]) for name in self._scalars) * (
            self._interval / self._elapsed
        )
        self._begin_interval(now)
        return True

    def _begin_interval(self, now: dict[str, Array]) -> None:
        for name, values in now.items():
            self._before[name][...] = values
        grid, wind = self._mesh.grid, self._model.settings.geostrophic
        renewed = any(part and not cyclic for part, cyclic in zip(wind, self._mesh.cyclic, strict=True))
        spans = [widths.sum() for widths in (grid.dx, grid.dy) if widths.size > 1]
        way = max([*spans, grid.top * (1.0 if renewed else _DEPTHS_TO_ADJUST)])
        self._interval[...] = self._config.steady_interval or way / self._speed(now)
        self._elapsed[...] = self._wind_elapsed[...] = 0.0

    def _mean(self, values: Array) -> float:
        total, count = self._mesh.ranks.sum(np.array([values.sum(), values.size]))
        return float(total / count)

    def _speed(self, now: dict[str, Array]) -> float:
        speeds = np.linalg.norm([now[name][self._air] for name in "uvw"], axis=0)
        return max(self._mean(speeds), _LEAST_SPEED)

    def _scalar_change(self, name: str, now: Array) -> float:
        values = now[self._air]
        mean = self._mean(values)
        spread = np.sqrt(self._mean((values - mean) ** 2))
        least = _LEAST_THETA_SPREAD if name == "theta" else max(1e-6 * abs(mean), 1e-100)
        scale = max(spread, least) + abs(values - mean)
        return self._nearly_largest(abs(values - self._before[name][self._air]) / scale)

    def _nearly_largest(self, changes: Array) -> float:
        classes = np.searchsorted(_CLASSES, changes).clip(max=_CLASSES.size - 1)
        counts = np.cumsum(self._mesh.ranks.sum(np.bincount(classes, minlength=_CLASSES.size)))
        return float(_CLASSES[np.searchsorted(counts, (1 - _EXCUSED) * counts[-1])])
