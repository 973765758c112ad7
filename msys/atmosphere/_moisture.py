"""Water in the air: vapour, and with Kessler's scheme cloud and rain (M-SYS section 3.5)."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from msys._constants import CP_DRY, VAPOUR_BUOYANCY
from msys._errors import InputWarning
from msys._fortran import Extension
from msys._variables import CELLS, SURFACE, Array, Variable
from msys.atmosphere._basic_state import Profile
from msys.atmosphere._coupling import Air, Sky, SurfaceLayer
from msys.config._clouds import AUTOCONVERSION_RATE, AUTOCONVERSION_THRESHOLD, CloudsConfig
from msys.grid._mesh import inside
from msys.transport._fluxes import Exchange

if TYPE_CHECKING:
    from msys.transport._transport import Transport

_kernels = Extension("clouds")


def carries_water(config: CloudsConfig, surface_budget: bool) -> bool:
    given = config.relative_humidity or config.specific_humidity
    return bool(given) or config.microphysics != "none" or surface_budget


def fields_of(config: CloudsConfig) -> int:
    """The 3-D arrays that Moisture allocates, the basic state's pressure and Exner function included."""
    return 6 if config.microphysics == "none" else 8


def humidity_table(config: CloudsConfig, profile: Profile) -> Array:
    """Specific humidity of the basic state at the profile's altitudes."""
    heights = config.humidity_heights or (0.0,)
    if config.specific_humidity:
        table = np.interp(profile.altitude, heights, config.specific_humidity)
        _warn_of_supersaturation(config, profile, table)
        return table
    if config.relative_humidity:
        table = np.interp(profile.altitude, heights, config.relative_humidity)
        _kernels.to_specific_humidity(profile.temperature, profile.pressure, table)
        return table
    if profile.sounding and profile.sounding.specific_humidity is not None:
        return np.interp(profile.altitude, profile.sounding.altitude, profile.sounding.specific_humidity)
    # The mean profile of Manabe and Wetherald (1967), which must not put moister air into an inversion
    table = 0.77 * np.clip((profile.pressure / profile.pressure[0] - 0.02) / 0.98, 0.0, 1.0)
    _kernels.to_specific_humidity(profile.temperature, profile.pressure, table)
    return np.minimum.accumulate(table)


def _warn_of_supersaturation(config: CloudsConfig, profile: Profile, table: Array) -> None:
    relative = table.copy()
    _kernels.to_relative_humidity(profile.temperature, profile.pressure, relative)
    if (excess := relative > 1.001).any():
        fate = "stays vapour" if config.microphysics == "none" else "condenses at once and warms the air"
        problem = f"exceeds saturation at {profile.altitude[excess.argmax()]:.0f} m; the excess {fate}"
        fault = config.fault("specific_humidity", problem, "if that is not meant, let it fall with height")
        warnings.warn(str(fault), InputWarning, stacklevel=2)


class Moisture:
    """Carries the water, changes its phase, and keeps the virtual temperature and the budgets."""

    def __init__(
        self, config: CloudsConfig, air: Air, layer: SurfaceLayer, sky: Sky, transport: "Transport"
    ) -> None:
        self._air, self._layer, self._sky, self._transport = air, layer, sky, transport
        mesh, basic = air.mesh, air.basic
        table = basic.profile.vapour = humidity_table(config, basic.profile)
        self._base = basic.sampled(table)
        basic.theta_v = basic.sampled(basic.profile.theta * (1 + VAPOUR_BUOYANCY * table))
        air.theta_v = mesh.field()
        self._vapour = transport.scalar("specific_humidity", "vapour", base=self._base)
        air.vapour = self._vapour.field
        self._liquids = []
        if config.microphysics == "kessler":
            self._liquids = [transport.scalar(name, "liquid") for name in ("cloud_water", "rain_water")]
            air.cloud, air.rain = (scalar.field for scalar in self._liquids)
        self.scalars = [self._vapour, *self._liquids]
        threshold, rate = config.autoconversion_threshold, config.autoconversion_rate
        self._autoconversion = (
            AUTOCONVERSION_THRESHOLD if threshold is None else threshold,
            AUTOCONVERSION_RATE if rate is None else rate,
        )
        self._evaporated, self._fallen = mesh.surface_field(), mesh.surface_field()  # kg/m2
        self._surface_heat, self._latent_heat = mesh.surface_field(), mesh.surface_field()  # J/m2

    def start(self) -> None:
        self._vapour.field[...] = self._base
        for scalar in self._liquids:
            scalar.field[...] = 0.0
        for total in (self._evaporated, self._fallen, self._surface_heat, self._latent_heat, self._sky.rain):
            total[...] = 0.0
        self.refresh()

    def restore(self) -> None:
        self.refresh()

    def refresh(self) -> None:
        """Fill the halos and renew the virtual potential temperature."""
        for scalar in self.scalars:
            scalar.fill_halo()
        air, vapour = self._air, self._vapour.field
        liquids = [scalar.field for scalar in self._liquids] or [vapour, vapour]
        _kernels.virtual_theta(
            air.theta, vapour, bool(self._liquids), *liquids,
            air.basic.theta, self._base, air.basic.theta_v, air.theta_v,
        )  # fmt: skip

    def step(self, dt: float, exchange: Exchange | None) -> None:
        air, basic, layer = self._air, self._air.basic, self._layer
        self._transport.step(self._vapour, dt, exchange, ground=layer.vapour, counter_gradient=True)
        _kernels.tally_ground_flux(dt, basic.rho[1], layer.vapour.applied, self._evaporated)
        _kernels.tally_ground_flux(dt * CP_DRY, basic.rho[1], layer.heat.applied, self._surface_heat)
        if not self._liquids:
            return
        for scalar in self._liquids:
            self._transport.step(scalar, dt, exchange)
        if air.mesh.mask:
            air.mesh.mask.clear(self._vapour.field)  # so nothing condenses indoors
        _kernels.kessler(
            *air.mesh.metrics, dt, *self._autoconversion, basic.rho, basic.exner, basic.pressure,
            air.theta, air.vapour, air.cloud, air.rain, self._sky.rain, self._fallen, self._latent_heat,
            *air.mesh.masking(basic.rho),
        )  # fmt: skip
        self._transport.clear_buildings(self._vapour)

    def variables(self) -> list[Variable]:
        def water(name: str, field: Array, long_name: str, standard_name: str) -> Variable:
            return Variable(name, CELLS, inside(field), "kg kg-1", long_name, standard_name, True, True)

        def surface(name: str, field: Array, units: str, long_name: str, standard_name: str = "") -> Variable:
            return Variable(
                name, SURFACE, inside(field, SURFACE), units, long_name, standard_name, True, True
            )

        listed = [
            water("specific_humidity", self._vapour.field, "specific humidity", "specific_humidity"),
            Variable("relative_humidity", CELLS, self._relative_humidity, "1",
                     "relative humidity over water", "relative_humidity", output=True),
            surface("evaporation", self._evaporated, "kg m-2", "evaporation less dew since the start",
                    "water_evapotranspiration_amount"),
            surface("heat_from_surface", self._surface_heat, "J m-2",
                    "cp theta that the ground has given to the air since the start"),
        ]  # fmt: skip
        if self._liquids:
            cloud, rain = (scalar.field for scalar in self._liquids)
            listed += [
                water("cloud_water", cloud, "cloud water", "mass_fraction_of_cloud_liquid_water_in_air"),
                water("rain_water", rain, "rain water", "mass_fraction_of_liquid_precipitation_in_air"),
                Variable("liquid_water_path", SURFACE, lambda: self._air.basic.column_sum(inside(cloud)),
                         "kg m-2", "cloud water in the column",
                         "atmosphere_mass_content_of_cloud_liquid_water", True),
                surface("rain_rate", self._sky.rain, "kg m-2 s-1", "rain at the ground", "rainfall_flux"),
                surface("precipitation", self._fallen, "kg m-2", "rain since the start",
                        "precipitation_amount"),
                surface("heat_from_condensation", self._latent_heat, "J m-2",
                        "cp theta that changes of phase have given to the column since the start"),
            ]  # fmt: skip
        return listed + [variable for scalar in self.scalars for variable in scalar.variables()]

    def _relative_humidity(self) -> Array:
        basic, humidity = self._air.basic, self._vapour.field.copy()
        temperature = self._air.theta * basic.exner
        _kernels.to_relative_humidity(temperature.ravel(), basic.pressure.ravel(), humidity.ravel())
        return inside(humidity)
