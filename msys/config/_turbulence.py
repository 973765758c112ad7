"""The &turbulence group."""

from dataclasses import dataclass

from msys.config._group import Group, key

K_CONSTANT = 10.0  # m2/s
LES_COEFFICIENT = 0.1
CLOSURES = (
    "none",
    "constant",
    "dunst",
    "mixing_length",
    "troen_mahrt",
    "luepkes_schluenzen",
    "tke",
    "k_epsilon",
    "deardorff",
)


@dataclass(frozen=True)
class TurbulenceConfig(Group):
    """The subgrid closure."""

    name = "turbulence"

    closure: str = key(
        "mixing_length",
        "how the exchange coefficients are found; 'python' stands for a function that a script gives",
        choices=(*CLOSURES, "python"),
    )
    k_constant: float | None = key(
        None,
        f"exchange coefficient of the constant closure; default {K_CONSTANT:g}",
        "m2/s",
        at_least=0,
        at_most=1e5,
    )
    les_coefficient: float | None = key(
        None,
        f"c in Deardorff's K = c l sqrt(e); default {LES_COEFFICIENT:g}, for convection; "
        "0.05 suits shear-driven layers",
        at_least=0.01,
        at_most=0.5,
    )
    horizontal_exchange: str = key(
        "isotropic",
        "horizontal coefficient: the vertical one, or that times 0.71 hypot(dx, dy) / dz",
        choices=("isotropic", "aspect_ratio"),
    )
    production: str | None = key(
        None,
        "of turbulence by 'k_epsilon' and 'tke' at the scale of obstacles: by all strain, or only "
        "where the flow also rotates (Kato and Launder 1993); default 'kato_launder'",
        choices=("strain", "kato_launder"),
    )
    prandtl_number: float | None = key(
        None,
        "their ratio of the exchange of momentum to that of heat and matter; default 1",
        at_least=0.2,
        at_most=2,
    )

    @property
    def constant(self) -> float:
        return K_CONSTANT if self.k_constant is None else self.k_constant
