"""What the parts of the atmosphere hand to one another. All arrays have halos."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from msys._variables import Array
from msys.atmosphere._basic_state import BasicState
from msys.grid._mesh import Mesh
from msys.transport._fluxes import Flow, GroundFlux

if TYPE_CHECKING:
    from msys.atmosphere._sweeps import Sweeps
    from msys.obstacles._walls import Walls


class Air:
    """The resolved state. Halos are filled whenever a scheme is called."""

    def __init__(self, mesh: Mesh, basic: BasicState, coriolis_parameter: Array) -> None:
        self.mesh = mesh
        self.basic = basic
        self.coriolis_parameter = coriolis_parameter  # 1/s on the surface; 0 without rotation
        self.u, self.v, self.w = mesh.field(), mesh.field(), mesh.field()  # m/s, along the grid's axes
        self.theta = mesh.field()  # K, the full value
        self.flow = Flow(mesh, basic.rho, basic.per_mass)
        # Moisture replaces these where the air holds water.
        self.theta_v = self.theta  # K, with vapour and the weight of liquid water
        self.vapour: Array | None = None  # kg/kg
        self.cloud: Array | None = None
        self.rain: Array | None = None
        # The model sets these at the scale of obstacles.
        self.walls: Walls | None = None
        self.sweeps: Sweeps | None = None
        self.rough_ground = True


@dataclass(frozen=True)
class SurfaceLayer:
    """From the surface to the air; surface fields, renewed after each step."""

    friction_velocity: Array  # m/s
    drag: Array  # m/s: the downward momentum flux is drag times the lowest wind; needs a halo of 2
    stability: Array  # z/L at the lowest centre
    roughness: Array  # m, for momentum
    buoyancy_flux: Array  # m2/s3, upward
    heat: GroundFlux  # K m/s
    vapour: GroundFlux  # m/s kg/kg

    @classmethod
    def zeros(cls, mesh: Mesh) -> "SurfaceLayer":
        new = mesh.surface_field
        return cls(new(), new(), new(), new(), new(), GroundFlux.zeros(mesh), GroundFlux.zeros(mesh))


@dataclass(frozen=True)
class Sky:
    """From the sky to the surface; surface fields."""

    shortwave: Array  # W/m2 of sloping ground, downward, after shading
    longwave: Array  # W/m2, downward
    cos_zenith: Array  # 0 at night
    rain: Array  # kg/(m2 s)

    @classmethod
    def zeros(cls, mesh: Mesh) -> "Sky":
        return cls(*(mesh.surface_field() for _ in range(4)))


@dataclass(frozen=True)
class Ground:
    """From the surface to the radiation; surface fields, means over the cover classes."""

    temperature: Array  # K, radiative
    albedo: Array
    emissivity: Array
