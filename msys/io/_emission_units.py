"""The units of an emission, read and never guessed."""

import re
from typing import NamedTuple

_AVOGADRO = 6.02214076e23
_YEAR = 365 * 86400.0  # s, as the inventories count it
_SYMBOLS = {
    "kg": {"Tg": 1e9, "Gg": 1e6, "kt": 1e6, "Mg": 1e3, "t": 1e3, "kg": 1.0, "g": 1e-3, "mg": 1e-6,
           "ug": 1e-9, "ng": 1e-12},
    "mol": {"kmol": 1e3, "mol": 1.0, "mmol": 1e-3, "umol": 1e-6, "nmol": 1e-9},
    "m": {"km": 1e3, "m": 1.0, "cm": 1e-2},
    "s": {"s": 1.0, "h": 3600.0, "d": 86400.0, "a": _YEAR, "y": _YEAR},
}  # fmt: skip
# These may have any case, and a plural.
_WORDS = {
    "kg": {"tonne": 1e3, "kilogram": 1.0, "kg": 1.0, "gram": 1e-3},
    "mol": {"mole": 1.0, "mol": 1.0, "molec": 1 / _AVOGADRO, "molecule": 1 / _AVOGADRO},
    "m": {"metre": 1.0, "meter": 1.0},
    "s": {"sec": 1.0, "second": 1.0, "hr": 3600.0, "hour": 3600.0, "day": 86400.0, "yr": _YEAR,
          "year": _YEAR},
    "cell": {"cell": 1.0, "gridcell": 1.0},
}  # fmt: skip
_FACTOR = re.compile(r"[\s.*·]*(/?)\s*([A-Za-z]+)(?:\^|\*\*)?([-+]?\d)?(?!\d)")
_RAISED = str.maketrans("⁻¹²\u2212µ\u03bc", "-12-uu")


class EmissionUnit(NamedTuple):
    factor: float  # to kg or mol, m2 and s
    in_moles: bool
    per_area: bool  # else per cell


def emission_unit(text: str) -> EmissionUnit | None:
    """None unless `text` is a mass or an amount of substance per time, per area or not."""
    text = text.translate(_RAISED).replace(" per ", "/").strip()
    # a/(b c) is a/b/c
    text = re.sub(r"/\s*\(([^()/]*)\)$", lambda inner: "/" + "/".join(inner[1].split()), text)
    powers = {"kg": 0, "mol": 0, "m": 0, "s": 0, "cell": 0}
    factor, position = 1.0, 0
    while position < len(text):
        if not (match := _FACTOR.match(text, position)) or not (found := _base(match[2])):
            return None
        power = int(match[3] or 1) * (-1 if match[1] else 1)
        powers[found[0]] += power * (2 if match[2] == "ha" else 1)
        factor *= found[1] ** power
        position = match.end()
    amount, extent = (powers["kg"], powers["mol"]), (powers["m"], powers["cell"])
    if amount not in ((1, 0), (0, 1)) or extent not in ((-2, 0), (0, 0), (0, -1)) or powers["s"] != -1:
        return None
    return EmissionUnit(factor, bool(powers["mol"]), bool(powers["m"]))


def _base(word: str) -> tuple[str, float] | None:
    if word == "ha":
        return "m", 1e4
    for tables, spelt in ((_SYMBOLS, word), (_WORDS, word.lower().removesuffix("s"))):
        for base, table in tables.items():
            if spelt in table:
                return base, table[spelt]
    return None
