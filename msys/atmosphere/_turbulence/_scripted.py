"""A closure that the user writes in Python."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import SURFACE, Array
from msys.atmosphere._turbulence._closure import EddyClosure, kernels
from msys.grid._mesh import inside


@dataclass(frozen=True)
class ClosureState:
    """What a closure function is given. Profiles lie on the faces between the levels, (nx3 - 1, y, x)."""

    height: Array  # m above the ground
    shear_squared: Array  # 1/s2, of the horizontal wind with height
    n_squared: Array  # 1/s2: the squared buoyancy frequency
    friction_velocity: Array  # m/s, on (y, x), as are the following
    buoyancy_flux: Array  # m2/s3, upward at the ground
    boundary_layer_height: Array  # m
    coriolis_parameter: Array  # 1/s


ClosureFunction = Callable[[ClosureState], Any]


class Scripted(EddyClosure):
    fields = 6
    function: ClosureFunction

    def _renew(self, dt: float) -> None:
        mesh, air, layer = self._mesh, self._air, self._layer
        shear, stability, momentum, scalar = np.zeros((4, mesh.nz, mesh.ny, mesh.nx))
        kernels.all_face_gradients(*mesh.metrics, air.u, air.v, air.theta_v, shear, stability)
        height = self._face_eta[:-1, None, None] * mesh.grid._squeeze(inside(mesh.ground, SURFACE))
        maps = (
            layer.friction_velocity,
            layer.buoyancy_flux,
            self.boundary_layer_height(),
            air.coriolis_parameter,
        )
        result = self.function(
            ClosureState(height, shear[:-1], stability[:-1], *(inside(map_, SURFACE).copy() for map_ in maps))
        )
        try:
            momentum[:-1], scalar[:-1] = result if isinstance(result, tuple) else (result, result)
        except (TypeError, ValueError) as error:
            remedy = f"return K, or a tuple of K for momentum and for scalars, that fit {height.shape}"
            raise InputError(Fault("closure", f"returned no coefficients ({error})", remedy)) from None
        if not all(((k >= 0) & (k < np.inf)).all() for k in (momentum, scalar)):
            raise InputError(
                Fault("closure", "returned a negative or missing value", "keep K finite, from 0")
            )
        exchange = self.exchange
        kernels.take_exchange(*mesh.metrics, dt, momentum, scalar, exchange.momentum, exchange.scalar)
