"""Chemical reactions and the aerosol equilibrium in any number of cells."""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError, NumericalError
from msys._variables import Array
from msys.chemistry._kinetics import Kinetics
from msys.chemistry._kinetics._air import density_of, humidity_of, sun_at
from msys.chemistry._kinetics._reactor import failure_advice
from msys.chemistry._kinetics._solver import Cells
from msys.config._group import keys_of
from msys.config._key import nearest
from msys.config._kinetics import KineticsConfig
from msys.kernels._columns import FRACTION, PRESSURE, TEMPERATURE, number, together, within

_PPB = 1e-9
_NOT_HERE = {
    "mechanism": "give it as the first argument",
    "mechanism_file": "give it as the first argument",
    "zenith_angle": "give it to react",
    "cloud_attenuation": "give `attenuation` to react, from msys.atmodata.attenuation_lwc",
}


class Mechanism:
    """A chemical mechanism with its solver: 'radm2', 'nox', 'pollu', or the path of a file in KPP's format.

    Keywords are the keys of &kinetics. Amounts are mappings from species to ppb, where a species that is
    left out is 0. All arrays broadcast against each other, and each element is a cell of its own.
    """

    def __init__(self, source: str | os.PathLike[str], **keys: Any) -> None:
        if misplaced := [
            Fault(name, "is no keyword here", _NOT_HERE[name]) for name in keys if name in _NOT_HERE
        ]:
            raise InputError(*misplaced)
        is_name = isinstance(source, str) and (
            source.lower() in keys_of(KineticsConfig)["mechanism"].choices
            or (source.isalnum() and not os.path.isfile(source))  # noqa: PTH113
        )
        keys["mechanism" if is_name else "mechanism_file"] = source or ""
        self._kinetics = Kinetics(KineticsConfig.from_keywords(**keys))

    @property
    def species(self) -> tuple[str, ...]:
        return tuple(item.name for item in self._kinetics.species)

    @property
    def reactions(self) -> tuple[str, ...]:
        """As the file writes them, in its order."""
        return tuple(reaction.equation for reaction in self._kinetics.mechanism.reactions)

    @property
    def molar_masses(self) -> dict[str, float]:
        """kg/mol, of the species whose atoms are known."""
        return {item.name: item.molar_mass for item in self._kinetics.species if item.molar_mass}

    def atoms(self, element: str) -> dict[str, float]:
        """How many atoms of an element each species holds, if any."""
        return {
            item.name: item.elements[element] for item in self._kinetics.species if element in item.elements
        }

    def react(
        self,
        ppb: Mapping[str, ArrayLike],
        dt: float,
        *,
        temperature: ArrayLike = 298.15,
        pressure: ArrayLike = 101325.0,
        relative_humidity: ArrayLike = 0.5,
        zenith_angle: ArrayLike | None = None,
        attenuation: ArrayLike = 1.0,
    ) -> dict[str, Array]:
        """All species after `dt` seconds in air of so many K and Pa, under a sun that stands still.

        `zenith_angle`, in degrees, is needed if a rate depends on it. `attenuation` multiplies photolysis.
        """
        dt = number("dt", dt, (1e-12, 1e12, "s"))
        state = _State(
            self._kinetics, ppb, temperature, pressure, relative_humidity, zenith_angle, attenuation
        )
        return dict(zip(self.species, state.advanced(dt), strict=True))

    def rate_coefficients(
        self,
        ppb: Mapping[str, ArrayLike] | None = None,
        *,
        temperature: ArrayLike = 298.15,
        pressure: ArrayLike = 101325.0,
        relative_humidity: ArrayLike = 0.5,
        zenith_angle: ArrayLike | None = None,
        attenuation: ArrayLike = 1.0,
    ) -> Array:
        """On (reaction, ...), in molecules, cm3 and s; NaN if negative. `ppb` serves sums such as RO2."""
        air = (temperature, pressure, relative_humidity, zenith_angle, attenuation)
        state = _State(self._kinetics, {} if ppb is None else ppb, *air)
        return self._kinetics.coefficients(state.ratios, state.cells).reshape(
            len(self.reactions), *state.shape
        )


class AmmoniumEquilibrium(NamedTuple):
    """In ppb."""

    ammonia: Array
    nitric_acid: Array
    sulphate: Array  # that has found no ammonia
    ammonium_sulphate: Array  # with 1.5 ammonium to each sulphate
    ammonium_nitrate: Array


def ammonium_equilibrium(
    ammonia: ArrayLike,
    nitric_acid: ArrayLike,
    sulphate: ArrayLike = 0.0,
    ammonium_nitrate: ArrayLike = 0.0,
    *,
    temperature: ArrayLike,
    relative_humidity: ArrayLike,
) -> AmmoniumEquilibrium:
    """What these ppb become at so many K and a humidity from 0 to 1 (M-SYS eqs. 4.3 to 4.9)."""
    ppb = {"NH3": ammonia, "HNO3": nitric_acid, "SULF": sulphate, "NH4NO3": ammonium_nitrate}
    state = _State(_aerosol_alone(), ppb, temperature, 101325.0, relative_humidity, None, 1.0)
    return AmmoniumEquilibrium(*state.advanced(1.0))


@cache
def _aerosol_alone() -> Kinetics:
    return Kinetics(KineticsConfig(aerosol=True))


class _State:
    def __init__(
        self,
        kinetics: Kinetics,
        ppb: Mapping[str, ArrayLike],
        temperature: ArrayLike,
        pressure: ArrayLike,
        relative_humidity: ArrayLike,
        zenith_angle: ArrayLike | None,
        attenuation: ArrayLike,
    ) -> None:
        self._kinetics = kinetics
        if zenith_angle is None and kinetics.follows_sun:
            raise InputError(
                Fault("zenith_angle", "is missing", "give it in degrees; from 90 on it is night")
            )
        amounts = _amounts(kinetics, ppb)
        kelvin, pascal, humidity, angle, brightness, *given = together(
            temperature=within("temperature", temperature, TEMPERATURE),
            pressure=within("pressure", pressure, PRESSURE),
            relative_humidity=within("relative_humidity", relative_humidity, FRACTION),
            zenith_angle=within(
                "zenith_angle", 0 if zenith_angle is None else zenith_angle, (0, 180, "degrees")
            ),
            attenuation=within("attenuation", attenuation, (0, 100, "as a factor")),
            **{f"ppb[{kinetics.species[place].name!r}]": values for place, values in amounts.items()},
        )
        self.shape = kelvin.shape
        self.ratios = np.zeros((len(kinetics.species), kelvin.size))
        for place, values in zip(amounts, given, strict=True):
            np.multiply(values.ravel(), _PPB, out=self.ratios[place])
        kelvin, pascal, humidity, angle, brightness = map(
            np.ravel, (kelvin, pascal, humidity, angle, brightness)
        )
        self.cells = Cells(
            np.arange(1, kelvin.size + 1, dtype=np.int32),
            kelvin,
            density_of(kelvin, pascal),
            humidity_of(humidity, kelvin, pascal),
            np.ones(1),
            sun_at(angle),
            brightness,
        )

    def advanced(self, dt: float) -> list[Array]:
        if (point := self._kinetics.advance(self.ratios, self.cells, dt).failed) is not None:
            cell = tuple(map(int, np.unravel_index(point, self.shape)))
            advice = failure_advice(self._kinetics, self.ratios[:, point], self.cells.temperature[point])
            raise NumericalError(f"the chemistry solver failed in cell {cell or 0}, where {advice}")
        self.ratios /= _PPB
        return [values.reshape(self.shape)[()] for values in self.ratios]


def _amounts(kinetics: Kinetics, ppb: Mapping[str, ArrayLike]) -> dict[int, Array]:
    if not hasattr(ppb, "items"):
        raise InputError(Fault("ppb", "is no mapping", "give it as {'O3': 40.0, 'NO2': ...}"))
    names = [item.name for item in kinetics.species]
    places, amounts = {name.upper(): place for place, name in enumerate(names)}, {}
    for name, values in ppb.items():
        if (place := places.get(str(name).upper())) is None:
            near = nearest(str(name), names)
            remedy = f"did you mean {near}?" if near else "choose from the mechanism's `species`"
            raise InputError(Fault("ppb", f"{name!r} is an unknown species", remedy))
        if place in amounts:
            raise InputError(Fault("ppb", f"has {names[place]} twice", "give it once"))
        amounts[place] = within(str(name), values, (0.0, 1e9, "ppb"))
    return amounts
