"""Emissions of plants and soil, by AtmoData's scheme and in the model's own warmth and light."""

import numpy as np

from msys._errors import InputError
from msys._fortran import Extension
from msys.atmodata._biogenic import _rates
from msys.atmodata._zhang import _split
from msys.chemistry._emissions._release import Cells, Release, Source
from msys.chemistry._ground import Ground
from msys.chemistry._site import Site
from msys.chemistry._substances import Substances
from msys.config._emissions import EmissionsConfig

# Isoprene, terpenes and NO: the names that they go by, and kg/mol. RADM2 counts terpenes as internal alkenes.
_COMPOUNDS = (
    (("ISO", "ISOP", "C5H8", "isoprene"), 0.068119),
    (("TERP", "API", "APINENE", "terpenes", "OLI"), 0.136238),
    (("NO",), 0.030006),
)

_atmodata = Extension("atmodata")


def biogenic_yields(config: EmissionsConfig, substances: Substances) -> list[dict[int, float]]:
    """Amounts in a kilogram of each compound. A species gets its moles, and a tracer its mass."""
    found: list[dict[int, float]] = []
    for number, (names, molar_mass) in enumerate(_COMPOUNDS):
        name = next((name for name in map(substances.spelling, names) if name in substances), "none")
        name = config.biogenic_species[number] if config.biogenic_species else name
        if name.lower() == "none":
            found.append({})
            continue
        one = substances.find(name, "emissions.biogenic_species")
        found.append({one.row: 1 / (one.per_amount * molar_mass) if one.in_moles else 1.0})
    if not any(found):
        remedy = "name the species of isoprene, terpenes and NO in biogenic_species"
        raise InputError(config.fault("biogenic", "would emit nothing that this run carries", remedy))
    return found


class BiogenicRelease:
    def __init__(self, yields: list[dict[int, float]], site: Site, ground: Ground) -> None:
        self._ground = ground
        area = ground.padded(site.columns.area.ravel())
        by_class = np.array(_rates(np.array([float(row["usgs"]) for row in ground.classes]), None))
        self._rates = by_class @ ground.shares * area  # kg/s of isoprene, terpenes and two kinds of NO
        own = np.flatnonzero(site.own_number >= 0)
        self._release = Release(
            [Source(part, own, np.zeros(own.size)) for part in (*yields, yields[2])], site
        )
        self._activity = np.empty_like(self._rates)

    def renew(self) -> None:
        """From the ground's present weather."""
        now, count = self._ground.planes, self._ground.count
        light = _split(now.radiation, now.cos_zenith, now.pressure).sum(axis=0)
        _atmodata.biogenic_activity(now.temperature, light, -np.inf, np.inf, self._activity)
        self._release.weights[...] = (self._rates * self._activity)[:, :count].ravel()

    def emit(self, begin: float, end: float, cells: Cells) -> None:
        self._release.emit(begin, end, cells)
