"""Reactions in the cells of a grid."""

from typing import TYPE_CHECKING

import numpy as np

from msys._errors import NumericalError
from msys._fortran import Extension
from msys._variables import Array
from msys.chemistry._kinetics._solver import Cells
from msys.transport._meteorology import Columns

if TYPE_CHECKING:
    from msys.chemistry._kinetics._kinetics import Kinetics

_kernels, _atmodata = Extension("kinetics"), Extension("atmodata")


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
        cos_zenith: Array,
        humidity: Array | None = None,
        cloud_water: Array | None = None,
        face_height: Array | None = None,
    ) -> tuple[Array, Array]:
        """Advance `ratios`, contiguous on (species, z, y, x), in place by `dt` seconds.

        The fields are in K, kg/m3, kg of a cell, and kg/kg of vapour and cloud water (None is none). With
        config.cloud_attenuation, cloud water needs `face_height`, in m on (z + 1, y, x). `cos_zenith` is a
        map for the middle of the step; config.zenith_angle replaces it. `time` is for messages.

        Returns the moles of each species that this step has produced and lost on all ranks together.
        Raises NumericalError on all ranks, naming a cell, if the solver fails.
        """
        kinetics, ranks = self._kinetics, self._columns.ranks
        assert ratios.flags.c_contiguous and ratios.shape == (len(kinetics.species), *temperature.shape)
        if self._numbers is None:
            self._numbers = np.arange(1, temperature.size + 1, dtype=np.int32)
        sun, brightness = kinetics.sun(cos_zenith.ravel()), self._clear
        if kinetics.config.cloud_attenuation and cloud_water is not None:
            assert face_height is not None
            brightness = self._attenuation(cloud_water, density, face_height, sun)
        fields = (
            temperature,
            density,
            self._dry if humidity is None else humidity,
            air_mass,
            sun,
            brightness,
        )
        cells = Cells(self._numbers, *(field.ravel() for field in fields))
        turnover = kinetics.advance(ratios.reshape(len(ratios), -1), cells, dt)
        sums = ranks.sum(np.concatenate([turnover.produced, turnover.lost, [turnover.failed is not None]]))
        if sums[-1]:
            own = "" if turnover.failed is None else self._failure(turnover.failed, ratios, temperature, time)
            raise NumericalError(next(filter(None, ranks.gather(own))))
        return sums[: len(ratios)], sums[len(ratios) : -1]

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
