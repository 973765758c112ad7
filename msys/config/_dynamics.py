"""The &dynamics group."""

from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault
from msys.config._group import Group, key


@dataclass(frozen=True)
class DynamicsConfig(Group):
    """The numerical schemes."""

    name = "dynamics"

    adams_bashforth_order: int = key(
        3,
        "of momentum advection and the Coriolis force; METRAS has 2, which needs shorter steps",
        choices=(2, 3),
    )
    courant: float | None = key(
        None,
        "Courant number of the adaptive step; default 0.7, for LES 1; 4/7 of that at second order",
        above=0,
        at_most=1,
    )
    dt_max: float = key(60.0, "longest adaptive step", "s", above=0)
    scalar_advection: str = key("smolarkiewicz", "of all scalars", choices=("upstream", "smolarkiewicz"))
    advection_passes: int | None = key(
        None, "of the Smolarkiewicz scheme, the upstream pass included; default 2", at_least=1, at_most=100
    )
    nonoscillatory: bool | None = key(
        None, "limit the Smolarkiewicz scheme so it makes no new extrema; default on"
    )
    vertical_diffusion: str | None = key(
        None,
        "time scheme; default crank_nicolson, but explicit for LES on level ground and under a cyclic lid",
        choices=("crank_nicolson", "explicit"),
    )
    filter_points: int | None = key(
        None,
        "width of the Shapiro filter on the wind; 0 also leaves ripples in theta; default 7, but 0 for LES "
        "and at the scale of obstacles",
        choices=(0, 3, 5, 7),
    )
    filter_strength: float = key(1.0, "share of the filter that each step applies", above=0, at_most=1)
    pressure_solver: str = key(
        "gcg",
        "over terrain and among buildings: generalized conjugate gradients or BiCGStab "
        "(level ground is solved directly); 'none' leaves out p2, for tests of schemes",
        choices=("gcg", "bicgstab", "none"),
    )
    pressure_tolerance: float = key(
        1e-4,
        "share of its air that a cell may gain or lose in a step when iteration stops",
        at_least=1e-14,
        at_most=1e-2,
    )
    pressure_iterations: int = key(300, "iterations after which the solver has failed", at_least=1)
    frame_velocity: tuple[float, float] = key(
        (0.0, 0.0),
        "the grid drifts along x and y at this speed, which lengthens the step; needs level, cyclic ground",
        "m/s",
        at_least=-150,
        at_most=150,
    )
    obstacle_resolving: bool | None = key(
        None,
        "the schemes and defaults for cells of metres (docs/obstacles.md); default: on with buildings",
    )
    upwinding: float | None = key(
        None,
        "share of QUICK's dissipation in the wind's advection at that scale; default 1, for LES 0.25",
        at_least=0,
        at_most=1,
    )

    def faults(self) -> Iterator[Fault]:
        for name in ("advection_passes", "nonoscillatory"):
            if self.scalar_advection == "upstream" and getattr(self, name) is not None:
                yield self.fault(
                    name, "belongs to the Smolarkiewicz scheme", "drop it, or choose that scheme"
                )
        for name in self.changed(("pressure_tolerance", "pressure_iterations")):
            if self.pressure_solver == "none":
                yield self.fault(name, "has no solver to act on", "drop it, or choose a pressure_solver")
        if self.filter_points == 0 and self.filter_strength != 1:
            yield self.fault("filter_strength", "has no filter to weaken", "drop it, or set filter_points")

    @property
    def passes(self) -> int:
        return 1 if self.scalar_advection == "upstream" else self.advection_passes or 2
