"""The planes of the kernels' tables, which fortran/common/surface_layout.f90 explains."""

from typing import NamedTuple

from msys._variables import Array

MODES = ("insulated", "flux", "temperature", "budget")
PLANT_HEAT_ROUGHNESS = 0.1  # of z0 (M-SYS eq. 3.30)
HIGHEST_ROUGHNESS = 0.5  # of the lowest centre's height


class CoverPlanes(NamedTuple):
    portion: Array
    water_share: Array
    urban_share: Array
    solid_z0: Array
    plant_z0h: Array
    urban_z0: Array
    blend_m: Array
    blend_h: Array
    albedo: Array
    emissivity: Array
    inertia: Array
    water_capacity: Array
    heat_source: Array
    warmest: Array
    water_wetness: Array
    log_m: Array
    log_h: Array


class SoilPlanes(NamedTuple):
    skin: Array
    deep: Array
    wetness: Array
    heat_link: Array
    vapour_link: Array
    saturation: Array


class SitePlanes(NamedTuple):
    water_temperature: Array
    exner: Array
    pressure: Array
    mean_emissivity: Array
    gust_depth: Array
    level_height: Array
    true_area: Array


class LayerPlanes(NamedTuple):
    friction_velocity: Array
    drag: Array
    stability: Array
    roughness: Array
    buoyancy_flux: Array
    radiative_temperature: Array
    heat_constant: Array
    heat_velocity: Array
    vapour_constant: Array
    vapour_velocity: Array
    heat_roughness: Array
    surface_theta: Array


class TotalPlanes(NamedTuple):
    heat_given: Array
    melt_heat: Array
    evaporated: Array
    runoff: Array
