"""The &deposition group."""

from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault
from msys.config._group import Group, key

_TABLES = (
    ("like_species", "deposits_like"),
    ("velocity_species", "deposition_velocity"),
    ("resistance_species", "resistance_min", "resistance_max", "resistance_wet"),
    ("washout_species", "washout_b", "washout_a", "washout_c"),
)


@dataclass(frozen=True)
class DepositionConfig(Group):
    """Dry deposition and washout of species and tracers. Most are known by their names, such as SO2."""

    name = "deposition"
    is_switch = True

    dry_deposition: str | None = key(
        None,
        "the resistances; default 'metras' under boundary.nphi3 = 8, else 'none'",
        choices=("none", "metras", "wesely", "zhang"),
    )
    deposition_season: int | None = key(
        None,
        "for 'metras' and 'wesely': 1 summer, 2 autumn, 3 after frost, 4 snow, 5 spring; default by date",
        choices=(1, 2, 3, 4, 5),
    )
    washout: str | None = key(
        None,
        "the set of washout coefficients; default 'none'",
        choices=("none", "emep", "flexpart", "calpuff"),
    )
    like_species: tuple[str, ...] = key((), "species and tracers that deposit as another substance does")
    deposits_like: tuple[str, ...] = key(
        (), "that substance, such as 'SO2', 'sulphate' or 'nitrate'; or 'none'"
    )
    velocity_species: tuple[str, ...] = key((), "those with a fixed deposition velocity, under any scheme")
    deposition_velocity: tuple[float, ...] = key((), "of each", "m/s", at_least=0, at_most=1)
    resistance_species: tuple[str, ...] = key((), "those with surface resistances of your own, on all ground")
    resistance_min: tuple[float, ...] = key((), "of each, in full sunlight (eq. 4.18)", "s/m", at_least=0)
    resistance_max: tuple[float, ...] = key((), "in the dark", "s/m", at_least=0)
    resistance_wet: tuple[float, ...] = key((), "in dew and rain", "s/m", at_least=0)
    washout_species: tuple[str, ...] = key(
        (), "those with a washout coefficient a + b R^c of your own, R in mm/h"
    )
    washout_a: tuple[float, ...] = key(
        (), "a of each, while it rains; default 0", "1/s", at_least=0, at_most=1
    )
    washout_b: tuple[float, ...] = key((), "b of each", "1/s", at_least=0, at_most=1)
    washout_c: tuple[float, ...] = key((), "c of each; default 1", at_least=0, at_most=3)

    def faults(self) -> Iterator[Fault]:
        for table in _TABLES:
            yield from self.row_faults(
                table, [name for name in table if name not in ("washout_a", "washout_c")]
            )
            names = getattr(self, table[0])
            if len(set(names)) < len(names):
                yield self.fault(table[0], "has a name twice", "give each once")
            elif len(names) == 1 and (longer := [name for name in table if len(getattr(self, name)) > 1]):
                yield self.fault(longer[0], f"has several values for one of {table[0]}", "give one")
        for name in sorted({*self.velocity_species} & {*self.resistance_species}):
            yield self.fault(
                "resistance_species", f"{name!r} is in velocity_species too", "keep one of the two"
            )
