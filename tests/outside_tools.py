"""What other programs make of msys's files."""

import warnings

import pyproj
import rasterio
import xarray as xr

#: A shipped case of each model, and a field of it that GDAL can place
MODELS = {
    "valley_wind": "theta",
    "wind_turbine": "theta",
    "street_chemistry": "NO2",
    "ship_plume": "SO2",
    "chemistry_box": None,
    "offline_transport": "SO2",
    "ice_column": None,
    "ice_cyclone": "ice_thickness",
    "marginal_ice_zone": "ice_concentration",
    "arctic_sulphur": "surface_altitude",
}


def cf_errors(path):
    """By the IOOS compliance checker, for CF-1.11."""
    from compliance_checker.base import BaseCheck
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    with warnings.catch_warnings(action="ignore"), suite.load_dataset(str(path)) as dataset:
        suite.load_all_available_checkers()
        results, crashes = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    failed = [r for r in results if r.weight == BaseCheck.HIGH and r.value[0] < r.value[1]]
    return [*crashes, *((result.name, result.msgs) for result in failed)]


def misplacement(path, name):
    """Degrees between where GDAL puts the first pixel of a field, and the file's own coordinates of it."""
    with warnings.catch_warnings(action="ignore"), rasterio.open(f"netcdf:{path}:{name}") as raster:
        if raster.transform.is_identity:  # as on a stretched grid or a slice, which it places pixel by pixel
            arrays = raster.tags(ns="GEOLOCATION")
            longitude, latitude = (_first_pixel(arrays[key]) for key in ("X_DATASET", "Y_DATASET"))
        else:
            to_degrees = pyproj.Transformer.from_crs(raster.crs, "EPSG:4326", always_xy=True)
            longitude, latitude = to_degrees.transform(*raster.xy(0, 0))
    with xr.open_dataset(path, engine="netcdf4") as output:
        north, east = output[name].dims[-2:]
        corner = output.isel({east: 0, north: -1})
        own = (corner.lon, corner.lat) if "lon" in corner.coords else (corner.x, corner.y)
        return float(max(abs((longitude - own[0] + 180) % 360 - 180), abs(latitude - own[1])))


def _first_pixel(name):
    with rasterio.open(name) as raster:
        return raster.read(1)[0, 0]
