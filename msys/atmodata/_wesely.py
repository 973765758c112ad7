"""Surface resistance after Wesely (1989) (AtmoData section 3.3.1)."""

from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._arrays import array_function, in_blocks
from msys.atmodata._quantities import Field, Quantity, check_attributes
from msys.atmodata._tables import chosen, class_indices, class_names, columns, rows, table_rows

_atmodata = Extension("atmodata")
_SEASONS = 5
_WINTER = 4


@dataclass(frozen=True)
class WeselyGas:
    """A gas in Wesely's scheme.

    `diffusivity_ratio` is D(water vapour) / D(gas), `henry_molar_per_atm` the effective Henry constant in
    mol/(L atm), and `reactivity` runs from 0 for none to 1 for that of ozone.
    """

    diffusivity_ratio: float
    henry_molar_per_atm: float
    reactivity: float

    def __post_init__(self) -> None:
        check_attributes(
            self,
            diffusivity_ratio=Quantity("", 0.1, 20.0),
            henry_molar_per_atm=Quantity("molar/atm", 0.0),
            reactivity=Quantity("", 0.0, 1.0),
        )


WESELY_CLASSES = class_names("wesely_resistances")
WESELY_GASES = MappingProxyType(
    {
        row["species"]: WeselyGas(float(row["D_H2O_over_D_x"]), float(row["H_eff_M_atm-1"]), float(row["f0"]))
        for row in rows("wesely_species")
    }
)


@array_function("s m-1")
def wesely(
    species: str | WeselyGas,
    land_class: Field,
    season: Field,
    surface_temperature: Field,
    solar_radiation: Field,
    *,
    dew: Field = False,
    rain: Field = False,
    cold_correction: bool = True,
) -> Field:
    """Wesely's surface resistance Rc (s/m; eqs. 49-54), from 10 to 9999.

    `species` is a key of WESELY_GASES or a WeselyGas. `land_class` is a name in WESELY_CLASSES, or numbers
    that count them from 1. `season` is 1 midsummer, 2 autumn, 3 late autumn after frost, 4 winter with
    snow or 5 spring. The temperature is in K, the global radiation in W/m2. `dew` and `rain` say where the
    leaves are wet. `cold_correction` adds Wesely's 1000 exp(-4 - T/degC) s/m to the outer surfaces.
    """
    scheme = Wesely(species, cold_correction)

    def kernel(block: Array) -> Array:
        row = table_rows(block[:1], block[1], _SEASONS)
        return scheme.resistance(row, np.ones_like(block[:1]), None, block[2:])

    land = class_indices("land_class", land_class, WESELY_CLASSES)
    return in_blocks(kernel, land, season, surface_temperature, solar_radiation, dew, rain)[0]


class Wesely:
    """The scheme for one gas. Its tables have a row for each class and season."""

    classes = WESELY_CLASSES
    periods = _SEASONS

    def __init__(self, species: str | WeselyGas, cold_correction: bool) -> None:
        gas = species if isinstance(species, WeselyGas) else chosen("species", species, WESELY_GASES)
        self.diffusivity_ratio = gas.diffusivity_ratio
        self._surfaces, self.roughness, self.vegetation = _tables(gas)
        self._cold_correction = bool(cold_correction)

    def resistance(self, row: Any, share: Array, u_star: Array | None, weather: Array) -> Array:
        """Rc on (part, cell). `weather` holds temperature, radiation, dew and rain."""
        rc = np.empty_like(share)
        _atmodata.wesely_resistance(self._surfaces, row, share, *weather, self._cold_correction, rc)
        return rc


@lru_cache(maxsize=256)
@np.errstate(divide="ignore", invalid="ignore")
def _tables(gas: WeselyGas) -> tuple[Array, Array, Array]:
    """The rows that fortran/atmodata/wesely.f90 reads, their roughness length and their vegetation flag."""
    land, season, r_i, r_lu, r_ac, r_gs_so2, r_gs_o3, r_cl_so2, r_cl_o3 = columns(
        "wesely_resistances", "wesely_class", "season", "r_"
    )
    is_so2, is_o3 = gas == WESELY_GASES["SO2"], gas == WESELY_GASES["O3"]
    # These two define the table, so they take its values as they stand.
    soluble, reactive = (0.0 if is_o3 else 1e-5 * gas.henry_molar_per_atm), gas.reactivity

    def scaled(r_so2: Array, r_o3: Array) -> Array:
        return 1 / ((soluble / r_so2 if soluble else 0.0) + reactive / r_o3)  # eq. 54 swaps the weights

    dry = r_lu / (soluble + reactive)
    # Wet leaves: eqs. 10-14 of Wesely (1989), the last as Walmsley and Wesely (1996) give it.
    wet = [1 / (1 / film + 1 / (3 * r_lu)) for film in (3000.0, 1000.0)]
    if is_so2:
        wet = [np.where(land == 1, 50.0, r) for r in (100.0, 1 / (1 / 5000 + 1 / (3 * r_lu)))]
    elif not is_o3:
        wet = [1 / (1 / (3 * dry) + 0.01 * soluble + reactive / r_o3) for r_o3 in wet]
    can_be_wet = (season != _WINTER) & (r_ac > 0)  # snow, water and barren land are as they were
    stomata = r_i * gas.diffusivity_ratio
    mesophyll = np.full_like(r_i, 1 / max(gas.henry_molar_per_atm / 3000 + 100 * reactive, 1e-30))
    surfaces = np.column_stack(
        [
            *(stomata, mesophyll, np.where(can_be_wet, 3.0, 1.0) * stomata),
            *(dry, *np.where(can_be_wet, wet, dry)),
            *(scaled(r_cl_so2, r_cl_o3), r_ac, scaled(r_gs_so2, r_gs_o3)),
        ]
    )
    summer, winter, vegetation = columns("wesely_surfaces", "z0_", "vegetation").repeat(_SEASONS, axis=1)
    return surfaces, np.where(np.isin(season, (3, _WINTER)), winter, summer), vegetation
