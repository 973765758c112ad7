"""All that an atmosphere is told, with the open choices made."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from msys._constants import GRAVITY
from msys._variables import Array
from msys.atmosphere import _moisture, _turbulence
from msys.atmosphere._basic_state import Profile
from msys.atmosphere._inflow import Inflow
from msys.atmosphere._pressure._projection import scratch_fields
from msys.atmosphere._radiation import radiation_scheme
from msys.atmosphere._surface import surface_mode
from msys.atmosphere._surface._cover import Cover, CoverFractions
from msys.boundary import Boundary
from msys.boundary._wind_sides import NO_SLIP
from msys.config._atmosphere import AtmosphereConfig
from msys.config._boundary import HELD, OUTFLOW
from msys.config._clouds import CloudsConfig
from msys.config._dynamics import DynamicsConfig
from msys.config._facades import FacadesConfig
from msys.config._inflow import InflowConfig
from msys.config._nesting import NestingConfig
from msys.config._radiation import RadiationConfig
from msys.config._surface import SurfaceConfig
from msys.config._trees import TreesConfig
from msys.config._turbines import TurbinesConfig
from msys.config._turbulence import TurbulenceConfig
from msys.config._walls import WallsConfig
from msys.grid import Grid
from msys.grid._tile import HALO
from msys.obstacles._facades import has_budget
from msys.obstacles._foliage import leaf_area_density

if TYPE_CHECKING:
    from msys.atmosphere._nest._forcing import Forcing
    from msys.io._sounding import Sounding

GROUPS = (
    AtmosphereConfig,
    DynamicsConfig,
    TurbulenceConfig,
    SurfaceConfig,
    CloudsConfig,
    RadiationConfig,
    NestingConfig,
    TreesConfig,
    TurbinesConfig,
    InflowConfig,
    WallsConfig,
    FacadesConfig,
)
RANS_CLOSURES = ("k_epsilon", "tke")

_LOWEST_LATITUDE = 8.0  # degrees
# Wind and its two earlier tendencies, mass fluxes, theta, p2 and the basic state; and room for output
_CORE_FIELDS, _OUTPUT_FIELDS = 17, 3


def rotates(coriolis: bool, grid: Grid) -> bool:
    """Whether the geostrophic pressure gradient can drive a boundary layer."""
    return coriolis and abs(grid._placement.latitude) >= _LOWEST_LATITUDE


@dataclass(frozen=True)
class Settings:
    grid: Grid
    boundary: Boundary
    start: datetime
    cover: CoverFractions | None
    atmosphere: AtmosphereConfig
    dynamics: DynamicsConfig
    turbulence: TurbulenceConfig
    surface: SurfaceConfig
    clouds: CloudsConfig
    radiation: RadiationConfig
    nesting: NestingConfig
    trees: TreesConfig
    turbines: TurbinesConfig
    inflow: InflowConfig
    walls: WallsConfig
    facades: FacadesConfig
    sounding: "Sounding | None" = None  # from a file, or the forcing's first state
    forcing: "Forcing | None" = None
    inflow_profile: Inflow | None = None
    closure_function: _turbulence.ClosureFunction | None = None
    leaf_area_density: ArrayLike | None = None  # beside the trees of the keys

    @cached_property
    def leaves(self) -> Array | None:
        return leaf_area_density(self.trees, self.grid, self.leaf_area_density)

    @cached_property
    def ground_cover(self) -> Cover:
        return Cover(self.surface, self.grid, self.start, self.cover)

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.atmosphere, self.grid, self.sounding)

    @cached_property
    def damping(self) -> Array:
        return self.boundary._damping(self.grid, self.profile.stratified)

    @property
    def geostrophic(self) -> tuple[float, float]:
        """Along the grid's axes; where it varies, the strongest."""
        wind = self.forcing.first_wind if self.forcing else self.profile.wind
        if inflow := self.inflow_profile:
            wind = inflow.direction[:, None] * inflow.speed(self.grid.z)
        u, v = wind[:, np.hypot(*wind).argmax()]
        return float(u), float(v)

    @property
    def sheared(self) -> bool:
        return self.sounding is not None and self.sounding.u_east is not None

    @property
    def rotating(self) -> bool:
        return rotates(self.atmosphere.coriolis, self.grid)

    @property
    def sloping(self) -> bool:
        return bool(np.ptp(self.grid.surface_altitude) > 0)

    @property
    def has_buildings(self) -> bool:
        return self.grid._solid_spans is not None

    @property
    def resolves_obstacles(self) -> bool:
        return self.has_buildings or bool(self.dynamics.obstacle_resolving)

    @property
    def rans_among_walls(self) -> bool:
        return self.resolves_obstacles and self.turbulence.closure in RANS_CLOSURES

    @property
    def takes_long_steps(self) -> bool:
        """Whether wind and turbulence can, on their way to a steady state."""
        pairs = zip((self.boundary.nuvwx1, self.boundary.nuvwx2), self.grid._cyclic, strict=True)
        plain = all(cyclic or {*codes} <= {OUTFLOW, HELD} for codes, cyclic in pairs)
        return (
            self.rans_among_walls and plain and not self.forcing and self.dynamics.pressure_solver != "none"
        )

    @property
    def starts_on_terrain(self) -> bool:
        """Rather than on a plain from which the terrain grows."""
        return self.has_buildings or bool(self.inflow_profile or self.forcing)

    @property
    def upwinding(self) -> float:
        default = (0.25 if self.les else 1.0) * self.resolves_obstacles
        return default if self.dynamics.upwinding is None else self.dynamics.upwinding

    @property
    def no_slip(self) -> bool:
        return self.boundary.nuvwx3[0] == NO_SLIP

    @property
    def viscosity(self) -> float | None:
        """In m2/s, for the closures that have no turbulent surface layer."""
        return {"none": 0.0, "constant": self.turbulence.constant}.get(self.turbulence.closure)

    @cached_property
    def surface_mode(self) -> str:
        turbulent = self.no_slip and self.viscosity is None and not self.resolves_obstacles
        return surface_mode(self.surface, self.boundary._given_code("theta", 2, 0), turbulent)

    @property
    def surface_budget(self) -> bool:
        return self.surface_mode == "budget"

    @property
    def facade_budget(self) -> bool:
        return has_budget(self.facades, self.walls, self.grid, self.surface_budget)

    @property
    def radiation_scheme(self) -> str:
        needed = self.surface_budget or self.facade_budget
        return radiation_scheme(self.radiation, needed, self.clouds.microphysics != "none")

    @property
    def moist(self) -> bool:
        humidity = self.sounding.specific_humidity if self.sounding else None
        given = humidity is not None and bool(humidity.any())
        return given or _moisture.carries_water(self.clouds, self.surface_budget)

    @property
    def les(self) -> bool:
        return self.turbulence.closure == "deardorff"

    @property
    def explicit_diffusion(self) -> bool:
        if self.dynamics.vertical_diffusion:
            return self.dynamics.vertical_diffusion == "explicit"
        # In cells that are not too flat, the exchange of an LES hardly limits the step.
        compact = 5 * self.grid.dz.min() >= min(self.grid.dx.min(), self.grid.dy.min())
        return self.boundary._cyclic_lid or bool(self.les and compact and not self.sloping)

    @cached_property
    def schemes(self) -> DynamicsConfig:
        return replace(
            self.dynamics, vertical_diffusion="explicit" if self.explicit_diffusion else "crank_nicolson"
        )

    @property
    def filter_points(self) -> int:
        # A filter would take the smallest eddies from an LES before its closure sees them.
        default = 0 if (self.les or self.resolves_obstacles) and self.dynamics.filter_strength == 1 else 7
        return default if self.dynamics.filter_points is None else self.dynamics.filter_points

    @property
    def stable_courant(self) -> float:
        return {2: 0.4, 3: 0.7}[self.dynamics.adams_bashforth_order]

    @property
    def courant(self) -> float:
        """Of single cells. In an LES the fastest are gusts that pass within a few steps."""
        return self.dynamics.courant or self.stable_courant / (0.7 if self.les else 1.0)

    @property
    def first_step(self) -> float:
        """Short enough for any buoyancy: the time of free fall through half a cell."""
        return math.sqrt(min(self.grid.dx.min(), self.grid.dy.min(), self.grid.dz.min()) / GRAVITY)

    @property
    def first_guess_dt(self) -> float:
        grid, (u, v) = self.grid, np.subtract(self.geostrophic, self.dynamics.frame_velocity)
        rate = abs(u) / grid.dx.min() * (grid.nx1 > 1) + abs(v) / grid.dy.min() * (grid.nx2 > 1)
        return float(1 / max(rate / min(self.courant, self.stable_courant), 1 / self.dynamics.dt_max))

    @property
    def bytes_per_cell(self) -> float:
        grid, passes = self.grid, self.dynamics.passes
        scratch = max(
            scratch_fields(self.dynamics, self.sloping or self.has_buildings), min(2 + 3 * (passes - 2), 8)
        )
        fields = _CORE_FIELDS + _OUTPUT_FIELDS + scratch
        fields += _turbulence.fields_of(self.turbulence, self.resolves_obstacles) + 3 * self.has_buildings
        fields += _moisture.fields_of(self.clouds) + 2 if self.moist else 0
        fields += 2 * (self.leaves is not None)
        fields += 18 if self.forcing else 2 * (self.sheared and self.sloping)
        with_halo = (grid.nx1 + 2 * HALO) * (grid.nx2 + 2 * HALO) * (grid.nx3 + 2)
        return 8 * fields * with_halo / math.prod(grid.shape)
