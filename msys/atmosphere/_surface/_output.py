"""What the surface writes. Fluxes are per horizontal area, and upward unless their name says otherwise."""

from collections.abc import Callable

import numpy as np

from msys._constants import CP_DRY, LATENT_HEAT, STEFAN_BOLTZMANN
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.atmosphere._coupling import Air, Ground, Sky
from msys.atmosphere._surface._cover import Cover
from msys.atmosphere._surface._planes import CoverPlanes, LayerPlanes, SoilPlanes, TotalPlanes
from msys.grid._mesh import inside

_WIND_HEIGHT, _SCREEN_HEIGHT = 10.0, 2.0  # m

_kernels = Extension("surface")


def _field(
    name: str, values: Callable[[], Array], units: str, long_name: str, standard_name: str = ""
) -> Variable:
    """From a function that returns a surface field with halo."""
    return Variable(
        name, SURFACE, lambda: inside(values(), SURFACE), units, long_name, standard_name, output=True
    )


def _total(name: str, plane: Array, units: str, long_name: str, output: bool = True) -> Variable:
    return Variable(name, SURFACE, inside(plane, SURFACE), units, long_name, output=output, restart=True)


class SurfaceOutput:
    def __init__(
        self, air: Air, sky: Sky, ground: Ground, layer: LayerPlanes, cover: Cover, laminar: bool
    ) -> None:
        self._air, self._sky, self._ground, self._layer, self._laminar = air, sky, ground, layer, laminar
        self._mesh = mesh = air.mesh
        mixed = len(cover.classes) > 1
        self._fractions = dict(zip(cover.classes, mesh.cut(cover.fractions), strict=True)) if mixed else {}
        self._melts = bool(cover.is_kind("ice").any())

    def variables(self) -> list[Variable]:
        """Those of every mode."""
        layer = self._layer
        fractions = [
            Variable(
                f"cover_{number}" if not row.name.isidentifier() else f"cover_{row.name}",
                SURFACE,
                inside(fraction, SURFACE),
                long_name=f"share of the cell that is {row.name}",
                output=True,
                constant=True,
            )
            for number, (row, fraction) in enumerate(self._fractions.items(), start=1)
        ]
        return [
            _field("u_10m", self._u, "m s-1", "wind along x, 10 m above the ground"),
            _field("v_10m", self._v, "m s-1", "wind along y, 10 m above the ground"),
            _field("wind_speed_10m", lambda: np.hypot(self._u(), self._v()), "m s-1", "wind speed at 10 m"),
            _field("temperature_2m", self._temperature, "K", "air temperature 2 m above the ground"),
            _field("friction_velocity", lambda: layer.friction_velocity, "m s-1", "friction velocity"),
            _field(
                "roughness_length", lambda: layer.roughness, "m", "effective z0", "surface_roughness_length"
            ),
            *fractions,
        ]

    def exchange(self, totals: TotalPlanes) -> list[Variable]:
        """Those of ground that is not insulated."""
        found = [
            _field(
                "surface_temperature",
                lambda: self._ground.temperature,
                "K",
                "surface temperature",
                "surface_temperature",
            ),
            _field(
                "sensible_heat_flux",
                self._sensible,
                "W m-2",
                "sensible heat flux",
                "surface_upward_sensible_heat_flux",
            ),
            _total(
                "sensible_heat_total", totals.heat_given, "J m-2", "heat given to the air since the start"
            ),
        ]
        if self._air.vapour is not None:
            found += [
                _field(
                    "latent_heat_flux",
                    self._latent,
                    "W m-2",
                    "latent heat flux",
                    "surface_upward_latent_heat_flux",
                ),
                _total("evaporation_total", totals.evaporated, "kg m-2", "water evaporated since the start"),
            ]
        return found

    def budget(self, cover: CoverPlanes, soil: SoilPlanes, totals: TotalPlanes) -> list[Variable]:
        """Those of the energy budget. The soil's are missing where a cell has no land."""

        def of_land(values: Array) -> Array:
            land = cover.portion * (1 - cover.water_share)
            total = land.sum(axis=0)
            return np.divide(
                (land * values).sum(axis=0), total, out=np.full(total.shape, np.nan), where=total > 0
            )

        def into_ground() -> Array:
            return self._net_radiation() - self._sensible() - self._latent()

        return [
            _field(
                "net_radiation",
                self._net_radiation,
                "W m-2",
                "net radiation",
                "surface_net_downward_radiative_flux",
            ),
            _field("ground_heat_flux", into_ground, "W m-2", "heat flux into the soil or water"),
            _field("deep_soil_temperature", lambda: of_land(soil.deep), "K", "temperature of the deep soil"),
            _field("soil_moisture", lambda: of_land(soil.wetness), "1", "moisture availability of the land"),
            _total("runoff_total", totals.runoff, "kg m-2", "water run off the land since the start"),
            _total("melt_heat_total", totals.melt_heat, "J m-2", "heat spent on melting", output=self._melts),
        ]

    def between_buildings(self, variable: Variable) -> Variable:
        """Missing under buildings; or, for a height, where a level next to it is solid."""
        if not (mask := self._mesh.mask) or not callable(variable.data):
            return variable
        solid = inside(mask.air) == 0
        if not variable.name.endswith(("_2m", "_10m")):
            return variable.missing_where(solid[0])
        height = _WIND_HEIGHT if variable.name.endswith("_10m") else _SCREEN_HEIGHT
        above = np.searchsorted(self._mesh.grid.z, height / inside(self._mesh.metrics[3][0], SURFACE))
        around = np.array([above - 1, above]).clip(0, len(solid) - 1)
        return variable.missing_where(np.logical_or(*np.take_along_axis(solid, around, axis=0)))

    def _at_height(
        self, field: Array, at_ground: Array, roughness: Array, height: float, di: int, dj: int
    ) -> Array:
        values = self._mesh.surface_field()
        _kernels.value_at_height(
            *self._mesh.metrics,
            field,
            at_ground,
            roughness,
            self._layer.stability,
            height,
            di,
            dj,
            self._laminar,
            values,
        )
        return values

    def _wind(self, field: Array, di: int, dj: int) -> Array:
        """Over free-slip ground the wind keeps its lowest value."""
        lowest = (field[1] + np.roll(field[1], (dj, di), axis=(0, 1))) / 2
        at_ground = np.where(self._layer.drag > 0, 0.0, lowest)
        return self._at_height(field, at_ground, self._layer.roughness, _WIND_HEIGHT, di, dj)

    def _u(self) -> Array:
        return self._wind(self._air.u, 1, 0)

    def _v(self) -> Array:
        return self._wind(self._air.v, 0, 1)

    def _temperature(self) -> Array:
        layer, profile = self._layer, self._air.basic.profile
        theta = self._at_height(
            self._air.theta, layer.surface_theta, layer.heat_roughness, _SCREEN_HEIGHT, 0, 0
        )
        return theta * profile.at(profile.exner, self._mesh.ground + _SCREEN_HEIGHT)

    def _sensible(self) -> Array:
        air, layer = self._air, self._layer
        return CP_DRY * air.basic.rho[1] * (layer.heat_constant - layer.heat_velocity * air.theta[1])

    def _latent(self) -> Array:
        air, layer = self._air, self._layer
        vapour = 0.0 if air.vapour is None else air.vapour[1]
        return LATENT_HEAT * air.basic.rho[1] * (layer.vapour_constant - layer.vapour_velocity * vapour)

    def _net_radiation(self) -> Array:
        ground, sky = self._ground, self._sky
        slope_x, slope_y = self._mesh.metrics[3][6:]
        longwave = ground.emissivity * (sky.longwave - STEFAN_BOLTZMANN * ground.temperature**4)
        return ((1 - ground.albedo) * sky.shortwave + longwave) * np.sqrt(1 + slope_x**2 + slope_y**2)
