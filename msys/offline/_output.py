"""What an off-line run writes of its meteorology."""

from collections.abc import Callable
from functools import partial

import numpy as np

from msys._constants import GRAVITY
from msys._variables import CELLS, SURFACE, W_FACES, Array, Variable, constant
from msys.offline._air import StoredAir
from msys.offline._run import RunSource


def output_variables(air: StoredAir) -> list[Variable]:
    def described(
        name: str, dims: tuple[str, ...], compute: Callable[[], Array] | None, *meaning: str
    ) -> Variable:
        values = compute or partial(air.field, name)

        def masked() -> Array:
            return np.where(air.solid if air.solid is not None and dims == CELLS else False, np.nan, values())

        units, long_name, standard_name = meaning
        return Variable(name, dims, masked, units, long_name, standard_name, output=True)

    source, listed = air.source, []
    if isinstance(source, RunSource):
        listed += [
            described("u", CELLS, None, "m s-1", "wind along x", "x_wind"),
            described("v", CELLS, None, "m s-1", "wind along y", "y_wind"),
            described("w", CELLS, partial(_upward_wind, air), "m s-1", "upward wind",
                      "upward_air_velocity"),
            described("theta", CELLS, None, "K", "potential temperature", "air_potential_temperature"),
            constant("rho0", CELLS, source.cut(source.density), "kg m-3", "density of the basic state",
                     "air_density"),
        ]  # fmt: skip
    else:
        listed += [
            described("u", CELLS, None, "m s-1", "wind towards east", "eastward_wind"),
            described("v", CELLS, None, "m s-1", "wind towards north", "northward_wind"),
            described("sigma_dot", W_FACES, partial(_sigma_dot, air), "s-1", "rate of change of sigma", ""),
            described("temperature", CELLS, None, "K", "air temperature", "air_temperature"),
            described("height_above_ground", CELLS, partial(_height, air), "m",
                      "height of the centres above ground", "height"),
            described("air_mass", CELLS, air.air_mass, "kg", "air in the cell", ""),
            described("surface_pressure", SURFACE, None, "Pa", "surface pressure", "surface_air_pressure"),
        ]  # fmt: skip
    optional = (
        ("k_scalar", W_FACES, "m2 s-1", "vertical exchange coefficient", "atmosphere_heat_diffusivity"),
        ("boundary_layer_height", SURFACE, "m", "height of the boundary layer above ground",
         "atmosphere_boundary_layer_thickness"),
        ("rain_rate", SURFACE, "kg m-2 s-1", "rain at the ground", "rainfall_flux"),
    )  # fmt: skip
    held = (row for row in optional if air.optional(row[0]) is not None)
    return listed + [described(name, dims, None, *meaning) for name, dims, *meaning in held]


def _upward_flux(air: StoredAir) -> Array:
    """In kg/(m2 s) through the faces between levels."""
    return air.timeline.fluxes_at(float(air.clock))[0][1:-1] / air.columns.area


def _upward_wind(air: StoredAir) -> Array:
    flux = _upward_flux(air)
    across = (flux[1:] + flux[:-1]) / (2 * air.field("density"))
    return across + air.field("w_along_levels")


def _sigma_dot(air: StoredAir) -> Array:
    depth = GRAVITY * air.air_mass().sum(axis=0) / air.columns.area
    return -GRAVITY * _upward_flux(air) / depth


def _height(air: StoredAir) -> Array:
    faces = air.face_height()
    return (faces[1:] + faces[:-1]) / 2
