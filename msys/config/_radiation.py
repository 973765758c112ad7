"""The &radiation group."""

from dataclasses import dataclass

from msys.config._group import Group, key

SOLAR_CONSTANT = 1367.0  # W/m2


@dataclass(frozen=True)
class RadiationConfig(Group):
    """The sun, and radiation at the ground and in the air."""

    name = "radiation"

    radiation_scheme: str | None = key(
        None,
        "'surface' is a balance at the ground alone; 'two_stream' sees vapour and clouds and heats the air; "
        "default: two_stream with a surface budget and microphysics, surface with a budget alone, else none",
        choices=("none", "surface", "two_stream"),
    )
    radiation_interval: float | None = key(
        None, "between two-stream calculations; default 60, and 0 is every step", "s", at_least=0, at_most=900
    )
    solar_constant: float | None = key(
        None, "sunlight above the air; default 1367", "W/m2", at_least=0, at_most=3000
    )
    elliptic_orbit: bool | None = key(
        None, "vary sunlight by 3.3 % either way with the distance to the sun; default .false."
    )
    terrain_shading: bool | None = key(None, "hills cast shadows and hide part of the sky; default .true.")
    transmissivity: float | None = key(
        None,
        "surface scheme: share of sunlight that reaches level ground; default 0.75",
        at_least=0,
        at_most=1,
    )
    diffuse_fraction: float | None = key(
        None, "surface scheme: share of that light which is diffuse; default 0.1", at_least=0, at_most=1
    )
    longwave_loss: float | None = key(
        None,
        "surface scheme: net long-wave loss as a share of sigma T^4; default 0.22",
        at_least=0,
        at_most=1,
    )
