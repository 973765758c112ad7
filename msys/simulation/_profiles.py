"""Horizontal means of the air along the model's levels, with variances and vertical fluxes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, SURFACE, U_FACES, V_FACES, W_FACES, Array, Variable
from msys.atmosphere import Atmosphere
from msys.grid._mesh import inside
from msys.simulation._averages import Sample, summed
from msys.simulation._fields import is_at_hand

_kernels = Extension("simulation")

# Staggering, units of the variance, and units of the flux
_MOMENTS = {
    "u": (U_FACES, "m2 s-2", "m2 s-2"),
    "v": (V_FACES, "m2 s-2", "m2 s-2"),
    "theta": (CELLS, "K2", "K m s-1"),
    "specific_humidity": (CELLS, "1", "m s-1"),
}


class Profiles:
    """`variables` describes what `sample` returns, which is the same on all ranks."""

    def __init__(self, atmosphere: Atmosphere, fields: Sequence[Variable]) -> None:
        self._atmosphere, self._mesh = atmosphere, atmosphere._mesh
        grid, tile = self._mesh.grid, self._mesh.tile
        self._shares = (grid.dx[tile.x] / grid.dx.sum(), grid.dy[tile.y] / grid.dy.sum())
        air = atmosphere._model.air
        self._open = None  # 1 on the w faces that lie in the air
        if mask := self._mesh.mask:
            self._open = self._mesh.field(1.0)
            mask.close_roofs(self._open)
        carried = {"u": air.u, "v": air.v, "theta": air.theta, "specific_humidity": air.vapour}
        self._carried = {name: field for name, field in carried.items() if field is not None}
        self._plain = [
            field
            for field in fields
            if field.dims[-2:] == SURFACE
            and not field.constant
            and field.name not in (*self._carried, "w")
            and is_at_hand(field)
            and not field.name.endswith(("_2m", "_10m"))  # they would double the cost of a sample
        ]
        wanted = [field for field in fields if field.name in self._carried] + self._plain
        self.variables = [replace(field, dims=field.dims[:-2], data=None) for field in wanted]
        self.variables += [
            Variable("w", ("z_face",), None, "m s-1", "upward wind", "upward_air_velocity"),
            Variable("w_variance", ("z_face",), None, "m2 s-2", "resolved variance of w"),
            Variable("w_third_moment", ("z_face",), None, "m3 s-3", "resolved third moment of w"),
        ]
        for name in self._carried:
            _, squared, flux = _MOMENTS[name]
            self.variables += [
                Variable(f"{name}_variance", ("z",), None, squared, f"resolved variance of {name}"),
                Variable(f"{name}_flux_resolved", ("z_face",), None, flux, f"resolved upward flux of {name}"),
                Variable(f"{name}_flux_subgrid", ("z_face",), None, flux, f"subgrid upward flux of {name}"),
                Variable(f"{name}_flux", ("z_face",), None, flux, f"total upward flux of {name}"),
            ]
        self.variables = [replace(v, data=np.zeros(self._shape(v))) for v in self.variables]

    def sample(self) -> Sample:
        w = self._atmosphere._model.air.w
        own = {field.name: self._mean(field.values()) for field in self._plain}
        own["w"] = self._mean(inside(w, W_FACES))
        for name, field in self._carried.items():
            own[name] = self._mean(inside(field, _MOMENTS[name][0]))
            own[f"{name}_flux_subgrid"] = self._subgrid_flux(name)
        found = summed(own, self._mesh.ranks)
        if self._open is not None:
            shares = self._air_shares()
            found = {name: _per(total, shares.get(name, shares["w"])) for name, total in found.items()}

        own = {"w": self._moments(w, found["w"], found["w"], W_FACES)}
        for name, field in self._carried.items():
            own[name] = self._moments(field, np.append(0.0, found[name]), found["w"], _MOMENTS[name][0])
        moments = summed(own, self._mesh.ranks)
        for name, sums in moments.items() if self._open is not None else ():
            levels = shares["w"] if name == "w" else np.append(1.0, shares[name])
            sums[...] = _per(sums, np.array([levels, levels, shares["w"]]))
        found["w_variance"], found["w_third_moment"], _ = moments.pop("w")
        for name, (variance, _, flux) in moments.items():
            flux[[0, -1]] = 0.0  # no air crosses the ground or the lid
            found[f"{name}_variance"], found[f"{name}_flux_resolved"] = variance[1:], flux
            found[f"{name}_flux"] = flux + found[f"{name}_flux_subgrid"]
        return found

    def _shape(self, variable: Variable) -> tuple[int, ...]:
        if variable.dims and (source := next((f for f in self._plain if f.name == variable.name), None)):
            return np.asarray(source.values()).shape[:-2]
        return tuple(self._mesh.nz + (dim == "z_face") for dim in variable.dims)

    def _mean(self, values: Any) -> Array:
        """This tile's share. A value on a face counts half for each of its cells."""
        if self._open is not None:
            values = self._in_the_air(values)
        along_x, along_y = (
            share if count == share.size else np.convolve(share, [0.5, 0.5])
            for share, count in zip(self._shares, values.shape[:-3:-1], strict=True)
        )
        return np.asarray(values @ along_x @ along_y)

    def _in_the_air(self, values: Array) -> Array:
        """At the cells' centres or on their w faces; 0 in buildings and where values are missing."""
        mesh = self._mesh
        if values.shape[-1] > mesh.nx:
            values = (values[..., 1:] + values[..., :-1]) / 2
        if values.shape[-2] > mesh.ny:
            values = (values[..., 1:, :] + values[..., :-1, :]) / 2
        if values.ndim == 3 and self._open is not None and len(values) >= mesh.nz:
            values = values * (inside(mesh.air) if len(values) == mesh.nz else inside(self._open, W_FACES))
        return np.nan_to_num(values)

    def _air_shares(self) -> Sample:
        """Of each level's area, by the name of the field."""
        mesh = self._mesh
        own = {field.name: self._mean(np.isfinite(np.asarray(field.values())) * 1.0) for field in self._plain}
        own |= dict.fromkeys(self._carried, self._mean(inside(mesh.air)))
        return summed(own | {"w": self._mean(np.ones((mesh.nz + 1, mesh.ny, mesh.nx)))}, mesh.ranks)

    def _subgrid_flux(self, name: str) -> Array:
        model, mesh = self._atmosphere._model, self._mesh
        field, dims = self._carried[name], _MOMENTS[name][0]
        layer, exchange, lowest = model.surface.layer, model.closure.exchange, inside(field, dims)[0]
        if dims == CELLS:
            ground = layer.heat if name == "theta" else layer.vapour
            at_ground = inside(ground.constant, SURFACE) - inside(ground.velocity, SURFACE) * lowest
        else:
            centred = lowest[:, 1:] + lowest[:, :-1] if dims == U_FACES else lowest[1:] + lowest[:-1]
            at_ground = -inside(layer.drag, SURFACE) * centred / 2
        flux = np.zeros(mesh.nz + 1)
        flux[0] = self._mean(at_ground * inside(mesh.air)[0] if mesh.mask else at_ground)
        if exchange:
            coefficient = exchange.scalar if dims == CELLS else exchange.momentum
            offsets = dims == U_FACES, dims == V_FACES
            _kernels.gradient_flux(
                *mesh.metrics, field, model.air.w, coefficient, *self._shares, *offsets, flux
            )
            if dims == CELLS and exchange.counter_gradient is not None:
                flux[1:-1] += self._mean(inside(exchange.counter_gradient, W_FACES)[1:-1] * at_ground)
        return flux

    def _moments(self, field: Array, mean: Array, w_mean: Array, dims: tuple[str, ...]) -> Array:
        sums = np.empty((3, self._mesh.nz + 1))
        w = self._atmosphere._model.air.w
        masked, cells = self._mesh.masking(w)
        faces = w if self._open is None else self._open
        _kernels.level_moments(
            field, mean, w, w_mean, *self._shares, dims == U_FACES, dims == V_FACES,
            masked, faces if dims == W_FACES else cells, faces, sums,
        )  # fmt: skip
        return sums


def _per(total: Array, share: Array) -> Array:
    return np.asarray(total / np.where(share > 0, share, np.nan))
