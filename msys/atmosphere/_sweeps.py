"""Implicit steps at the scale of obstacles; see fortran/atmosphere/walls/sweeps.f90."""

import math

import numpy as np

from msys._fortran import Extension
from msys._variables import Array, Variable
from msys.boundary._wind_sides import STAGGERING, Wind
from msys.grid._mesh import Mesh, inside
from msys.transport._fluxes import Flow

CENTRED = (0, 0, 0)
STAGGERS = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_SWEEPS_IN_TIME = 4  # of a step within the stability limits
_SWEEPS_PER_COURANT = 0.4
_RELAXATION = 0.85
_CARRIED_SHARE = 0.7
_MEMORY, _PULL = 4.0, 0.3  # steps that the running mean spans, and the share by which the wind is drawn to it

_kernels = Extension("walls")
_vectors = Extension("grid")


class Sweeps:
    """With a `courant` above 0, wind and turbulence leave the clock and take steps of that Courant number."""

    def __init__(self, mesh: Mesh, flow: Flow) -> None:
        self.courant = 0.0
        self._mesh, self._flow, self._has_mean = mesh, flow, np.zeros(())
        levels, rows, columns = flow.rho.shape
        self._links = np.zeros((levels, rows, 6, columns), dtype=np.float32)

    def lengthen(self, courant: float) -> list[Variable]:
        """Returns what long steps remember."""
        self.courant, self._mean = courant, [self._mesh.field() for _ in range(3)]
        return [Variable("has_mean_wind", (), self._has_mean, restart=True)] + [
            Variable(f"mean_{name}", dims, inside(field, dims), restart=True)
            for name, field, dims in zip("uvw", self._mean, STAGGERING, strict=True)
        ]

    def calm(self, wind: Wind) -> None:
        """Selective frequency damping (Åkervik et al. 2006): stills shedding eddies, and no steady flow."""
        share = 1 / _MEMORY if self._has_mean else 1.0
        self._has_mean[...] = 1
        for field, mean in zip(wind, self._mean, strict=True):
            _vectors.combine(1 - share, mean, share, field)
            _vectors.combine(1 - _PULL, field, _PULL, mean)

    def link(self, k_face: Array, scale: float, into_walls: bool, held_lid: bool) -> None:
        mesh, flow = self._mesh, self._flow
        _kernels.find_links(
            *mesh.metrics, *flow.fluxes, flow.per_mass, mesh.air, k_face, scale, float(into_walls), held_lid,
            self._links,
        )  # fmt: skip

    def add_carried(self, potential: Array, pressure: Array) -> None:
        """Advection and diffusion hold back a long step, so it takes more pressure (Kay et al. 2002)."""
        _kernels.add_carried(self._links, self._mesh.air, _CARRIED_SHARE, potential, pressure)

    def solve(
        self,
        x: Array,
        own: Array,
        source: Array,
        spare: Array,
        stagger: tuple[int, int, int] = CENTRED,
        cyclic: tuple[bool, bool] | None = None,
    ) -> None:
        """Improves `x`, whose halo must be filled. Values beyond open sides and the lid stay as they are."""
        tile, cyclic = self._mesh.tile, cyclic or self._mesh.cyclic
        kept = tuple(side for side, is_open in enumerate(tile.open_sides(cyclic)) if is_open)
        count, relaxation = _SWEEPS_IN_TIME, 1.0
        if self.courant:
            count, relaxation = max(count, 2 * math.ceil(_SWEEPS_PER_COURANT * self.courant / 2)), _RELAXATION
        _vectors.assign_scaled(spare, 1.0, x)
        for _ in range(count):
            _kernels.sweep(self._links, stagger, own, source, relaxation, x, spare)
            tile.fill_halo(spare, cyclic, 1, kept=kept)
            x, spare = spare, x
