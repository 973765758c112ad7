"""From a cell's classes to its slots, by parameter or flux averaging (M-SYS sections 3.3.1-3.3.2)."""

import numpy as np

from msys._constants import VON_KARMAN
from msys._variables import SURFACE, Array
from msys.atmosphere._surface._cover import Cover
from msys.atmosphere._surface._planes import HIGHEST_ROUGHNESS, PLANT_HEAT_ROUGHNESS, CoverPlanes
from msys.atmosphere._surface._points import roughness_at_points
from msys.config._surface import SurfaceConfig
from msys.grid._mesh import Mesh, inside
from msys.io._cover_table import PLAIN_LAND

_MELTING_POINT = 273.15  # K
_NO_LIMIT = 1e6  # K
_TYPICAL_FRICTION_VELOCITY = 0.3  # m/s
_LOWEST_BLENDING_HEIGHT = 10.0  # roughness lengths of the roughest class


def cell_widths(mesh: Mesh) -> Array:
    """The larger of dx and dy where the grid resolves both; infinite in a single column."""
    grid = mesh.grid
    resolved = [widths for widths in (grid.dx[None, :], grid.dy[:, None]) if widths.size > 1]
    widest = np.max(np.broadcast_arrays(*resolved), axis=0) if resolved else np.inf
    return mesh.cut(np.broadcast_to(widest, grid.shape[1:]))


def blending_height(fractions: Array, z0: Array, scale: Array) -> tuple[Array, Array]:
    """The blending height and the effective roughness length (M-SYS eqs. 3.28, 3.29). Classes come first."""
    lowest = _LOWEST_BLENDING_HEIGHT * np.where(fractions > 0, z0, 0).max(axis=0)
    height = np.maximum(0.1 * scale, lowest)
    for _ in range(40):
        height = np.maximum(1.75 * VON_KARMAN * scale / _effective_logarithm(fractions, z0, height), lowest)
    return height, height * np.exp(-_effective_logarithm(fractions, z0, height))


def _effective_logarithm(fractions: Array, z0: Array, height: Array) -> Array:
    return (fractions / _logarithms(z0, height) ** 2).sum(axis=0) ** -0.5


def _logarithms(z0: Array, height: Array) -> Array:
    return np.maximum(np.log(height / z0), 1e-3)  # the floor concerns only classes that a cell lacks


class Slots:
    """This tile's `table` on (plane, slot, y, x), with what else follows from the cover."""

    def __init__(self, config: SurfaceConfig, cover: Cover, mesh: Mesh, level: Array) -> None:
        """`level` is the height of the lowest centre."""
        self._config, self._cover = config, cover
        self._water = cover.is_kind("water")
        fractions = mesh.cut(cover.fractions)
        by_flux = config.cover_averaging == "flux"
        self.count = int((cover.fractions > 0).sum(axis=0).max()) if by_flux else 1
        if self.count > 1:
            # A cell's classes fill its first slots, so the cost follows the most varied cell, not the table.
            members = np.argsort(fractions == 0, axis=0, kind="stable")[: self.count]
            mixtures = ((member == np.arange(len(fractions))[:, None, None]) * 1.0 for member in members)
            portions = np.take_along_axis(fractions, members, axis=0)
        else:
            mixtures, portions = (item for item in [fractions]), np.ones_like(fractions[:1])
        mixed = np.stack([self._mixed(mixture) for mixture in mixtures], axis=1)
        self.table, self.first_wetness = mixed[:-1], mixed[-1]
        self.planes = CoverPlanes(*self.table)
        inside(self.planes.portion, ("slot", *SURFACE))[...] = inside(portions, ("slot", *SURFACE))
        self.albedo = _weighted(fractions, cover.values("albedo"))
        self.emissivity = _weighted(fractions, cover.values("emissivity"))
        if self.count > 1:
            self._blend(mesh, portions, cover.values("z0")[members], level)
        planes = self.planes
        for logarithm, length in (
            (planes.log_m, planes.solid_z0 * planes.blend_m),
            (planes.log_h, planes.plant_z0h * planes.blend_h),
        ):
            logarithm[...] = -np.log((length / level).clip(1e-300, HIGHEST_ROUGHNESS))

    def _mixed(self, shares: Array) -> Array:
        """The planes of a slot with these shares of the classes, and after them its first wetness."""
        config, cover, water = self._config, self._cover, self._water
        urban, z0 = cover.is_kind("urban"), cover.values("z0")
        z0_heat = PLANT_HEAT_ROUGHNESS * z0
        if config.z0_heat is not None:
            z0_heat[[row.name == PLAIN_LAND for row in cover.classes]] = config.z0_heat

        def mean(values: Array, members: Array = 1 - water) -> Array:
            """Over some classes; where a slot has none of them, a harmless value."""
            total = _weighted(shares, members)
            empty = np.full(total.shape, values.mean())
            return np.divide(_weighted(shares, members * values), total, out=empty, where=total > 0)

        wetness = cover.values("moisture_availability")
        ones = np.ones_like(shares[0])
        planes = CoverPlanes(
            portion=0 * ones,
            water_share=np.where(_weighted(shares, 1 - water) > 0, _weighted(shares, water), 1.0),
            urban_share=_weighted(shares, urban),
            solid_z0=_weighted(shares, (1 - water) * z0),
            plant_z0h=_weighted(shares, (1 - water - urban) * z0_heat),
            urban_z0=mean(z0, urban),
            blend_m=ones,
            blend_h=ones,
            albedo=mean(cover.values("albedo")),
            emissivity=mean(cover.values("emissivity")),
            inertia=mean(cover.values("thermal_inertia")),
            water_capacity=mean(cover.values("water_capacity")),
            heat_source=mean(urban * (config.anthropogenic_heat or 0.0)),
            warmest=np.where(mean(1 - cover.is_kind("ice")) > 0, _NO_LIMIT, _MELTING_POINT),
            water_wetness=mean(wetness, water),
            log_m=ones,
            log_h=ones,
        )
        return np.array(
            [*planes, mean(wetness) if config.soil_moisture is None else config.soil_moisture * ones]
        )

    def _blend(self, mesh: Mesh, portions: Array, z0: Array, level: Array) -> None:
        """M-SYS eqs. 3.26 and 3.27 are the plain profiles with each roughness length times a factor.

        The factors are taken once, with typical lengths for water and towns. A single class has 1.
        """
        grid, planes = mesh.grid, self.planes
        scale = mesh.cut(np.sqrt(np.outer(grid.dy, grid.dx)) / 2)
        if self._config.cover_scale is not None:
            scale[...] = self._config.cover_scale
        height, _ = blending_height(portions, z0, scale)
        _, z0_heat, _ = roughness_at_points(_TYPICAL_FRICTION_VELOCITY, *planes[1:6])
        for factor, lengths in ((planes.blend_m, z0), (planes.blend_h, z0_heat)):
            ratio = _logarithms(lengths, height) / _effective_logarithm(portions, lengths, height)
            factor[...] = np.where((portions > 0) & (portions < 1), (height / level) ** (ratio - 1), 1.0)


def _weighted(shares: Array, values: Array) -> Array:
    return (shares * values[:, None, None]).sum(axis=0)
