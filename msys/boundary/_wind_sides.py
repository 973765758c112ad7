"""NUVWX1, NUVWX2 and NUVWX3 (M-SYS section 7.3.1, appendix B.2)."""

from collections.abc import Callable

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, U_FACES, V_FACES, W_FACES, Array, Variable
from msys.boundary._boundary import Boundary
from msys.boundary._side import Side
from msys.config._boundary import CYCLIC, FORCED, GEOSTROPHIC_LID, HELD, LARGE_SCALE_INFLOW, OUTFLOW
from msys.grid._mesh import Mesh, inside
from msys.grid._tile import HALO

RADIATION, DIRECT = 9, 27
NO_SLIP, SAME_GRADIENT_LID = 3, 24
# How often the wind outside renews that on a side, while it crosses the domain. Chosen by comparing
# flow over a ridge in a short domain with that in a long one.
_INFLOW_PULL, _WEAK_PULL = 30.0, 22.0
# The faces of a side that take a share in balancing the flow: see fortran/boundary/open_side.f90
_NO_FACE, _ONLY_OUTFLOW, _MOSTLY_OUTFLOW, _ALL_FACES = range(4)
STAGGERING = (U_FACES, V_FACES, W_FACES)

Wind = tuple[Array, Array, Array]

_kernels = Extension("boundary")


class _OpenSide:
    """`outside` holds the large-scale wind beyond the side; for code 9, the radiated parallel winds."""

    def __init__(self, mesh: Mesh, number: int, code: int, wave_speed: float, wind_speed: float) -> None:
        self._forced = code in (FORCED, HELD)  # as 15, but the outflow is given too
        self.code, self._mesh = LARGE_SCALE_INFLOW if self._forced else code, mesh
        self.is_held, self.is_plain = code == HELD, code in (HELD, OUTFLOW)
        self.yielding = _ONLY_OUTFLOW if self.code == LARGE_SCALE_INFLOW else _MOSTLY_OUTFLOW
        self._wave_speed = wave_speed
        self.axis = number // 2
        # Along the side each component is taken on the faces that this tile predicts, one per cell.
        self.sides = [Side(mesh, number, STAGGERING[c] if c == self.axis else CELLS) for c in range(3)]
        self.normal = self.sides[self.axis]
        self.parallel = (1 - self.axis, 2) if self.code in (RADIATION, LARGE_SCALE_INFLOW) else ()
        subcritical = wave_speed / (wave_speed + wind_speed) if wave_speed else 0.0
        self._pulls = np.array([_INFLOW_PULL, _WEAK_PULL * subcritical * wind_speed]) / self.normal.span
        shape = (mesh.nz + 2, (mesh.ny, mesh.nx)[self.axis] + 2 * HALO)
        self.outside = {component: np.zeros(shape) for component in (self.axis, *self.parallel)}

    def held(self, component: int) -> Array:
        return inside(self.outside[component], self.sides[component].dims)

    def predict(self, wind: Wind, change: Wind, dt: float) -> None:
        if self.is_plain:
            return
        side, axis, metrics = self.normal, self.axis, self._mesh.metrics
        _kernels.radiate_normal(
            *metrics, side.points, *side.step, self.code == DIRECT, dt, self._wave_speed, self._pulls,
            wind[axis], self.outside[axis], change[axis],
        )  # fmt: skip
        for component in self.parallel if self.code == RADIATION else ():
            ghost, levels = self.sides[component], self._mesh.nz - (component == 2)
            points = ghost.points_at(1, levels)
            _kernels.radiate_parallel(*metrics, points, *side.step, wind[component], change[component])
            self.held(component)[:levels] += ghost.slab(change[component], 1)[:levels]

    def prescribe(self, wind: Wind) -> None:
        """Eq. B.60, for the wind across the side."""
        if self.code == LARGE_SCALE_INFLOW:
            side, held = self.normal, self.held(self.axis)
            np.copyto(side.slab(wind[self.axis]), held, where=self._forced or held * side.outward < 0)

    def let_out(self, wind: Array, rho: Array) -> tuple[float, float]:
        """Copy the wind from inside. Returns how much less leaves than undisturbed, and the capacity."""
        side, held = self.normal, self.held(self.axis)
        side.slab(wind)[...] = held
        undisturbed, _ = self.outflow(wind, rho, self.yielding)
        inner = side.slab(wind, -1)
        side.slab(wind)[...] = np.where((inner * side.outward < 0) & (held * side.outward >= 0), 0.0, inner)
        outflow, capacity = self.outflow(wind, rho, self.yielding)
        return undisturbed - outflow, capacity

    def outflow(self, wind: Array, rho: Array, yielding: int) -> tuple[float, float]:
        """In kg/s, and how much more a unit of `shift` lets out."""
        side, metrics = self.normal, self._mesh.metrics
        outflow, capacity = _kernels.side_outflow(*metrics, side.points, *side.step, yielding, wind, rho)
        return outflow, capacity

    def shift(self, wind: Array, amount: float, yielding: int) -> None:
        _kernels.shift_outflow(self.normal.points, *self.normal.step, yielding, amount, wind)

    def set_ghosts(self, wind: Wind) -> None:
        for component in self.parallel:
            side, outside = self.sides[component], self.outside[component]
            _kernels.set_wind_ghosts(
                side.points, *side.step, self.code == RADIATION, wind[self.axis], outside, wind[component]
            )


class WindSides:
    """Sets the wind on and beyond the faces of the domain."""

    def __init__(
        self, mesh: Mesh, boundary: Boundary, geostrophic: Array, speeds: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        """`speeds` are those of the fastest gravity wave and of the large-scale wind, in m/s."""
        self._mesh = mesh
        self.at_lid: Callable[[int], Array] = lambda axis: geostrophic[axis, -1]
        self.lid = boundary.nuvwx3[1]
        codes = (*boundary.nuvwx1, *boundary.nuvwx2)
        self._all = [
            _OpenSide(mesh, n, code, *speeds) for n, code in enumerate(codes) if not mesh.cyclic[n // 2]
        ]
        self._own = [side for side in self._all if side.normal.present]
        all_held = all(side.is_held for side in self._all)
        self._yielding = [_NO_FACE if side.is_held and not all_held else side.yielding for side in self._own]
        self._has_ghosts = any(side.parallel for side in self._all)
        self._kept = [tuple(side.normal.number for side in self._own if c in side.parallel) for c in range(3)]

    def hold(self, wind: Wind) -> None:
        """Take the present wind at the sides as the large-scale one."""
        for side in self._own:
            for component in side.outside:
                side.held(component)[...] = side.sides[component].slab(wind[component])

    def follow_profiles(self, profiles: tuple[Array, Array]) -> None:
        """Take these u and v of each level as the wind outside, except where it is prescribed."""
        for side in self._own:
            if side.code != LARGE_SCALE_INFLOW:
                side.held(side.axis)[...] = profiles[side.axis][:, None]

    def follow(self, forcing: Callable[[int, Callable[[Array], Array]], Array]) -> None:
        """Take the large-scale wind from a forcing, which gives any part of a component."""
        for side in self._own:
            for component in range(3) if side.code == LARGE_SCALE_INFLOW else (side.axis,):
                side.held(component)[...] = forcing(component, side.sides[component].slab)

    def shift(self, factor: float, wind: tuple[Array, ...]) -> None:
        """Add a multiple of this u and v to the winds that are held."""
        for side in self._own:
            for component in {0, 1} & {*side.outside}:
                side.held(component)[...] += factor * side.sides[component].slab(wind[component])

    def predict(self, wind: Wind, change: Wind, dt: float) -> None:
        """Complete the step's change on the sides, from the change inside."""
        for side in self._own:
            side.predict(wind, change, dt)

    def balance(self, wind: Wind, rho: Array) -> None:
        """Let as much air out as comes in; the pressure equation has no solution otherwise."""
        if not self._all:
            return
        # Without a gradient, nothing else would say how two sides share the outflow.
        for side in (side for side in self._all if side.code == OUTFLOW):
            own = side.let_out(wind[side.axis], rho) if side.normal.present else (0.0, 0.0)
            lack, capacity = self._mesh.ranks.sum(own)
            if side.normal.present:
                side.shift(wind[side.axis], lack / capacity, side.yielding)
        self._even_out(wind, rho, self._yielding)

    def balance_forcing(self, wind: Wind, rho: Array) -> None:
        """Of a large-scale wind, whose inflow is no surer than its outflow."""
        self._even_out(wind, rho, [_ALL_FACES] * len(self._own))

    def prescribe(self, wind: Wind) -> None:
        for side in self._own:
            side.prescribe(wind)

    def fill(self, wind: Wind) -> None:
        """All halos and ghost levels."""
        tile, cyclic = self._mesh.tile, self._mesh.cyclic
        for component, field in enumerate(wind):
            tile.fill_halo(field, cyclic, faces=component)
        if self._has_ghosts:
            for side in self._own:
                side.set_ghosts(wind)
            for component, field in enumerate(wind):
                tile.fill_halo(field, cyclic, faces=component, kept=self._kept[component])
        for component, field in enumerate(wind[:2]):
            if self.lid == CYCLIC:
                field[0], field[-1] = field[-2], field[1]
            elif self.lid == GEOSTROPHIC_LID:
                field[-1] = 2 * self.at_lid(component) - field[-2]
            elif self.lid == SAME_GRADIENT_LID:
                dz = self._mesh.grid.dz
                field[-1] = field[-2] + (field[-2] - field[-3]) * 2 * dz[-1] / (dz[-1] + dz[-2])
            else:
                field[-1] = field[-2]
        if self.lid == CYCLIC:
            wind[2][0] = wind[2][-2]
        else:
            wind[2][-2] = 0.0

    def _even_out(self, wind: Wind, rho: Array, yielding: list[int]) -> None:
        sides, totals = list(zip(self._own, yielding, strict=True)), np.zeros(2)
        for side, faces in sides:
            totals += side.outflow(wind[side.axis], rho, faces)
        outflow, capacity = self._mesh.ranks.sum(totals)
        for side, faces in sides if capacity > 0 else ():
            side.shift(wind[side.axis], -outflow / capacity, faces)

    def variables(self) -> list[Variable]:
        return [
            Variable(
                f"{'uvw'[component]}_{side.normal.name}",
                side.normal.dims,
                side.held(component) if side.normal.present else None,
                restart=True,
            )
            for side in self._all
            for component in side.outside
        ]
