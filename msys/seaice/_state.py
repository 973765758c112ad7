"""The tables that the kernels work on, on this rank's tile."""

import numpy as np

from msys._constants import EARTH_ROTATION
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.config._sea_ice import FREEZING_POINT
from msys.grid._mesh import Mesh, inside
from msys.seaice import _planes
from msys.seaice._planes import AREA, BULK, CLASSES, SNOW, TOTALS, VOLUME, Site
from msys.seaice._settings import Settings

_CLASS_BOUNDS = (0.1, 0.4, 1.0)  # m

_kernels = Extension("seaice")


def within(table: Array) -> Array:
    """A live view, without halo, of a table on (..., y, x)."""
    return inside(table, ("",) * (table.ndim - 2) + SURFACE)


class State:
    def __init__(self, settings: Settings, mesh: Mesh) -> None:
        self.settings, self.mesh = settings, mesh
        grid, shape = mesh.grid, mesh.ground.shape
        self.snow_layers = settings.layers[0]
        self.options = np.array(settings.options, dtype=float)
        self.ice = np.zeros((CLASSES, BULK + sum(settings.layers), *shape))
        self.site_table = np.zeros((len(Site._fields), *shape))
        self.site = site = Site(*self.site_table)
        self.exchange = np.zeros((_planes.EXCHANGE_PLANES, CLASSES + 1, *shape))
        self.totals = np.zeros((len(TOTALS), *shape))
        self._first_content = np.zeros((2, mesh.ny, mesh.nx))
        self._areas = within(mesh.cut(np.where(settings.first.sea, np.outer(grid.dy, grid.dx), 0.0)))
        self._sea_area = float(np.outer(grid.dy, grid.dx)[settings.first.sea].sum())
        within(site.sea)[...] = self._areas > 0
        site.water_temperature[...] = mesh.cut(settings.first.water_temperature)
        site.coriolis[...] = 2 * EARTH_ROTATION * np.sin(np.radians(grid._placement.latitude))
        site.snow_albedo[...] = 0.8

    def start(self, air_temperature: Array) -> None:
        """Lay out the first ice. Its surface has `air_temperature` unless the keys say otherwise."""
        first, mesh = self.settings.first, self.mesh

        def own(values: Array) -> Array:
            return mesh.cut(np.broadcast_to(values, mesh.grid.shape[1:]))

        skin = air_temperature if first.ice_temperature is None else own(first.ice_temperature)
        skin, length = np.minimum(skin, _planes.ICE_MELTS), own(first.floe_length)
        for kind in zip(first.concentration, first.thickness, first.snow_thickness, strict=True):
            area, thickness, snow = map(own, kind)
            amounts = area * np.array([np.ones_like(area), thickness, snow, length, skin])
            for number, of_class in enumerate(self.ice):
                of_class[:BULK] += amounts * (np.searchsorted(_CLASS_BOUNDS, thickness) == number)
        _kernels.start_profiles(self.ice, self.settings.options.fixed_salinity, self.snow_layers)
        self._first_content[...] = self._heat(), self._mass()
        self.restore()

    def restore(self) -> None:
        self.mesh.fill_halo(self.ice)

    def renew_exchange(self) -> None:
        _kernels.renew_exchange(self.ice, self.site_table, self.options, self.exchange)

    def total(self, plane: int) -> Array:
        """Over the classes."""
        return within(self.ice[:, plane]).sum(axis=0)

    def mean(self, plane: int, empty: float = 0.0) -> Array:
        """Over the ice of each cell."""
        cover = self.total(AREA)
        return np.divide(self.total(plane), cover, out=np.full(cover.shape, empty), where=cover > 0)

    def by_class(self, plane: int) -> Array:
        """NaN where a class is absent."""
        cover = within(self.ice[:, AREA])
        return np.divide(within(self.ice[:, plane]), cover, out=np.full(cover.shape, np.nan), where=cover > 0)

    def profiles(self) -> Array:
        """On (class, 1 + layer, y, x): the floes' spacing, and the temperatures from the top down."""
        found = np.full((CLASSES, self.ice.shape[1] - BULK + 1, self.mesh.ny, self.mesh.nx), np.nan)
        _kernels.read_profiles(self.ice, self.settings.options.fixed_salinity, self.snow_layers, found)
        return found

    def at_sea(self, values: Array) -> Array:
        return np.where(self._areas > 0, values, np.nan)

    def integral(self, values: Array) -> Array:
        """Over the sea of all ranks."""
        return np.asarray(self.mesh.ranks.sum((values * self._areas).sum(axis=(-2, -1))))

    def budget(self, name: str) -> Array:
        """Per square metre of sea: one of the totals, or the change of heat or of mass."""
        if name in TOTALS:
            values = within(self.totals[TOTALS.index(name)])
        elif name == "heat_change":
            values = self._heat() - self._first_content[0]
        else:
            values = self._mass() - self._first_content[1]
        return self.integral(values) / self._sea_area

    def variables(self) -> list[Variable]:
        return [
            Variable("ice_amounts", ("ice_class", "ice_plane", *SURFACE), within(self.ice), restart=True),
            Variable("ice_totals", ("ice_total", *SURFACE), within(self.totals), restart=True),
            Variable("ice_first_content", ("ice_content", *SURFACE), self._first_content, restart=True),
            Variable("ice_water", SURFACE, within(self.site.water_temperature), "K", restart=True),
        ]

    def _heat(self) -> Array:
        """J/m2, counted from water at the freezing point."""
        excess = within(self.site.water_temperature) - FREEZING_POINT
        in_water = _planes.WATER_CAPACITY * self.settings.config.mixed_layer_depth * excess
        return within(self.ice[:, BULK:]).sum(axis=(0, 1)) + in_water

    def _mass(self) -> Array:
        return _planes.ICE_DENSITY * self.total(VOLUME) + _planes.SNOW_DENSITY * self.total(SNOW)
