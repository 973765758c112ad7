"""One analysis, written in each of the layouts that users bring.

Datasets start in ERA5's old layout: z, t, u, v and q on (time, level, latitude, longitude).
"""

import numpy as np
import pandas as pd
import xarray as xr

import msys

G = 9.80665
START = "2020-01-15T00:00"
UNITS = {"z": "m**2 s**-2", "t": "K", "u": "m s**-1", "v": "m s**-1", "q": "kg kg**-1"}


def invented(longitude=0.0, wind=None, warming=0.5):
    """A standard atmosphere at 47 N. `wind` gives u and v from hours, altitude, degrees east and north."""
    level, north, east = (
        np.array([300, 500, 700, 850, 1000.0]),
        np.arange(1, -1.1, -0.5),
        np.arange(-1, 1.1, 0.5),
    )
    hours, p, y, x = np.meshgrid(np.arange(4.0), level, north, east, indexing="ij")
    t = 288 * (p / 1013.25) ** (287.05 * 0.0065 / G)
    z = (288 - t) / 0.0065
    u, v = wind(hours, z, x, y) if wind else (5 + hours + z / 1000 + x, -3 + 2 * y)
    values = {
        "z": G * z,
        "t": t + warming * hours,
        "u": u + 0 * z,
        "v": v + 0 * z,
        "q": 0.005 * (p / 1000) ** 5,
    }
    dims = ("time", "level", "latitude", "longitude")
    return xr.Dataset(
        {name: (dims, field, {"units": UNITS[name]}) for name, field in values.items()},
        {
            "time": pd.date_range(START, periods=4, freq="h"),
            "level": ("level", level, {"units": "millibars"}),
            "latitude": ("latitude", 47 + north, {"units": "degrees_north"}),
            "longitude": ("longitude", longitude + east, {"units": "degrees_east"}),
        },
    )


def with_units(field, units):
    field.attrs = {"units": units}
    return field


def new_era5(data):
    renamed = data.rename(time="valid_time", level="pressure_level").isel(
        pressure_level=slice(None, None, -1)
    )
    return [renamed.assign_coords(number=0, expver=("valid_time", ["0001"] * data.time.size))]


def two_versions(data):
    final = data.time < data.time[1]
    both = xr.concat([data.where(final), data.where(~final)], pd.Index([1, 5], name="expver"))
    return [both.expand_dims(number=[0]).transpose("time", "expver", "number", ...)]


def packed_by_time(data):
    parts = [data.isel(time=slice(1, None)).copy(), data.isel(time=[0]).copy()]
    for field in (part[name] for part in parts for name in part.data_vars):
        low, high = float(field.min()), float(field.max())
        scale = max(high - low, 1e-9) / 65000
        field.encoding = {
            "dtype": "int16",
            "scale_factor": scale,
            "add_offset": (low + high) / 2,
            "_FillValue": -32767,
        }
    return parts


def ncep(data):
    """One quantity a file, height in metres, and relative humidity over water (Bolton 1980)."""
    vapour = data.q * data.level * 100 / (0.622 + 0.378 * data.q)
    relative = 100 * vapour / (611.2 * np.exp(17.67 * (data.t - 273.15) / (data.t - 29.65)))
    fields = {"hgt": (data.z / G, "m"), "air": (data.t + 0, "degK"), "uwnd": (data.u + 0, "m/s")}
    fields |= {"vwnd": (data.v + 0, "m/s"), "rhum": (relative, "%")}
    return [
        with_units(*field).to_dataset(name=name).rename(latitude="lat", longitude="lon")
        for name, field in fields.items()
    ]


def pascals_south_first(data):
    turned = data.assign_coords(level=with_units(data.level * 100, "Pa")).sortby("latitude")
    return [turned.rename(level="plev").transpose("time", "plev", "longitude", "latitude")]


def wrapped(first):
    def layout(data):
        longitude = with_units((data.longitude - first) % 360 + first, "degrees_east")
        return [data.assign_coords(longitude=longitude).sortby("longitude")]

    return layout


def odd_names(data):
    return [data.assign(t=with_units(data.t - 273.15, "")).rename(t="TT", u="zonal")]


#: By name: the datasets to write, and keys of &nesting
LAYOUTS = {
    "new ERA5": (new_era5, {}),
    "expver and number": (two_versions, {}),
    "packed, by time": (packed_by_time, {}),
    "by level": (lambda data: [data.isel(level=slice(n, None, 2)) for n in (0, 1)], {}),
    "NCEP": (ncep, {"forcing_humidity_over": "water"}),
    "Pa, south first": (pascals_south_first, {}),
    "0 to 360": (wrapped(0), {}),
    "-180 to 180": (wrapped(-180), {}),
    "odd names": (odd_names, {"forcing_names": ("temperature=TT [degC]", "u=zonal")}),
}


def written(folder, parts):
    folder.mkdir(exist_ok=True)
    for number, part in enumerate(parts):
        part.to_netcdf(folder / f"{number}.nc")
    return folder / "*.nc"


def written_as_grib(path, data, edition):
    import eccodes

    latitude, longitude = data.latitude.values.astype(float), data.longitude.values.astype(float)
    grid = {"Ni": longitude.size, "Nj": latitude.size}
    for name, axis, values in (("latitude", "j", latitude), ("longitude", "i", longitude % 360)):
        grid |= {f"{name}Of{end}GridPointInDegrees": values[n] for end, n in (("First", 0), ("Last", -1))}
        grid[f"{axis}DirectionIncrementInDegrees"] = round(abs(values[1] - values[0]), 2)
    field = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
    eccodes.codes_set_key_vals(field, grid | {"bitsPerValue": 24})
    with path.open("wb") as file:
        for name in UNITS:
            eccodes.codes_set(field, "shortName", name)
            for time, levels in zip(pd.to_datetime(data.time.values), data[name].values, strict=True):
                for level, values in zip(data.level.values, levels, strict=True):
                    keys = {
                        "dataDate": int(f"{time:%Y%m%d}"),
                        "dataTime": 100 * time.hour,
                        "level": int(level),
                    }
                    eccodes.codes_set_key_vals(field, keys | {"bitsPerValue": 24})
                    eccodes.codes_set_values(field, values.ravel())
                    eccodes.codes_write(field, file)
    eccodes.codes_release(field)
    return path


def first_state(grid, files, **keys):
    """Half-way between two times, so that both count."""
    start = pd.Timestamp(START).to_pydatetime().replace(minute=30)
    air = msys.Atmosphere(grid, start=start, forcing_files=files, closure="none", **keys)
    return {name: getattr(air, name) for name in ("u", "v", "theta", "specific_humidity")}
