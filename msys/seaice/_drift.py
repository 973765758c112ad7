"""The dynamic part: momentum, advection and ridging (M-SYS section 10.2)."""

import math

import numpy as np

from msys._errors import NumericalError
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.seaice._planes import AREA
from msys.seaice._state import State, within

_CORNERS = ("y_face", "x_face")
_COVER, _STRENGTH = 0, 9  # planes of `cells`; see fortran/seaice/momentum.f90
_LEAST_FORCE = 1e-3  # N/m2: the scale of the residual in a calm
_LINEAR_REDUCTION, _MOST_LINEAR = 0.1, 40
_PATIENCE = 24  # Newton's iterations, after which their linear systems are solved exactly
_ROUND_OFF = 1e-13
_COURANT = 0.24
_FASTEST = 20.0  # m/s
_LARGEST_TRACES = 0.01  # of the ice that stays, which must take them up

_kernels = Extension("seaice")


class Drift:
    """Every rank solves for the drift of the whole domain, so their number changes no bit of it."""

    def __init__(self, state: State) -> None:
        self._state, self._config = state, state.settings.config
        self._mesh = mesh = state.mesh
        grid = mesh.grid
        self._widths = (np.array(grid.dx), np.array(grid.dy))
        m, n = grid.nx1 + (not mesh.cyclic[0]), grid.nx2 + (not mesh.cyclic[1])
        self._u, self._before, self._force, self._change = np.zeros((4, n + 2, 2, m + 2))
        self._nodes, self._stencil = np.zeros((n + 2, 10, m + 2)), np.zeros((n + 2, 36, m + 2))
        self._weight, self._dual = np.zeros((n + 2, m + 2)), np.zeros((grid.nx2, 4, 3, grid.nx1))
        self._own_cells, self._traces = np.zeros((10, mesh.ny, mesh.nx)), np.zeros((6, mesh.ny, mesh.nx))
        self._rates = np.zeros((5, grid.nx2, grid.nx1))
        self._room = mesh.surface_field()
        self._corner = (mesh.tile.x.start, mesh.tile.y.start)
        self._areas = np.outer(grid.dy, grid.dx)
        # Without the Coriolis force, the kernel cannot tell the hemisphere by its sign.
        mirrored = not state.settings.options.rotating and grid._placement.latitude < 0
        self._turning = math.radians(self._config.turning_angle) * (-1 if mirrored else 1)
        #: Live views of this tile: u and v on the corners, and the planes of `cell_stresses`
        self.velocity = self._u[1:, :, 1:].swapaxes(0, 1)[:, *mesh.tile.index(_CORNERS)]
        self.rates = self._rates[:, *mesh.tile.index(SURFACE)]
        self.strength = self._own_cells[_STRENGTH]
        self.residual, self.iterations = np.zeros(()), np.zeros(())

    def start(self) -> None:
        state = self._state
        _kernels.drift_forcing(state.ice, state.site_table, state.exchange, state.options, self._own_cells)

    def step(self, time: float, dt: float) -> None:
        state = self._state
        self.start()
        cells = self._whole(self._own_cells)
        self._solve(cells, time, dt)
        _kernels.cell_stresses(*self._widths, cells, self._u, self._config.eccentricity, self._rates)
        self._centre()
        self._advect(time, dt)
        found = _kernels.ridge_ice(
            state.ice, self._own_cells[_COVER], self._rates, *self._corner, dt * self._config.shear_opening,
            self._config.strength_decay, state.snow_layers, self._traces,
        )  # fmt: skip
        if self._mesh.ranks.max(found):
            staying, leaving, *amounts = (self._whole(self._traces) * self._areas).sum(axis=(1, 2))
            if leaving < _LARGEST_TRACES * staying:
                shares = np.array(amounts) / staying
                _kernels.spread_traces(state.ice, self._traces, shares, state.snow_layers)

    def variables(self) -> list[Variable]:
        return [
            Variable("ice_velocity", ("ice_axis", *_CORNERS), self.velocity, "m s-1", restart=True),
            Variable("ice_rates", ("ice_rate", *SURFACE), self.rates, restart=True),
            Variable("ice_last_strength", SURFACE, self.strength, restart=True),
            Variable("ice_residual", (), self.residual, "1",
                     "residual of the momentum balance, relative to the outer forces", "", True, True),
            Variable("ice_iterations", (), self.iterations, "1",
                     "iterations of Newton's method in the last step", "", True, True),
        ]  # fmt: skip

    def restore(self) -> None:
        whole = self._u[1:, :, 1:].swapaxes(0, 1)
        for index, values in self._mesh.ranks.gather((self._mesh.tile.index(_CORNERS), self.velocity.copy())):
            whole[:, *index] = values
        self._centre()

    def _whole(self, own: Array) -> Array:
        """From every rank's planes without halo."""
        if self._mesh.ranks.size == 1:
            return own
        whole = np.empty((len(own), *self._areas.shape))
        for index, values in self._mesh.ranks.gather((self._mesh.tile.index(SURFACE), own)):
            whole[:, *index] = values
        return whole

    def _solve(self, cells: Array, time: float, dt: float) -> None:
        config, widths, u, change = self._config, self._widths, self._u, self._change
        ellipse, turning = config.eccentricity, self._turning
        walls = self._state.settings.walls
        scale, moving = _kernels.gather_nodes(*widths, cells, walls, u, self._nodes, self._weight)
        scale += max(moving, 1) * _LEAST_FORCE**2
        self._before[...], change[...] = u, 0.0
        _kernels.update_dual(*widths, u, change, ellipse, self._dual)
        stalled = at_round_off = False
        for iteration in range(config.max_iterations + 1):
            squares = _kernels.linearize(
                *widths, cells, self._nodes, self._weight, self._before, u, self._dual,
                ellipse, turning, dt, self._force, self._stencil,
            )  # fmt: skip
            residual = math.sqrt(squares / scale)
            converged = residual <= config.tolerance or at_round_off
            if converged or iteration == config.max_iterations or not math.isfinite(residual):
                break
            system = (self._stencil, self._force, self._weight, change)
            if not stalled:
                reduction = max(_LINEAR_REDUCTION, 0.5 * config.tolerance / residual)
                taken = _kernels.solve_stencil(*system, *self._mesh.cyclic, reduction, _MOST_LINEAR)
                stalled = taken == _MOST_LINEAR or iteration == _PATIENCE
            if stalled:
                from msys.seaice._direct import solve_directly

                solve_directly(*system, self._mesh.cyclic)
                # In small cells of rigid ice, the last digit of the drift can outweigh the tolerance.
                at_round_off = bool(np.abs(change).max() < _ROUND_OFF * np.abs(u).max())
            _kernels.update_dual(*widths, u, change, ellipse, self._dual)
            u += change
        self.residual[...], self.iterations[...] = residual, iteration
        if not converged:
            raise NumericalError(
                f"the ice's momentum balance has the residual {residual:.3g} after {iteration} iterations at "
                f"time {time:g} s; shorten the step, or raise sea_ice.max_iterations or sea_ice.tolerance"
            )

    def _centre(self) -> None:
        edges = self.velocity[:, 1:] + self.velocity[:, :-1]
        within(self._state.site_table[-2:])[...] = 0.25 * (edges[..., 1:] + edges[..., :-1])

    def _advect(self, time: float, dt: float) -> None:
        state, mesh = self._state, self._mesh
        speeds = np.abs(self._u[1:-1, :, 1:-1]).max(axis=(0, 2))
        if speeds.max() > _FASTEST:
            raise NumericalError(
                f"the ice drifts at {speeds.max():.3g} m/s at time {time:g} s; check the input"
            )
        axes = [axis for axis in (0, 1) if self._widths[axis].size > 1 and speeds[axis] > 0]
        parts = math.ceil(
            max((speeds[axis] * dt / self._widths[axis].min() for axis in axes), default=0) / _COURANT
        )
        for _ in range(parts):
            self._room[...] = 1.0
            for axis in axes:
                mesh.fill_halo(state.ice, depth=2)
                mesh.fill_halo(self._room, depth=2)
                _kernels.advect_ice(
                    *mesh.metrics[:2], self._u, *self._corner, axis == 1, dt / parts, state.snow_layers,
                    state.ice, self._room, state.totals,
                )  # fmt: skip

    def centred(self, axis: int) -> Array:
        """m/s at the cell centres; 0 where there is no ice."""
        return np.where(self._state.total(AREA) > 0, within(self._state.site_table[axis - 2]), 0.0)
