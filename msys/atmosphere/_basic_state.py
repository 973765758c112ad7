"""The hydrostatic basic state, a function of altitude alone (M-SYS section 9.2.1)."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from msys._constants import CP_DRY, GRAVITY, R_DRY
from msys._errors import InputError
from msys._exner import exner_of, pressure_of
from msys._fortran import Extension
from msys._variables import SURFACE, Array
from msys.config._atmosphere import STANDARD_GRADIENT, STANDARD_TEMPERATURE, AtmosphereConfig
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside

if TYPE_CHECKING:
    from msys.io._sounding import Sounding

DEEPEST_EXTRAPOLATION = 1000.0  # m below a sounding's or an analysis's lowest level
_TABLE_SPACING = 0.5  # m
_COLDEST, _WARMEST = 80.0, 4000.0  # K

_kernels = Extension("grid")


class Profile:
    """Tables of the basic state against `altitude`, fine enough to interpolate linearly."""

    def __init__(self, config: AtmosphereConfig, grid: Grid, sounding: "Sounding | None" = None) -> None:
        below = int(np.ceil(-min(grid._heights.min(), 0.0) / _TABLE_SPACING))
        z = self.altitude = np.arange(-below, grid.top / _TABLE_SPACING + 2) * _TABLE_SPACING
        surface_exner = exner_of(config.p_surface)
        self.sounding = sounding
        self.theta = _continued(sounding, z) if sounding else _potential_temperature(config, z, surface_exner)
        layers = _TABLE_SPACING * (1 / self.theta[1:] + 1 / self.theta[:-1]) / 2
        drop = GRAVITY / CP_DRY * np.concatenate([[0.0], np.cumsum(layers)])
        self.exner = surface_exner - (drop - drop[below])
        if sounding and sounding.pressure_at_base:
            at_base = exner_of(sounding.pressure_at_base)
            beneath = GRAVITY / CP_DRY * max(z[0] - sounding.altitude[0], 0.0) / self.theta[0]
            self.exner += at_base - beneath - np.interp(sounding.altitude[0], z, self.exner)
        self.temperature = self.theta * self.exner
        if (too_cold := self.temperature < _COLDEST).any():
            problem = f"the basic state cools below {_COLDEST:g} K at {z[too_cold.argmax()]:.0f} m"
            raise InputError(
                config.fault(config.stratifying_key, problem, "lower the top, or stratify the air more")
            )
        if (too_warm := self.theta > _WARMEST).any():
            problem = f"theta of the basic state passes {_WARMEST:g} K at {z[too_warm.argmax()]:.0f} m"
            raise InputError(
                config.fault(config.stratifying_key, problem, "lower the top, or stratify the air less")
            )
        self.pressure = pressure_of(self.exner)
        self.rho = self.pressure / (R_DRY * self.temperature)
        if config.constant_density:
            self.rho[:] = self.rho[below]
        self.vapour = np.zeros_like(z)  # kg/kg; moisture replaces this where the air holds water
        frequency = np.sqrt(GRAVITY * np.maximum(np.diff(np.log(self.theta)), 0) / _TABLE_SPACING)
        #: m/s, of the deepest gravity wave between the ground and the lid
        self.wave_speed = float(frequency[z[1:] > grid._heights.min()].sum() * _TABLE_SPACING / np.pi)
        self.wind = _geostrophic_wind(config, sounding, z, math.radians(grid._placement.rotation))
        self.stratified = bool(self.theta[-1] > self.theta[below])

    def at(self, table: Array, altitude: Array) -> Array:
        return np.interp(altitude, self.altitude, table)


class BasicState:
    """The profile on the mesh's cell centres. Fields follow the ground when `renew` is called."""

    def __init__(self, mesh: Mesh, profile: Profile) -> None:
        self.profile = profile
        self._mesh = mesh
        self._sampled: list[tuple[Array, Array]] = []
        self.theta = self.sampled(profile.theta)
        self.theta_v = self.theta  # moisture replaces this where the air holds water
        self.rho = self.sampled(profile.rho)
        self.per_mass = mesh.field()
        self.renew()

    @cached_property
    def exner(self) -> Array:
        return self.sampled(self.profile.exner)

    @cached_property
    def pressure(self) -> Array:
        return self.sampled(self.profile.pressure)

    def sampled(self, table: Array) -> Array:
        """A new field from a table against the profile's altitudes."""
        field = self._mesh.field()
        self._sampled.append((table, field))
        self._sample(table, field)
        return field

    def column_sum(self, per_kilogram: Array) -> Array:
        """Per m2 of each column, from values without halo."""
        mesh = self._mesh
        squeeze = mesh.grid._squeeze(inside(mesh.ground, SURFACE))
        return squeeze * np.einsum("k,kji,kji->ji", mesh.grid.dz, inside(self.rho), per_kilogram)

    def renew(self) -> None:
        for table, field in self._sampled:
            self._sample(table, field)
        _kernels.inverse_mass(*self._mesh.metrics, self.rho, self.per_mass)

    def _sample(self, table: Array, field: Array) -> None:
        _kernels.sample_profile(*self._mesh.metrics, table, self.profile.altitude[0], _TABLE_SPACING, field)


def _geostrophic_wind(config: AtmosphereConfig, sounding: "Sounding | None", z: Array, turn: float) -> Array:
    """Along the grid's two axes (M-SYS eq. 8.6)."""
    east, north = np.full_like(z, config.ug), np.full_like(z, config.vg)
    if sounding and sounding.u_east is not None and sounding.v_north is not None:
        east, north = (np.interp(z, sounding.altitude, wind) for wind in (sounding.u_east, sounding.v_north))
    cos, sin = math.cos(turn), math.sin(turn)
    return np.array([east * cos + north * sin, north * cos - east * sin])


def _continued(sounding: "Sounding", z: Array) -> Array:
    beyond = z - np.clip(z, *sounding.altitude[[0, -1]])
    return np.interp(z, sounding.altitude, sounding.theta) + STANDARD_GRADIENT * beyond


def _potential_temperature(config: AtmosphereConfig, z: Array, surface_exner: float) -> Array:
    if config.theta_heights and config.theta_values:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(config.theta_heights, config.theta_values, k=1)(z)
    at_sea_level = (config.t_surface or STANDARD_TEMPERATURE) / surface_exner
    if config.buoyancy_frequency is not None:
        return at_sea_level * np.exp(config.buoyancy_frequency**2 / GRAVITY * z)
    return at_sea_level + (STANDARD_GRADIENT if config.dtheta_dz is None else config.dtheta_dz) * z
