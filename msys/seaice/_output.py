"""What the sea ice writes. Land is missing; open water has no thickness and no drift."""

from collections.abc import Callable
from functools import partial

import numpy as np

from msys._variables import SURFACE, Array, Variable, constant
from msys.seaice._drift import Drift
from msys.seaice._planes import AREA, CLASSES, FLOE, HEAT_GAINS, HEAT_GIVEN, MASS_CHANGES, SKIN, SNOW, VOLUME
from msys.seaice._state import State, within

#: Per square metre of sea, since the start
HEAT_BUDGET = {"heat_change": "change of the heat in ice, snow and mixed layer", **HEAT_GAINS, **HEAT_GIVEN}
MASS_BUDGET = {"mass_change": "change of the mass of ice and snow", **MASS_CHANGES}


def outputs(state: State, drift: Drift | None) -> list[Variable]:
    def field(
        name: str, values: Callable[[], Array], units: str, meaning: str, standard: str = "", *dims: str
    ) -> Variable:
        return Variable(
            name, (*dims, *SURFACE), lambda: state.at_sea(values()), units, meaning, standard, True
        )

    def of_class(name: str, values: Callable[[], Array], units: str, meaning: str, *dims: str) -> Variable:
        return field(name, values, units, f"{meaning} of each class", "", "ice_class", *dims)

    def total(name: str, plane: int, units: str, meaning: str) -> Variable:
        return Variable(name, (), lambda: state.integral(state.total(plane)), units, meaning, output=True)

    def velocity(axis: int) -> Array:
        return drift.centred(axis) if drift else np.zeros(())

    def budget(terms: dict[str, str], units: str) -> list[Variable]:
        return [
            Variable(f"ice_{name}", (), partial(state.budget, name), units,
                     f"{meaning}; mean over the sea, since the start", output=True)
            for name, meaning in terms.items()
        ]  # fmt: skip

    def numbers(name: str, count: int, meaning: str) -> Variable:
        return constant(name, (name,), np.arange(1.0, count + 1), "1", meaning)

    found = [
        numbers("ice_class", CLASSES, "class of ice: up to 0.1, 0.4 and 1 m thick, and thicker"),
        constant("sea_mask", SURFACE, within(state.site.sea), "1", "1 at sea, 0 on land", "sea_binary_mask"),
        field("ice_concentration", partial(state.total, AREA), "1", "ice concentration",
              "sea_ice_area_fraction"),
        field("ice_thickness", partial(state.mean, VOLUME), "m", "thickness of the ice", "sea_ice_thickness"),
        field("snow_thickness", partial(state.mean, SNOW), "m", "snow on the ice", "surface_snow_thickness"),
        field("ice_u", partial(velocity, 0), "m s-1", "drift along x", "sea_ice_x_velocity"),
        field("ice_v", partial(velocity, 1), "m s-1", "drift along y", "sea_ice_y_velocity"),
        of_class("ice_class_concentration", lambda: within(state.ice[:, AREA]), "1", "concentration"),
        of_class("ice_class_thickness", partial(state.by_class, VOLUME), "m", "thickness"),
        of_class("ice_class_snow_thickness", partial(state.by_class, SNOW), "m", "snow"),
        of_class("floe_length", partial(state.by_class, FLOE), "m", "length of the floes"),
        of_class("floe_spacing", lambda: state.profiles()[:, 0], "m", "gaps between the floes"),
        total("ice_area", AREA, "m2", "area of all ice"),
        total("ice_volume", VOLUME, "m3", "volume of all ice"),
        total("snow_volume", SNOW, "m3", "volume of all snow on ice"),
        *budget(MASS_BUDGET, "kg m-2"),
    ]  # fmt: skip
    if drift:
        rates = drift.rates
        found += [
            field("ice_divergence", lambda: rates[0], "s-1", "divergence of the drift",
                  "divergence_of_sea_ice_velocity"),
            field("ice_shear", lambda: rates[1], "s-1", "shear of the drift"),
            field("ice_normal_stress", lambda: rates[3], "N m-1", "mean of the principal stresses"),
            field("ice_shear_stress", lambda: rates[4], "N m-1",
                  "half the difference of the principal stresses"),
            field("ice_strength", lambda: drift.strength, "N m-1", "compressive strength in the last step"),
        ]  # fmt: skip
    if state.settings.config.thermodynamics:
        snow, ice = state.settings.layers
        found += [
            numbers("snow_layer", snow, "equal layers of snow, from the top"),
            numbers("ice_layer", ice, "equal layers of ice, from the top"),
            field("ice_surface_temperature", partial(state.mean, SKIN, np.nan), "K",
                  "temperature at the top of snow or ice", "sea_ice_surface_temperature"),
            field("sea_temperature", lambda: within(state.site.water_temperature), "K",
                  "temperature of the water", "sea_surface_temperature"),
            of_class("snow_temperature", lambda: state.profiles()[:, 1 : 1 + snow], "K",
                     "temperature in the snow", "snow_layer"),
            of_class("ice_temperature", lambda: state.profiles()[:, 1 + snow :], "K",
                     "temperature in the ice", "ice_layer"),
            *budget(HEAT_BUDGET, "J m-2"),
        ]  # fmt: skip
    return found
