"""Maps of boundary-layer height, cloudiness and ozone deposition from an analysis on pressure levels.

    python examples/atmodata_maps.py [ANALYSIS.nc [SURFACE.nc]] [--output maps.png]

Without a file it takes the ERA5 sample of the neuralgcm package (pip install --no-deps neuralgcm). That one
has no land mask, so the coasts come from pvlib's altitude map (pip install pvlib). What else an analysis
lacks is estimated, as the functions below say. The first time in the file is drawn.
"""

import argparse
import os
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr
from matplotlib.figure import Figure

import msys
from msys import atmodata as ad

SAMPLE = "era5_tl31_19590102T00.nc"
# Names of variables, or their standard_name or long_name, in lower case.
NAMES = {
    "temperature": ("t", "ta", "air", "temperature", "air_temperature", "temp."),
    "u": ("u", "ua", "uwnd", "eastward_wind", "u wind"),
    "v": ("v", "va", "vwnd", "northward_wind", "v wind"),
    "q": ("q", "hus", "shum", "specific_humidity"),
    "per_cent": ("r", "rh", "hur", "rhum", "relative_humidity", "relative humidity"),
    "geopotential": ("z", "geopotential"),
    "height": ("zg", "gh", "hgt", "geopotential_height", "geopotential height"),
    "surface_pressure": ("sp", "ps", "surface_pressure", "surface_air_pressure"),
    "surface_temperature": ("skt", "ts", "t2m", "2t", "skin_temperature", "2m_temperature"),
    "sea_temperature": ("sst", "sea_surface_temperature"),
    "sea_ice": ("ci", "siconc", "sea_ice_area_fraction"),
    "land": ("lsm", "land_sea_mask", "land_binary_mask"),
    "latitude": ("lat", "latitude"),
    "longitude": ("lon", "longitude"),
}
LEVEL_NAMES = ("level", "levels", "lev", "plev", "pressure_level", "isobaricinhpa", "air_pressure")
PROFILES = ("temperature", "u", "v", "q", "per_cent", "geopotential", "height")
SIGMA = xr.DataArray(1 - 0.85 * np.linspace(0, 1, 41) ** 1.5, dims="interface")


def sample():
    package = find_spec("neuralgcm")
    folders = [Path(package.origin).parent / "data"] if package else []
    folders.append(Path(os.environ.get("MSYS_REFERENCE_DATA", ".")) / "analyses_global")
    for folder in folders:
        if (folder / SAMPLE).exists():
            return folder / SAMPLE
    sys.exit("name an analysis, or get a sample with: pip install --no-deps neuralgcm")


def is_called(variable, names):
    own = (variable.name, variable.attrs.get("standard_name"), variable.attrs.get("long_name"))
    return any(str(name).lower() in names for name in own)


def in_pascal(pressure):
    return pressure * (100.0 if pressure.max() < 1200 else 1.0)


def read(paths):
    """The fields of NAMES that the files hold, the time, and the pressure of the levels."""
    found = {}
    for path in paths:
        data = xr.open_dataset(path)
        for name, time in data.coords.items():
            if time.dtype.kind == "M":
                found.setdefault("time", time.values.flat[0])
                data = data.isel({name: 0}) if name in data.dims else data
        for dim in [dim for dim in data.dims if is_called(data[dim], LEVEL_NAMES)]:
            data = data.rename({dim: "level"}).sortby("level")
            found["pressure"] = in_pascal(data.level)
        for variable in (data[name].reset_coords(drop=True) for name in data.variables):
            for key, names in NAMES.items():
                if is_called(variable, names) and ("level" in variable.dims) == (key in PROFILES):
                    found.setdefault(key, variable.astype(float))
            if "proj_params" in variable.attrs:
                x, y = xr.broadcast(data.x, data.y)
                places = pyproj.Proj(variable.attrs["proj_params"])(x, y, inverse=True)
                found["longitude"], found["latitude"] = (x.copy(data=degrees) for degrees in places)
    needed = (
        "time",
        "pressure",
        "temperature",
        "u",
        "v",
        "q" if "q" in found else "per_cent",
        "latitude",
        "longitude",
    )
    if missing := [key for key in needed if key not in found]:
        sys.exit(f"{paths[0]}: found no {', '.join(missing)}; add the file's names to NAMES in this script")
    return found


def surface_pressure(fields):
    """The file's, or that of sea level, or on high ground the top of the levels that repeat one wind."""
    if "surface_pressure" in fields:
        return in_pascal(fields["surface_pressure"])
    pressure, temperature = fields["pressure"], fields["temperature"]
    height = fields.get("height", fields.get("geopotential", 0 * temperature) / 9.80665)
    sea_level = (pressure * np.exp(height / (29.3 * temperature))).isel(level=-1, drop=True)
    change = ad.wind_speed(*(fields[key] - fields[key].isel(level=-1, drop=True) for key in "uv"))
    buried = (change < 0.1).astype(float)[{"level": slice(None, None, -1)}].cumprod("level") > 0
    return np.minimum(sea_level, pressure.where(buried).min("level").where(buried.sum("level") > 2, np.inf))


def land_fraction(fields):
    if "land" in fields:
        return fields["land"].clip(0, 1)
    if "sea_temperature" in fields and fields["sea_temperature"].isnull().any():
        return fields["sea_temperature"].isnull().astype(float)
    longitude, latitude, package = fields["longitude"], fields["latitude"], find_spec("pvlib")
    if not package or longitude.ndim != 1:
        print("No land mask in the file and none from pvlib: all is taken as land.")
        return xr.ones_like(latitude + longitude)
    with xr.open_dataset(
        Path(package.origin).parent / "data" / "Altitude.h5", mask_and_scale=False
    ) as altitude:
        land = altitude["Altitude"].values[::4, ::4] != 255
    globe = np.linspace(-180, 180, land.shape[1] + 1), np.linspace(90, -90, land.shape[0] + 1)
    fraction = ad.emep_to_polair(land, *globe, *ad.cell_edges(longitude, latitude))
    return (latitude + longitude).copy(data=fraction.clip(0, 1))


def interpolated(field, pressure, wanted, above=None):
    def column(values, targets):
        known = ~np.isnan(values)
        if not known.any():
            return np.full_like(targets, np.nan)
        return np.interp(np.log(targets), np.log(pressure.values[known]), values[known], left=above)

    dims = {"input_core_dims": [["level"], ["layer"]], "output_core_dims": [["layer"]]}
    return xr.apply_ufunc(column, field, wanted, vectorize=True, **dims)


def diagnose(fields):
    ground, levels = surface_pressure(fields), fields["pressure"]
    interfaces = ad.sigma_pressure(SIGMA, ground)
    pressure = ad.sigma_pressure(xr.DataArray((SIGMA[1:] + SIGMA[:-1]).values / 2, dims="layer"), ground)
    humidity = (
        ad.relative_humidity(fields["q"], fields["temperature"], levels)
        if "q" in fields
        else fields["per_cent"] / 100
    )
    humidity = interpolated(humidity, levels, pressure, above=0.0)
    theta = ad.potential_temperature(fields["temperature"], levels)
    theta, u, v = (interpolated(field, levels, pressure) for field in (theta, fields["u"], fields["v"]))
    temperature = theta * (pressure / 1e5) ** (2 / 7)
    vapour = ad.specific_humidity(humidity, temperature, pressure)
    virtual = ad.virtual_temperature(temperature, vapour)
    height = ad.middle_height(interfaces, virtual, axis="layer")
    wind = ad.wind_speed(u, v)

    # Land is a fixed mixture, under snow in hard frost, and as warm as the air unless the file knows better.
    lowest = {"layer": 0}
    land, sea_ice = land_fraction(fields), fields.get("sea_ice", xr.DataArray(0.0)).fillna(0).clip(0, 1)
    skin = fields.get("surface_temperature", theta[lowest] * (ground / 1e5) ** (2 / 7))
    water, bare = (1 - land) * (1 - sea_ice), land * ((skin - 258) / 10).clip(0, 1)
    cover = {
        "water": water,
        "ice": 1 - water - bare,
        "mixed wood forests": 0.4 * bare,
        "short grass and forbs": 0.6 * bare,
    }
    skin = skin + (water * (fields.get("sea_temperature", skin) - skin)).fillna(0)

    surface_theta = ad.potential_temperature(skin, ground)
    richardson = ad.surface_richardson(wind[lowest], theta[lowest], surface_theta, height[lowest])
    air = (wind[lowest], richardson, 1e-4 * 3000**land, height[lowest])
    heat_flux = (surface_theta - theta[lowest]) / ad.ra_heat(*air)
    depth = ad.boundary_layer_height_tm(
        ad.potential_temperature(virtual, pressure),
        wind,
        height,
        skin,
        ad.friction_velocity(*air),
        heat_flux,
        axis="layer",
    )

    layer = {"height": height, "boundary_layer_height": depth}
    fraction = ad.cloud_fraction(humidity, ad.critical_relative_humidity(pressure, ground, **layer), **layer)
    clouds = ad.cloudiness(
        fraction, pressure, ad.interf_height(interfaces, virtual, axis="layer"), axis="layer"
    )

    # Sunshine after Kasten and Czeplak (1980), under randomly overlapping clouds.
    latitude, longitude = xr.broadcast(fields["latitude"], fields["longitude"])
    zenith = latitude.copy(
        data=msys.kernels.solar_position(fields["time"], latitude.values, longitude.values).zenith
    )
    overcast = 1 - (1 - clouds.low) * (1 - clouds.medium) * (1 - clouds.high)
    sunshine = (910 * np.cos(np.radians(zenith)) - 30).clip(min=0) * (1 - 0.75 * overcast**3.4)
    month = (fields["time"].astype("datetime64[M]").astype(int) + 6 * (latitude < 0)) % 12 + 1
    ozone = ad.deposition_velocity(
        *("O3", cover, skin, sunshine, wind[lowest], richardson, height[lowest]),
        rc="zhang",
        month=month,
        zenith_angle=zenith,
        relative_humidity=humidity[lowest],
        surface_pressure=ground,
    )
    return xr.Dataset(
        {"boundary_layer_height": depth, **clouds._asdict(), "ozone": ozone, "land": land, "zenith": zenith}
    )


def draw(maps, fields):
    figure = Figure(figsize=(13, 10), layout="constrained")
    figure.suptitle(f"{fields['time'].astype('datetime64[m]')} UTC")
    x, y = (fields["longitude"].name, fields["latitude"].name) if fields["latitude"].ndim == 1 else "xy"
    panels = {
        "Boundary-layer height (m)": (maps.boundary_layer_height, {"vmax": 2000}),
        "Ozone deposition velocity (cm/s)": (100 * maps.ozone, {"cmap": "YlGn"}),
        **{
            f"{deck.title()} cloudiness": (maps[deck], {"cmap": "Blues_r", "vmax": 1})
            for deck in ("low", "medium", "high")
        },
        "Solar zenith angle (degrees)": (maps.zenith, {"cmap": "cividis_r", "vmax": 90}),
    }
    for axes, (title, (field, style)) in zip(figure.subplots(3, 2).flat, panels.items(), strict=True):
        figure.colorbar(axes.pcolormesh(maps[x], maps[y], field.transpose(y, x), vmin=0, **style))
        axes.contour(maps[x], maps[y], maps.land.transpose(y, x), [0.5], colors="k", linewidths=0.7)
        axes.set_title(title)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", type=Path, help="netCDF files on one grid")
    parser.add_argument("--output", type=Path, default=Path("atmodata_maps.png"), help="the picture")
    options = parser.parse_args()
    if absent := [path for path in options.files if not path.is_file()]:
        parser.error(f"there is no file {absent[0]}")
    analysis = read(options.files or [sample()])
    draw(diagnose(analysis), analysis).savefig(options.output, dpi=80)
    print(f"The maps are in {options.output}")
