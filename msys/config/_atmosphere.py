"""The &atmosphere group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key

STANDARD_TEMPERATURE = 288.0  # K
STANDARD_GRADIENT = 0.0035  # K/m


@dataclass(frozen=True)
class AtmosphereConfig(Group):
    """The large-scale state and the start-up."""

    name = "atmosphere"

    ug: float = key(0.0, "geostrophic wind towards east", "m/s", at_least=-150, at_most=150)
    vg: float = key(0.0, "geostrophic wind towards north", "m/s", at_least=-150, at_most=150)
    p_surface: float = key(101325.0, "pressure at sea level", "Pa", at_least=30000, at_most=120000)
    t_surface: float | None = key(
        None, f"temperature at sea level; default {STANDARD_TEMPERATURE:g}", "K", at_least=150, at_most=400
    )
    dtheta_dz: float | None = key(
        None,
        f"gradient of potential temperature; default {STANDARD_GRADIENT:g}",
        "K/m",
        at_least=-0.02,
        at_most=0.5,
    )
    buoyancy_frequency: float | None = key(
        None, "a constant N, instead of dtheta_dz", "1/s", at_least=0, at_most=0.2
    )
    theta_heights: tuple[float, ...] | None = key(None, "altitudes of theta_values, rising", "m")
    theta_values: tuple[float, ...] | None = key(
        None,
        "potential temperature, linear between and beyond theta_heights; replaces t_surface and dtheta_dz",
        "K",
        at_least=150,
        at_most=3000,
    )
    sounding_file: Path | None = key(
        None, "Wyoming list, input_sounding or CSV of temperature, and perhaps humidity, wind and pressure"
    )
    constant_density: bool = key(False, "use the sea-level density at all heights (Boussinesq)")
    coriolis: bool = key(True, "Coriolis force, and with it the geostrophic pressure gradient")
    coriolis_by_latitude: bool = key(False, "use each column's latitude and north, not the centre's")
    spin_up: bool = key(True, "start from the stationary 1-D model, not from the large-scale state")
    diastrophism_steps: int = key(
        200, "steps over which the terrain grows before the clock starts", at_least=0
    )
    perturbation: float = key(0.0, "amplitude of seeded noise in theta", "K", at_least=0, at_most=10)
    perturbation_depth: float | None = key(
        None, "height the noise reaches; default: four levels", "m", above=0
    )
    seed: int = key(1, "of the noise", at_least=0)
    bubble_amplitude: float = key(
        0.0, "temperature excess of a cosine bubble", "K", at_least=-100, at_most=100
    )
    bubble_centre: tuple[float, float, float] | None = key(None, "its x, y and altitude", "m")
    bubble_radius: tuple[float, float, float] | None = key(None, "its radii along x, y and z", "m", above=0)

    @property
    def stratifying_key(self) -> str:
        given = [name for name in ("theta_values", "buoyancy_frequency") if getattr(self, name) is not None]
        return given[0] if given else "dtheta_dz"

    def faults(self) -> Iterator[Fault]:
        heights, values = self.theta_heights or (), self.theta_values or ()
        if len(heights) != len(values) or len(values) == 1:
            problem = f"has {len(values)} values for {len(heights)} theta_heights"
            yield self.fault("theta_values", problem, "give as many of each, at least two")
        if any(upper <= lower for lower, upper in pairwise(heights)):
            yield self.fault("theta_heights", "do not rise", "list them from the lowest up")
        for name in ("t_surface", "dtheta_dz", "buoyancy_frequency"):
            if values and getattr(self, name) is not None:
                yield self.fault(name, "and theta_values both set the temperature", "drop one of them")
        if self.dtheta_dz is not None and self.buoyancy_frequency is not None:
            yield self.fault(
                "buoyancy_frequency", "and dtheta_dz both set the stratification", "drop one of them"
            )
        if self.coriolis_by_latitude and not self.coriolis:
            yield self.fault("coriolis_by_latitude", "needs the Coriolis force", "set coriolis = .true.")
        for name in ("bubble_centre", "bubble_radius"):
            if self.bubble_amplitude and getattr(self, name) is None:
                yield self.fault(name, "is missing for the bubble", "give three values in metres")
