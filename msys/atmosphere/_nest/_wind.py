"""The forcing's wind."""

from typing import TYPE_CHECKING, Any

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._large_scale_wind import ANY_VALUE, LargeScaleWind
from msys.atmosphere._nest._forcing import Columns, mean_profile
from msys.atmosphere._nest._track import Fields, Track
from msys.boundary._wind_sides import STAGGERING, Wind
from msys.grid._mesh import inside
from msys.io._forcing._sources import ParentSource
from msys.io._tiles import together

if TYPE_CHECKING:
    from msys.atmosphere._nest._nest import Nest

_kernels = Extension("boundary")


class ForcedWind(LargeScaleWind):
    on_faces = True

    def __init__(self, nest: "Nest") -> None:
        self._nest, self._mesh, self._forcing = nest, nest.mesh, nest.forcing
        self._momentum = nest.momentum
        self._track = Track(nest.forcing, self._load)
        self._faces = [Columns.of_tile(nest.forcing, nest.mesh, axis) for axis in (0, 1)]
        # The core's absorbing layer does the nudging at the top.
        self._rates = [nest.rates(faces=axis, absorbing=False) for axis in range(3)]
        self._inherited = np.zeros((2, nest.mesh.nz + 2))
        if isinstance(source := nest.forcing.source, ParentSource) and nest.nudged:
            grid = nest.mesh.grid
            self._inherited[:, 1:-1] = source.absorption(np.array([grid.z, grid.z_face[1:]]))
            self._inherited[0] *= not source.nudged  # that layer aims at a wind which is not recorded

    def start(self) -> None:
        self.move_to(0.0)
        for axis, field in enumerate(self._momentum.wind):
            field[...] = self._track.now(axis, lambda whole: whole)

    def move_to(self, time: float) -> None:
        self._track.move_to(time)
        self._follow()

    def advance(self, begin: float, end: float) -> None:
        """Before the wind's step."""
        if self._nest.nudged:
            self.move_to(end)
            return
        for weights in self._track.changes(begin, end):
            self.early, self.late = self._track.early, self._track.late
            for axis in (0, 1):
                self.add(axis, weights, self._nest.everywhere, self._momentum.wind[axis])
        self._follow()
        self._momentum.sides.fill(self._momentum.wind)

    def add_pull(self, dt: float, damping: Array, change: Wind) -> None:
        """Where the parent has an absorbing layer too, ours aims where that one does. Else the child
        would lack a force that has shaped the parent's waves."""
        weights, inherited = (1 - self.weight, self.weight), np.minimum(self._inherited, damping)
        for axis in range(3):
            self.add(axis, weights, dt * (damping - inherited)[axis // 2], change[axis])
        for axis in (0, 1):
            geostrophic = self.early[axis - 2], self.late[axis - 2]
            _kernels.add_weighted(
                *geostrophic, weights, 1 - axis, axis, dt * inherited[0], ANY_VALUE, change[axis]
            )

    def nudge(self, wind: Wind, dt: float) -> None:
        for axis in range(3) if self._nest.nudged else ():
            _kernels.nudge(self.early[axis], self.late[axis], self.weight, *self._rates[axis], dt, wind[axis])

    def _follow(self) -> None:
        track = self._track
        self.early, self.late, self.weight = track.early, track.late, track.weight
        self._momentum.sides.follow(track.now)

    def _load(self, record: int) -> Fields:
        """u, v and w on their faces, and the geostrophic wind at the centres."""
        mesh = self._mesh
        u, v, w, ug, vg = (np.zeros_like(self._momentum.p2) for _ in range(5))
        with together(mesh.ranks.comm):
            geostrophic = (self._interpolate if self._nest.nudged else self._spread)(record, (u, v, w))
        inside(ug)[...], inside(vg)[...] = geostrophic.real, geostrophic.imag
        for axis, field in enumerate((u, v)):
            mesh.fill_halo(field, faces=axis)
        if self._nest.nudged and (projection := self._momentum.projection):
            # A target with divergence would work against the pressure, and leave a rim of vertical wind.
            if mesh.mask:
                mesh.mask.close((u, v, w))
            self._momentum.sides.balance_forcing((u, v, w), self._nest.rho)
            projection.project((u, v, w), self._nest.first_guess_dt)
        for faces, field in ((0, u), (1, v), (-1, ug), (-1, vg)):
            mesh.fill_halo(field, faces=faces)
            field[0], field[-1] = field[1], field[-2]
        mesh.fill_halo(w)
        return u, v, w, ug, vg

    def _spread(self, record: int, wind: Wind) -> Any:
        mean = mean_profile(self._forcing, record, self._nest.profile, "wind")
        for axis, part in enumerate((np.real, np.imag)):
            inside(wind[axis], STAGGERING[axis])[...] = part(
                mean(self._faces[axis].altitude(self._mesh.grid.z))
            )
        return mean(self._mesh.altitude())

    def _interpolate(self, record: int, wind: Wind) -> Any:
        """Returns the geostrophic wind: the part of the pressure gradient that theta does not make."""
        grid, source, centres = self._mesh.grid, self._forcing.source, self._nest.centres
        for axis, part in enumerate((np.real, np.imag)):
            sample = self._faces[axis].sampler(record, grid.z)
            inside(wind[axis], STAGGERING[axis])[...] = part(
                (sample("u") + 1j * sample("v")) * self._faces[axis].turn
            )
        if isinstance(source, ParentSource):
            inside(wind[2])[:-1] = centres.sampler(record, grid.z_face[1:-1])("w")
            if "u_geostrophic" not in source.fields:
                return source.geostrophic * centres.turn
            sample = centres.sampler(record, grid.z)
            return (sample("u_geostrophic") + 1j * sample("v_geostrophic")) * centres.turn
        # p1 carries the thermal wind down from the lid. Along a cyclic axis theta can have no gradient.
        mean = mean_profile(self._forcing, record, self._nest.profile, "wind")
        own, at_lid, cyclic = mean(self._mesh.altitude()), mean(np.array(grid.z[-1])), self._mesh.cyclic
        return np.real(own if cyclic[1] else at_lid) + 1j * np.imag(own if cyclic[0] else at_lid)
