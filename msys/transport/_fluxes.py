"""What carries a scalar: the resolved flow, turbulence, and exchange with the ground."""

from dataclasses import dataclass
from typing import Any, Protocol

from msys._variables import Array
from msys.boundary import Boundary
from msys.config._dynamics import DynamicsConfig
from msys.grid._mesh import Mesh


class Flow:
    """Mass fluxes through the faces in kg/s, free of divergence to round-off, and the air they move."""

    def __init__(self, mesh: Mesh, rho: Array, per_mass: Array) -> None:
        self.fluxes = (mesh.field(), mesh.field(), mesh.field())
        self.rho = rho  # kg/m3
        self.per_mass = per_mass  # 1/kg of a cell
        #: True inside buildings, with halo; None without any
        self.solid = mesh.mask.solid if mesh.mask else None
        self.outflow_rate = 0.0  # 1/s: the largest Courant number per second of step


@dataclass(frozen=True)
class Exchange:
    """Turbulent exchange. 3-D fields lie on the w faces, from the ground (0) to the lid, with a halo of 2.

    The horizontal coefficient is the vertical one times max(1, spread / dz), dz in eta.
    """

    momentum: Array  # m2/s
    scalar: Array  # m2/s
    spread: Array  # m, on the surface: 0 for isotropy, else 0.71 hypot(dx, dy) / squeeze (M-SYS eq. 3.61)
    counter_gradient: Array | None = None  # K Gamma as a share of the surface flux, for heat and vapour
    production: Array | None = None  # m2/s3 at the centres; if given, the stress kernel fills it each step


@dataclass(frozen=True)
class GroundFlux:
    """The upward flux `constant - velocity * (new value of the lowest cell)`, as surface fields.

    Fluxes are kinematic and per horizontal area; times the lowest cell's density they are the mass
    fluxes. Transport writes what it has put into the air to `applied`, which closes budgets.
    """

    constant: Array
    velocity: Array  # m/s
    applied: Array

    @classmethod
    def zeros(cls, mesh: Mesh) -> "GroundFlux":
        return cls(mesh.surface_field(), mesh.surface_field(), mesh.surface_field())


class Nesting(Protocol):
    """Holds scalars to a forcing, which knows them by name."""

    def check_units(self, name: str, in_moles: bool) -> None: ...
    def take(self, scalar: Any, time: float) -> bool: ...
    def force(self, scalar: Any, time: float, dt: float) -> None: ...


@dataclass(frozen=True)
class Motion:
    """What moves scalars on a mesh; renewed in place each step. Chemistry's view is in _meteorology.py."""

    mesh: Mesh
    boundary: Boundary
    schemes: DynamicsConfig
    flow: Flow
    exchange: Exchange | None
    nest: Nesting | None = None
