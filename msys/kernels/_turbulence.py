"""The turbulence closures on columns."""

import warnings
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError, InputWarning
from msys._variables import SURFACE, W_FACES, Array
from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.atmosphere._turbulence import Closure, make_closure
from msys.atmosphere._turbulence._closure import kernels
from msys.config._turbulence import TurbulenceConfig
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside
from msys.grid._ranks import Ranks
from msys.kernels._columns import Columns, Range, number, within

_THETA: Range = (100.0, 5000.0, "K")
_WIND: Range = (-500.0, 500.0, "m/s")
_LENGTH: Range = (1e-3, 1e5, "m")
_NEEDS = {"tke": ("tke",), "k_epsilon": ("tke", "dissipation"), "deardorff": ("tke", "dx")}


class ExchangeCoefficients(NamedTuple):
    """On the faces from the ground to the lid, so with one more level than the input."""

    momentum: Array  # m2/s
    scalar: Array  # m2/s
    counter_gradient: Array  # upward flux of heat and vapour, as a share of the surface flux
    boundary_layer_height: Array  # m, one for each column


class TkeStep(NamedTuple):
    tke: Array  # m2/s2
    dissipation: Array | None  # m2/s3, for k_epsilon


def exchange_coefficients(
    theta_v: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    dz: ArrayLike,
    *,
    friction_velocity: ArrayLike,
    buoyancy_flux: ArrayLike = 0.0,
    coriolis_parameter: ArrayLike = 1e-4,
    closure: str = "mixing_length",
    tke: ArrayLike | None = None,
    dissipation: ArrayLike | None = None,
    dx: float | None = None,
    k_constant: float | None = None,
) -> ExchangeCoefficients:
    """Vertical exchange coefficients of any closure of &turbulence.

    `theta_v` (K) sets the shape (level, ...); it and the wind (m/s) lie at the centres of layers of
    thickness `dz` (m; one value or one per level). At the ground, give u* (m/s), the upward buoyancy
    flux g/theta w'theta_v' (m2/s3) and f (1/s). The closures 'tke', 'k_epsilon' and 'deardorff' need
    `tke` (m2/s2); 'k_epsilon' also `dissipation` (m2/s3), and 'deardorff' the cell's width `dx` (m).
    """
    config = TurbulenceConfig.from_keywords(closure=closure, k_constant=k_constant)
    if k_constant is not None and config.closure != "constant":
        fault = config.fault("k_constant", f"has no effect with closure = '{config.closure}'", "drop it")
        warnings.warn(str(fault), InputWarning, stacklevel=2)
    ground = friction_velocity, buoyancy_flux, coriolis_parameter
    bench = _Bench(config, theta_v, u, v, dz, *ground, tke=tke, dissipation=dissipation, dx=dx)
    levels, count = bench.columns.first.shape
    faces, height = np.zeros((3, levels + 1, count)), np.zeros(count)
    for n, scheme in bench:
        if exchange := scheme.exchange:
            for result, field in zip(
                faces, (exchange.momentum, exchange.scalar, exchange.counter_gradient), strict=True
            ):
                result[:, n] = 0 if field is None else inside(field, W_FACES).ravel()
        height[n] = inside(scheme.boundary_layer_height(), SURFACE).item()
    return ExchangeCoefficients(*map(bench.columns.shaped, (*faces, height)))


def step_tke(
    theta_v: ArrayLike,
    u: ArrayLike,
    v: ArrayLike,
    dz: ArrayLike,
    tke: ArrayLike,
    dt: float,
    *,
    friction_velocity: ArrayLike,
    buoyancy_flux: ArrayLike = 0.0,
    coriolis_parameter: ArrayLike = 1e-4,
    closure: str = "tke",
    dissipation: ArrayLike | None = None,
    dx: float | None = None,
) -> TkeStep:
    """Production, dissipation and vertical diffusion over `dt` seconds, in air of constant density.

    `closure` is 'tke', 'k_epsilon' or 'deardorff'; the rest is as in `exchange_coefficients`.
    """
    config = TurbulenceConfig.from_keywords(closure=closure)
    if config.closure not in _NEEDS:
        raise InputError(
            Fault("closure", f"'{closure}' carries no energy", f"choose from {', '.join(_NEEDS)}")
        )
    dt = number("dt", dt, (0.0, 1e6, "s"))
    ground = friction_velocity, buoyancy_flux, coriolis_parameter
    bench = _Bench(config, theta_v, u, v, dz, *ground, tke=tke, dissipation=dissipation, dx=dx)
    results = {name: np.empty_like(bench.columns.first) for name in bench.carried}
    for n, scheme in bench:
        bench.fill_production(scheme)
        scheme.advance(dt)
        for name, field in bench.carried.items():
            results[name][:, n] = inside(field).ravel()
    shaped = {name: bench.columns.shaped(values) for name, values in results.items()}
    return TkeStep(shaped["tke"], shaped.get("dissipation"))


class _Bench:
    """Puts one column after another before the model's own closure, and stands in for its transport."""

    def __init__(
        self,
        config: TurbulenceConfig,
        theta_v: ArrayLike,
        u: ArrayLike,
        v: ArrayLike,
        dz: ArrayLike,
        friction_velocity: ArrayLike,
        buoyancy_flux: ArrayLike,
        coriolis_parameter: ArrayLike,
        **extras: Any,
    ) -> None:
        _check_extras(config.closure, extras)
        self.columns = columns = Columns("theta_v", theta_v, _THETA, fewest_levels=2)
        levels, dz = len(columns.first), within("dz", dz, _LENGTH)
        if dz.shape not in ((), (levels,)):
            raise InputError(Fault("dz", f"has shape {dz.shape}", f"give one value, or {levels}"))
        dx = 1.0 if extras["dx"] is None else number("dx", extras["dx"], _LENGTH)
        grid = Grid(nx1=1, nx2=1, nx3=levels, dx=dx, dz=tuple(np.broadcast_to(dz, levels)))
        self._mesh = mesh = Mesh(grid, Ranks())
        basic: Any = SimpleNamespace(rho=mesh.field(1.0), per_mass=None)
        self._air = air = Air(mesh, basic, mesh.surface_field())
        layer = SurfaceLayer.zeros(mesh)
        self.carried: dict[str, Array] = {}
        self._closure = make_closure(config, air, layer, cast(Any, self))
        self._profiles = [
            (air.theta_v, columns.first),
            (air.u, columns.layers("u", u, _WIND)),
            (air.v, columns.layers("v", v, _WIND)),
        ]
        accepted = {"tke": (0.0, 1e4, "m2/s2"), "dissipation": (1e-20, 1e4, "m2/s3")}
        for name, field in self.carried.items():
            # The kernels divide by these, and the model never lets them reach zero.
            self._profiles.append(
                (field, np.maximum(columns.layers(name, extras[name], accepted[name]), 1e-20))
            )
        self._ground = [
            (
                layer.friction_velocity,
                columns.surface("friction_velocity", friction_velocity, (0.0, 20.0, "m/s")),
            ),
            (layer.buoyancy_flux, columns.surface("buoyancy_flux", buoyancy_flux, (-1.0, 1.0, "m2/s3"))),
            (
                air.coriolis_parameter,
                columns.surface("coriolis_parameter", coriolis_parameter, (-1.0, 1.0, "1/s")),
            ),
        ]

    def __iter__(self) -> Iterator[tuple[int, Closure]]:
        for n in range(self.columns.first.shape[1]):
            for field, values in self._profiles:
                field[1:-1] = values[:, n, None, None]
            for field, values in self._ground:
                field[...] = values[n]
            self._closure.update(0.0)
            yield n, self._closure

    def fill_production(self, closure: Closure) -> None:
        """As the model's stress kernel does: K S^2 on the inner faces, averaged to the centres."""
        exchange, gaps = closure.exchange, np.diff(self._mesh.grid.z)[:, None, None]
        assert exchange is not None and exchange.production is not None
        shear2 = sum((np.diff(wind[1:-1], axis=0) / gaps) ** 2 for wind in (self._air.u, self._air.v))
        on_faces = np.pad(exchange.momentum[1:-2] * shear2, ((1, 1), (0, 0), (0, 0)))
        exchange.production[1:-1] = (on_faces[:-1] + on_faces[1:]) / 2

    def scalar(self, name: str, kind: str, field: Array) -> Any:
        self.carried[name] = field
        return SimpleNamespace(field=field)

    def clear_buildings(self, scalar: Any) -> None:
        """A column has none."""

    def step(
        self,
        scalar: Any,
        dt: float,
        exchange: Any,
        *,
        diffusivity: Array,
        scale: float,
        vertical: bool = True,
    ) -> None:
        if vertical:
            column = inside(scalar.field)[:, 0].copy()
            mixing = self._air.basic.rho, diffusivity, exchange.spread, scale
            nothing = np.zeros_like(column)
            kernels.mix_with_sources(*self._mesh.metrics, *mixing, dt, 1, False, nothing, nothing, column)
            inside(scalar.field)[:, 0] = column


def _check_extras(closure: str, extras: dict[str, Any]) -> None:
    needs, faults = _NEEDS.get(closure, ()), []
    for name, value in extras.items():
        if value is None and name in needs:
            faults.append(Fault(name, f"is needed by the closure '{closure}'", "give it"))
        elif value is not None and name not in needs:
            faults.append(Fault(name, f"has no effect on the closure '{closure}'", "drop it"))
    if faults:
        raise InputError(*faults)
