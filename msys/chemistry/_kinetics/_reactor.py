"""Reactions in the cells of a grid."""

import math
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from msys._errors import InputWarning, NumericalError
from msys._fortran import Extension
from msys._variables import Array
from msys.chemistry._kinetics._solver import Cells
from msys.transport._meteorology import Columns

if TYPE_CHECKING:
    from msys.chemistry._kinetics._kinetics import Kinetics

_kernels, _atmodata = Extension("kinetics"), Extension("atmodata")
_LAST_PART, _LAST_PART_IN_LOW_SUN = 20.0, 2.5  # s, at most, of a step under a moving sun
_LOW_SUN = 0.3  # cos(Z); below it, photolysis rates can change by 0.1 % a second


def failure_advice(kinetics: "Kinetics", ratios: Array, temperature: float) -> str:
    """For a cell that the solver gave up, with its mixing ratios before the step."""
    worst = int(np.nan_to_num(ratios, nan=np.inf).argmax())
    state = f"{kinetics.species[worst].name} is {ratios[worst] * 1e9:.4g} ppb at {temperature:.5g} K"
    remedy = "shorten kinetics.qssa_step" if kinetics.config.solver == "qssa" else "loosen the tolerances"
    return f"{state}; check the concentrations and the mechanism's rates, or {remedy}"


class Reactor:
    def __init__(self, kinetics: "Kinetics", columns: Columns, solid: np.ndarray | None) -> None:
        self._kinetics, self._columns = kinetics, columns
        self._numbers = None if solid is None else np.flatnonzero(solid == 0).astype(np.int32) + 1
        self._clear, self._dry = np.ones(1), np.zeros(1)
        self._has_warned = False
        self._cloud_fields: tuple[Array, Array] | None = None

    def react(
        self,
        ratios: Array,
        dt: float,
        *,
        time: float,
        temperature: Array,
        density: Array,
        air_mass: Array,
        cos_zenith: Callable[[float], Array],
        humidity: Array | None = None,
        cloud_water: Array | None = None,
        face_height: Array | None = None,
    ) -> tuple[Array, Array]:
        """Advance `ratios`, contiguous on (species, z, y, x), in place by `dt` seconds.

        The fields are in K, kg/m3, kg of a cell, and kg/kg of vapour and cloud water (None is none). With
        config.cloud_attenuation, cloud water needs `face_height`, in m on (z + 1, y, x). The step ends at
        `time`. `cos_zenith` gives the map of any time, with 0 at night; config.zenith_angle replaces it.

        Returns the moles of each species that this step has produced and lost on all ranks together.
        Raises NumericalError on all ranks, naming a cell, if the solver fails.
        """
        kinetics, ranks = self._kinetics, self._columns.ranks
        assert ratios.flags.c_contiguous and ratios.shape == (len(kinetics.species), *temperature.shape)
        if self._numbers is None:
            self._numbers = np.arange(1, temperature.size + 1, dtype=np.int32)
        fields = (temperature, density, self._dry if humidity is None else humidity, air_mass)
        air = [field.ravel() for field in fields]
        if kinetics.config.cloud_attenuation and cloud_water is None and not self._has_warned:
            self._has_warned, remedy = True, "choose a microphysics, or meteorology with cloud water"
            fault = kinetics.config.fault("cloud_attenuation", "has no effect in air without clouds", remedy)
            warnings.warn(str(fault), InputWarning, stacklevel=2)
        sums, failed = np.zeros((2, len(ratios))), None
        for numbers, part, sun in self._parts(self._numbers, time, dt, cos_zenith):
            brightness = self._clear
            if kinetics.config.cloud_attenuation and cloud_water is not None:
                assert face_height is not None
                brightness = self._attenuation(cloud_water, density, face_height, sun).ravel()
            cells = Cells(numbers, air[0], air[1], air[2], air[3], sun, brightness)
            turnover = kinetics.advance(ratios.reshape(len(ratios), -1), cells, part)
            sums += turnover.produced, turnover.lost
            if (failed := turnover.failed) is not None:
                break
        totals = ranks.sum(np.append(sums, failed is not None))
        if totals[-1]:
            own = "" if failed is None else self._failure(failed, ratios, temperature, time)
            raise NumericalError(next(filter(None, ranks.gather(own))))
        return totals[: len(ratios)], totals[len(ratios) : -1]

    def _parts(
        self, numbers: np.ndarray, end: float, dt: float, cos_zenith: Callable[[float], Array]
    ) -> Iterator[tuple[np.ndarray, float, Array]]:
        """Cells, how long they react, and the sun that stands still meanwhile.

        How finely a column's step is cut depends on its own sun alone, and so not on the ranks.
        """
        if dt <= _LAST_PART * (1 + 1e-9) or not self._kinetics.follows_sun:
            yield numbers, dt, self._kinetics.sun(cos_zenith(end - dt / 2).ravel())
            return

        def cut(last: float) -> list[tuple[float, Array]]:
            # Short-lived species remember only the latest light, so the parts shorten towards the end.
            count = math.ceil(math.sqrt(dt / last) - 1e-9)
            left = pairwise(dt * (later / count) ** 2 for later in range(count, -1, -1))
            return [(more - less, cos_zenith(end - (more + less) / 2).ravel()) for more, less in left]

        finest = cut(_LAST_PART_IN_LOW_SUN)
        suns = np.array([sun for _, sun in finest])
        is_dark, is_high = suns.max(axis=0) <= 0, suns.min(axis=0) > _LOW_SUN
        for columns, parts in (
            (is_dark, [(dt, suns[0])]),
            (is_high, cut(_LAST_PART) if is_high.any() else []),
            (~(is_dark | is_high), finest),
        ):
            if columns.any():
                cells = numbers if columns.all() else numbers[columns[(numbers - 1) % columns.size]]
                yield from ((cells, part, sun) for part, sun in parts)

    def _attenuation(self, cloud_water: Array, density: Array, face_height: Array, sun: Array) -> Array:
        cloud_water, density, edges = (
            field.reshape(len(field), -1) for field in (cloud_water, density, face_height)
        )
        self._cloud_fields = self._cloud_fields or (np.empty_like(density), np.empty_like(density))
        content, factor = self._cloud_fields
        cover = np.ones(edges.shape[1])  # a cell is cloudy or clear
        _kernels.water_content(cloud_water, density, content)
        _atmodata.radm_attenuation(content, edges, cover, sun * cover, factor)
        return factor

    def _failure(self, point: int, ratios: Array, temperature: Array, time: float) -> str:
        columns = self._columns
        k, j, i = (int(index) for index in np.unravel_index(point, temperature.shape))
        advice = failure_advice(self._kinetics, ratios[:, k, j, i], temperature[k, j, i])
        j, i = j + (columns.own[0].start or 0), i + (columns.own[1].start or 0)
        x, y = columns.x_face[i : i + 2].mean(), columns.y_face[j : j + 2].mean()
        unit = "m" if columns.placement else "degrees"
        return (
            f"the chemistry solver failed in cell i={i + 1}, j={j + 1}, k={k + 1} (x = {x:g} {unit}, "
            f"y = {y:g} {unit}) at time {time:g} s, where {advice}"
        )
