"""Which substance deposits how. Checks the input, and allocates nothing."""

import warnings
from dataclasses import dataclass

from msys._errors import Fault, InputError, InputWarning
from msys.chemistry._substances import Substance, Substances
from msys.chemistry._tables import known_substance, rows
from msys.config._boundary import DRY_DEPOSITION
from msys.config._deposition import DepositionConfig
from msys.transport._meteorology import GroundConditions

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Uptake:
    """A fixed `velocity` comes first, then `resistances`, then the tables' `gas` or `particle`."""

    gas: str = ""
    particle: str = ""
    velocity: float | None = None  # m/s
    resistances: Triple | None = None  # s/m: least, greatest and wet


class DepositionChoice:
    """`dry` and `wet` hold the substances that deposit; the latter with a, b and c of eq. 4.23."""

    def __init__(self, config: DepositionConfig, substances: Substances, ground: GroundConditions) -> None:
        self.config, self._substances = config, substances
        self.scheme = config.dry_deposition or ("metras" if ground.code == DRY_DEPOSITION else "none")
        like = self._given({"like_species": "", "deposits_like": ""})
        for (name,) in like.values():
            if name.lower() != "none" and not known_substance(name):
                known = ", ".join(row["name"] for row in rows("substances") if any(list(row.values())[2:]))
                raise InputError(
                    config.fault("deposits_like", f"{name!r} is not known", f"choose from {known}")
                )
        self._rows = {one: known_substance(like[one][0]) if one in like else _row(one) for one in substances}
        self.dry, self.wet = self._dry(), self._wet()
        if faults := self._faults(ground):
            raise InputError(*faults)

    @property
    def needs_weather(self) -> bool:
        return any(uptake.velocity is None for uptake in self.dry.values())

    def _given(self, defaults: dict[str, object]) -> dict[Substance, tuple]:
        key = f"deposition.{next(iter(defaults))}"
        return {self._substances.find(name, key): tuple(rest) for name, *rest in self.config.rows(defaults)}

    def _dry(self) -> dict[Substance, Uptake]:
        fixed = self._given({"velocity_species": "", "deposition_velocity": 0.0})
        own = self._given(
            dict.fromkeys(("resistance_species", "resistance_min", "resistance_max", "resistance_wet"))
        )
        found = {}
        for one, row in self._rows.items():
            gas, particle = (
                row.get("zhang" if self.scheme == "zhang" else "wesely", ""),
                row.get("particle", ""),
            )
            if one in fixed:
                found[one] = Uptake(velocity=fixed[one][0])
            elif self.scheme != "none" and (gas or particle or one in own):
                found[one] = Uptake(gas, particle, resistances=own.get(one))
        return found

    def _wet(self) -> dict[Substance, Triple]:
        table = {
            row["species"]: tuple(map(float, list(row.values())[2:]))
            for row in rows("washout")
            if row["set"].lower() == self.config.washout
        }
        own = self._given({"washout_species": "", "washout_a": 0.0, "washout_b": 0.0, "washout_c": 1.0})
        found = {one: own.get(one) or table.get(row.get("washout", "")) for one, row in self._rows.items()}
        soluble = {row["species"] for row in rows("washout") if row["set"] == "EMEP"} if table else set()
        if left := [
            one.name for one in found if not found[one] and self._rows[one].get("washout") in soluble
        ]:
            problem = f"'{self.config.washout}' has no coefficient for {', '.join(left)}, so rain takes none"
            fault = self.config.fault(
                "washout", problem, "choose 'emep', or give washout_species and washout_b"
            )
            warnings.warn(str(fault), InputWarning, stacklevel=2)
        return {one: (values[0], values[1], values[2]) for one, values in found.items() if values}

    def _faults(self, ground: GroundConditions) -> list[Fault]:
        config, by_scheme, washes = (
            self.config,
            self.scheme != "none",
            (self.config.washout or "none") != "none",
        )
        unknown = "knows none of this run's species and tracers"
        remedy = "say in like_species and deposits_like how they deposit, or choose 'none'"
        code = f"contradicts the tracers' code {ground.code} at the ground, in &boundary"
        species = self._substances.species  # a mechanism may well have none that rain takes
        checks = (
            (by_scheme and not self.dry, "dry_deposition", f"'{self.scheme}' {unknown}", remedy),
            (washes and not self.wet and not species, "washout", f"'{config.washout}' {unknown}", remedy),
            (ground.code == DRY_DEPOSITION and not by_scheme and not self.dry, "dry_deposition", code,
             "drop one of them"),
            (ground.code in (0, 1) and self.dry, "dry_deposition", code, "choose 'none', or drop that code"),
            (self.needs_weather and not ground.turbulent, "dry_deposition", "needs a turbulent surface layer",
             "choose a closure and no slip, or give velocity_species and deposition_velocity with 'none'"),
            (config.resistance_species and not by_scheme, "resistance_species", "has no effect",
             "set dry_deposition = 'metras'"),
            (config.deposition_season and self.scheme in ("none", "zhang"), "deposition_season",
             f"has no effect under dry_deposition = '{self.scheme}'", "drop it"),
            (config.like_species and not (by_scheme or washes), "like_species", "has no effect",
             "choose dry_deposition or washout"),
        )  # fmt: skip
        return [config.fault(*fault) for wrong, *fault in checks if wrong]


def _row(substance: Substance) -> dict[str, str]:
    return known_substance(substance.name) or (known_substance("sulphate") if substance.is_particle else {})
