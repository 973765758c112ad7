"""From what a source is said to emit to the run's species and tracers."""

from msys._errors import Fault, InputError
from msys.chemistry._substances import Substances
from msys.chemistry._tables import known_substance
from msys.config._emissions import EmissionsConfig

_NO2_FRACTION = 0.05  # by volume (M-SYS section 4.4)


class Speciation:
    """'NOx' and 'VOC' are split, unless the run has a substance of that name."""

    def __init__(self, config: EmissionsConfig, substances: Substances) -> None:
        self._config, self._substances = config, substances
        self._split: set[str] = set()
        self._oxides = substances.spelling("NO"), substances.spelling("NO2")

    def can_emit(self, name: str) -> bool:
        has = self._substances
        splits = {"NOx": all(part in has for part in self._oxides), "VOC": bool(self._config.voc_species)}
        return name in has or splits.get(name, False)

    def yields(self, name: str, key: str, rate: float = 1.0, in_moles: bool = False) -> dict[int, float]:
        """Amounts by row of the mixing ratios, in `rate` kilograms or moles. `key` is to blame."""
        config, found = self._config, dict[int, float]()
        parts: list[tuple[str, float]] = [(name, rate)]
        if name not in self._substances and name.upper() == "NOX" and self.can_emit("NOx"):
            moles = rate if in_moles else 1000 * rate / float(known_substance("NOx")["molar_mass"])
            share = _NO2_FRACTION if config.no2_fraction is None else config.no2_fraction
            parts, in_moles = [(self._oxides[0], moles * (1 - share)), (self._oxides[1], moles * share)], True
            self._split.add("no2_fraction")
        elif name not in self._substances and name.upper() == "VOC":
            if in_moles or not config.voc_species:
                remedy = "give it by mass, with voc_species and voc_fractions in &emissions"
                raise InputError(Fault(key, "'VOC' cannot be split into species", remedy))
            shares = zip(config.voc_species, config.voc_fractions, strict=True)
            parts, key = [(part, rate * share) for part, share in shares], "emissions.voc_species"
            self._split.add("voc_species")
        for part, quantity in parts:
            one = self._substances.find(part, key)
            found[one.row] = found.get(one.row, 0.0) + quantity * one.amount(in_moles, key)
        return found

    def of_exhaust(self, rates: dict[str, float], key: str) -> dict[int, float]:
        """Of those among these kg/s that the run carries."""
        found = dict[int, float]()
        rates = {self._substances.spelling(name): rate for name, rate in rates.items()}
        for name in filter(self.can_emit, rates):
            for row, amount in self.yields(name, key, rates[name]).items():
                found[row] = found.get(row, 0.0) + amount
        if not found:
            problem = "would emit nothing that this run carries"
            raise InputError(Fault(key, problem, f"add a tracer or species named {' or '.join(rates)}"))
        return found

    def unused_keys(self) -> list[Fault]:
        return [
            self._config.fault(name, f"has no effect, since no '{group}' is split", "drop it")
            for name, group in (("no2_fraction", "NOx"), ("voc_species", "VOC"))
            if getattr(self._config, name) not in (None, ()) and name not in self._split
        ]
