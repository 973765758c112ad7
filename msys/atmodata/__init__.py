"""The parameterizations of AtmoData (Njomgang, Mallet and Musson-Genon) as functions of arrays.

Arguments are numbers, NumPy arrays or DataArrays, and broadcast. Units are SI, with angles in degrees and
shares from 0 to 1. NaN passes through. Functions of columns take the vertical `axis`: by default the first,
or in a DataArray the one named as such. Levels may start at the ground or at the top, and there is one
interface more than levels. Equation numbers are those of the scientific documentation of AtmoData 1.1.
"""

from msys.atmodata._attenuation import (
    attenuation_esquif,
    attenuation_lwc,
    cloud_optical_depth,
    cloud_transmissivity,
)
from msys.atmodata._biogenic import BIOGENIC_CLASSES, BiogenicClass, biogenic_emissions, biogenic_rates
from msys.atmodata._boundary_layer import (
    boundary_layer_height_richardson,
    boundary_layer_height_tm,
    convective_velocity,
    louis_kz,
    monin_obukhov_length,
    richardson,
    surface_richardson,
    troen_mahrt_kz,
)
from msys.atmodata._clouds import (
    cloud_fraction,
    cloud_height,
    cloud_height_cloudiness,
    cloudiness,
    critical_relative_humidity,
    critical_relative_humidity_extended,
    critical_relative_humidity_pressure,
)
from msys.atmodata._deposition import (
    deposition_velocity,
    friction_velocity,
    ra_drag,
    ra_heat,
    ra_momentum,
    rb_drag,
    rb_friction,
)
from msys.atmodata._emep import read_emep
from msys.atmodata._emissions import GNFR_SECTORS, speciation_aggregation, time_factor, vertical_distribution
from msys.atmodata._levels import height, interf_height, middle_height, pressure, sigma_pressure
from msys.atmodata._meteorology import (
    potential_temperature,
    relative_humidity,
    saturation_pressure,
    specific_humidity,
    transform_meridional_wind,
    transform_zonal_wind,
    virtual_temperature,
    wind_speed,
)
from msys.atmodata._mm5 import (
    MM5Domain,
    lonlat_to_mm5_laea_ind,
    lonlat_to_mm5_lcc_ind,
    lonlat_to_mm5_merc_ind,
    lonlat_to_mm5_stere_ind,
    mm5_laea_ind_to_lonlat,
    mm5_lcc_ind_to_lonlat,
    mm5_merc_ind_to_lonlat,
    mm5_stere_ind_to_lonlat,
)
from msys.atmodata._regridding import cell_areas, cell_edges, emep_to_polair, grid_correspondences
from msys.atmodata._wesely import WESELY_CLASSES, WESELY_GASES, WeselyGas, wesely
from msys.atmodata._zhang import ZHANG_CLASSES, ZHANG_GASES, ZhangGas, visible_light, zhang

__all__ = [
    "BIOGENIC_CLASSES",
    "GNFR_SECTORS",
    "WESELY_CLASSES",
    "WESELY_GASES",
    "ZHANG_CLASSES",
    "ZHANG_GASES",
    "BiogenicClass",
    "MM5Domain",
    "WeselyGas",
    "ZhangGas",
    "attenuation_esquif",
    "attenuation_lwc",
    "biogenic_emissions",
    "biogenic_rates",
    "boundary_layer_height_richardson",
    "boundary_layer_height_tm",
    "cell_areas",
    "cell_edges",
    "cloud_fraction",
    "cloud_height",
    "cloud_height_cloudiness",
    "cloud_optical_depth",
    "cloud_transmissivity",
    "cloudiness",
    "convective_velocity",
    "critical_relative_humidity",
    "critical_relative_humidity_extended",
    "critical_relative_humidity_pressure",
    "deposition_velocity",
    "emep_to_polair",
    "friction_velocity",
    "grid_correspondences",
    "height",
    "interf_height",
    "lonlat_to_mm5_laea_ind",
    "lonlat_to_mm5_lcc_ind",
    "lonlat_to_mm5_merc_ind",
    "lonlat_to_mm5_stere_ind",
    "louis_kz",
    "middle_height",
    "mm5_laea_ind_to_lonlat",
    "mm5_lcc_ind_to_lonlat",
    "mm5_merc_ind_to_lonlat",
    "mm5_stere_ind_to_lonlat",
    "monin_obukhov_length",
    "potential_temperature",
    "pressure",
    "ra_drag",
    "ra_heat",
    "ra_momentum",
    "rb_drag",
    "rb_friction",
    "read_emep",
    "relative_humidity",
    "richardson",
    "saturation_pressure",
    "sigma_pressure",
    "speciation_aggregation",
    "specific_humidity",
    "surface_richardson",
    "time_factor",
    "transform_meridional_wind",
    "transform_zonal_wind",
    "troen_mahrt_kz",
    "vertical_distribution",
    "virtual_temperature",
    "visible_light",
    "wesely",
    "wind_speed",
    "zhang",
]
