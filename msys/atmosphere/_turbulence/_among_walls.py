"""The k-epsilon and TKE closures at the scale of obstacles, where any wall may be the nearest."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from msys._constants import VON_KARMAN
from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.atmosphere._inflow import Inflow
from msys.atmosphere._turbulence._prognostic import (
    LEAST_TKE,
    SIGMA_EPSILON,
    EnergyClosure,
    centring,
    curvature,
)
from msys.config._turbulence import TurbulenceConfig
from msys.grid._mesh import inside
from msys.grid._tile import HALO
from msys.obstacles._budget import Budget
from msys.transport._transport import Transport

_HELD = 1e30  # 1/s

_kernels = Extension("walls")
_vectors = Extension("grid")


class AmongWalls(EnergyClosure):
    """Beside a wall, u* and the distance give energy and dissipation (M-SYS eq. 3.60); among several
    walls, their means do."""

    fields = 10
    c_k: ClassVar[float]  # K epsilon / e^2

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        assert air.sweeps
        mesh, walls, self._sweeps = air.mesh, air.walls, air.sweeps
        #: Called in each step, before it is taken
        self.sources: list[Callable[[Budget], None]] = []
        carried = self._scalars.get("dissipation")
        self.dissipation = carried.field if carried else mesh.field(LEAST_TKE)
        self._weights = centring(mesh.grid.z, self._face_eta), curvature(mesh.grid.z, self._face_eta)
        self._held_lid = False

        # Each piece of ground and each wall face, by the cell that it bounds
        on_ground = np.zeros(self.tke.shape, dtype=bool)
        on_ground[1, HALO:-HALO, HALO:-HALO] = inside(mesh.air)[0] * air.rough_ground
        self._ground, cells = np.flatnonzero(on_ground[1]), np.flatnonzero(on_ground)
        distance = mesh.grid.z[0] * mesh.metrics[3][0].take(self._ground)
        if walls:
            cells, distance = np.append(cells, walls.cell), np.append(distance, walls.distance)
        self._beside_walls, self._owner, self._count = np.unique(
            cells, return_inverse=True, return_counts=True
        )
        self._per_length = mesh.field()
        self._per_length.reshape(-1)[self._beside_walls] = self._mean(1 / (VON_KARMAN * distance))

    def follow(self, inflow: Inflow) -> None:
        """Start from this profile, and hold it above the lid."""
        heights, self._held_lid = self._mesh.heights(), True
        self.tke[...] = inflow.tke(heights, self.c_k)
        self.dissipation[...] = inflow.dissipation(heights, self.c_k)

    def start(self) -> None:
        if not self._held_lid:
            self._start_in_equilibrium(self.c_k**-0.5)
            inside(self.dissipation)[...] = (self.c_k**0.75 * inside(self.tke) ** 1.5) / (
                VON_KARMAN * inside(self._mesh.heights())
            )
        super().start()

    def advance(self, dt: float) -> None:
        mesh, air, exchange = self._mesh, self._air, self.exchange
        *terms, spare = mesh.scratch(5)
        self._take_wall_energy()
        kato_launder = self._config.production != "strain"
        _kernels.shape_production(
            *mesh.metrics, self._weights[0], kato_launder, air.u, air.v, air.w, exchange.production
        )
        for field in terms:
            _vectors.assign_scaled(field, 0.0, spare)
        for add in self.sources:
            add(Budget(self.tke, self.dissipation, *terms))
        _kernels.pose_energy(
            *mesh.metrics, self._weights[1], air.theta_v, self._layer.buoyancy_flux, mesh.air,
            exchange.scalar, exchange.production, self.tke, self.dissipation, dt,
            float(self._sweeps.courant > 0), *terms,
        )  # fmt: skip
        self._solve("tke", 1.0, terms[0], terms[1], spare)
        if "dissipation" in self._scalars:
            self._solve("dissipation", 1 / SIGMA_EPSILON, terms[2], terms[3], spare)

    def restore(self) -> None:
        self._bound()
        super().restore()

    def _mean(self, of_faces: Array) -> Array:
        return np.asarray(np.bincount(self._owner, of_faces, self._count.size) / self._count)

    def _take_wall_energy(self) -> None:
        u_star = self._layer.friction_velocity.take(self._ground)
        if self._air.walls:
            u_star = np.append(u_star, self._air.walls.friction_velocity)
        self.tke.reshape(-1)[self._beside_walls] = self._mean(u_star * u_star) * self.c_k**-0.5
        self._bound()

    def _solve(self, name: str, scale: float, own: Array, source: Array, spare: Array) -> None:
        scalar = self._scalars[name]
        own.reshape(-1)[self._beside_walls] = _HELD
        source.reshape(-1)[self._beside_walls] = _HELD * scalar.field.take(self._beside_walls)
        self._sweeps.link(self.exchange.momentum, scale, False, self._held_lid)
        scalar.sides.fill(scalar.field, 1)
        self._sweeps.solve(scalar.field, own, source, spare, cyclic=scalar.sides.cyclic)

    def _bound(self) -> None:
        _kernels.bound_dissipation(
            *self._mesh.metrics, self.c_k, self._per_length, self.tke, self.dissipation
        )

    def _renew(self, dt: float) -> None:
        mesh, exchange = self._mesh, self.exchange
        self._bound()
        dissipation = self._limit(self.dissipation, np.ones(mesh.nz), dt)
        _kernels.exchange_among_walls(
            *mesh.metrics, self._face_eta, self.c_k, mesh.air, self.tke, dissipation, exchange.momentum
        )
        _vectors.assign_scaled(exchange.scalar, 1 / (self._config.prandtl_number or 1.0), exchange.momentum)


class KEpsilonAmongWalls(AmongWalls):
    carries = ("tke", "dissipation")
    c_k = 0.09


class TkeAmongWalls(AmongWalls):
    """The mixing length is kappa times the distance to the nearest wall, roof or ground."""

    c_k = 0.5**4  # M-SYS eq. 3.55, 3.59

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        mesh, grid = self._mesh, self._mesh.grid
        distance = inside(mesh.heights())
        if air.walls:
            from scipy.spatial import KDTree

            faces = air.walls.centres()
            for axis, span in enumerate((grid.dx.sum(), grid.dy.sum())):
                if mesh.cyclic[axis]:
                    faces = np.concatenate([faces + turn * span * np.eye(3)[axis] for turn in (-1, 0, 1)])
            places = np.broadcast_arrays(grid.x[mesh.tile.x], grid.y[mesh.tile.y, None], mesh.altitude())
            distance = np.minimum(distance, KDTree(faces).query(np.stack(places, axis=-1))[0])
        inside(self._per_length)[...] = 1 / (VON_KARMAN * distance)
