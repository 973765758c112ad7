"""Transport along and through the isentropic surfaces (Iversen 1987, sections 3.2, 3.3 and 3.6)."""

import numpy as np

from msys._fortran import Extension, get_threads
from msys._variables import Array
from msys.config._isentropic import IsentropicConfig
from msys.isentropic._layers import Layers, remap
from msys.isentropic._map import PolarMap

_HALO = 3
_CLOSED = (True,) * 4  # no correction passes a side, so the upstream pass alone exchanges with the outside

_kernels, _transport = Extension("isentropic"), Extension("transport")


class Advection:
    """`carry` moves burdens from the cells of the last `take_flow` into those of the step's end."""

    def __init__(self, config: IsentropicConfig, grid: PolarMap, cells: int, has_regions: bool) -> None:
        self._config, self._grid, self._printed = config, grid, config.equations == "printed"
        self._has_regions = has_regions
        shape = (cells + 2, grid.shape[0] + 2 * _HALO, grid.shape[1] + 2 * _HALO)
        self._loaded, self._per_mass, *self._targets = np.zeros((4, *shape))
        self._flows = np.zeros((1 + config.corrective_passes, 3, *shape))
        self._flow, *self._corrections = (tuple(fluxes) for fluxes in self._flows)
        self._air, self._calm = np.zeros((2, cells, *grid.shape))
        self._span = np.ones(cells)
        #: 1/s: the largest Courant number of a step of 1 s
        self.rate = 0.0

    def take_spans(self, span: Array) -> None:
        self._span = span
        self._per_mass[...] = np.pad(
            1 / (span[:, None, None] * self._grid.area), [[1], [_HALO], [_HALO]], "edge"
        )

    def take_flow(self, layers: Layers) -> None:
        self._start = layers
        self._heating = layers.heating if self._config.diabatic_transport else self._calm
        wind = (layers.u, layers.v, self._heating)
        self.rate = _kernels.face_flows(*wind, self._grid.side, self._span, *self._flow)

    def carry(self, burden: Array, end: Layers, dt: float) -> tuple[float, float, float]:
        """`burden` is on (species, part, cell, j, i). Returns the kg lost through the sides and the top,
        and the kg that the equations create."""
        before = self._mass(burden) if self._printed else 0.0
        sides = top = created = 0.0
        passes = self._config.corrective_passes
        for parts in burden:
            whole = parts[0]
            lost = self._load(whole, dt)
            sides, top = sides + lost[0], top + lost[1]
            created += self._advect(whole, end, dt, passes, self._has_regions)
            if self._has_regions:
                self._follow(parts[1:], end, dt)
        if self._printed:
            return sides, top, self._mass(burden) - before + sides + top

        # The analysed winds do not move the air as the surfaces move. Near the ground, which
        # the air cannot cross, the difference passes through the surfaces and takes its sulphur along.
        self._load(self._start.air, dt, is_air=True)
        self._advect(self._air, end, dt, min(passes, 1), False)
        remap(self._air, end.air, end.following, burden)
        return sides, top, created

    def _load(self, burden: Array, dt: float, is_air: bool = False) -> tuple[float, float]:
        cells = (self._start.depth, self._heating, self._grid.side, self._span)
        return _kernels.load_density(burden, *cells, *self._flow[:2], self._printed, is_air, dt, self._loaded)

    def _advect(self, burden: Array, end: Layers, dt: float, passes: int, keep_last: bool) -> float:
        source, fluxes, created = self._loaded, self._flow, 0.0
        fused = bool(passes) and self._config.divergence
        if not fused:
            source, created = self._upstream(dt)
        for number, kept in enumerate(self._corrections[:passes]):
            target, keep = self._other(source), keep_last or number < passes - 1
            first = fused and number == 0
            _transport.advect_corrected(
                source, *fluxes, self._per_mass, dt, _CLOSED, False, first, True, keep, target, *kept
            )
            source, fluxes = target, kept
        _kernels.unload_density(source, end.depth, self._span, self._printed, burden)
        return created

    def _follow(self, regions: Array, end: Layers, dt: float) -> None:
        """The regions' parts take the corrections of the whole, so that they add up to it."""
        cells = (self._per_mass, self._start.depth, end.depth, self._heating, self._span)
        form = (self._printed, self._config.divergence)
        _kernels.carry_regions(self._flows, *cells, *form, dt, min(get_threads(), len(regions)), regions)

    def _upstream(self, dt: float) -> tuple[Array, float]:
        target = self._targets[0]
        _transport.advect_upstream(self._loaded, *self._flow, self._per_mass, dt, False, target)
        if self._config.divergence:
            return target, 0.0
        return target, _kernels.undo_divergence(self._loaded, *self._flow[:2], self._per_mass, dt, target)

    def _other(self, source: Array) -> Array:
        return self._targets[source is self._targets[0]]

    def _mass(self, burden: Array) -> float:
        return float(np.einsum("skji,ji->", burden[:, 0], self._grid.area))
