"""Keys, arrays and files of the sea ice: what they mean, and how bad ones are refused."""

from datetime import datetime

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr
from ice_theory import advance

import msys

GRID = msys.Grid(nx1=4, nx2=3, dx=5000.0, latitude=80.0, longitude=0.0)
START = datetime(2021, 3, 1)
NSIDC = "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +a=6378273 +b=6356889.449 +units=m"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"concentration": (0.6, 0.6), "thickness": (1, 2)}, "sums to 1.2"),
        ({"concentration": (0.2, 0.3)}, "2 kinds of ice, and thickness has 1"),
        ({"thickness": 0.0}, "not positive where there is ice"),
        ({"thickness": np.ones((4, 3))}, r"has shape \(4, 3\)"),
        ({"concentration": np.full((3, 4), 80.0)}, r"is 80 at \[0, 0\]"),
        ({"air_temperature": lambda time: -20.0}, "is -20; give numbers from 180"),
        ({"wind_u": ([0, 0], [1, 2])}, "rising times"),
        ({"wind_u": ([60, 120], [1, 2])}, "covers 2020-06-21 04:01"),
        ({"dynamics": False, "strength": 1e4}, "strength: has no effect without dynamics"),
        ({"thermodynamics": False, "snowfall": 1e-5}, "snowfall: has no effect without thermodynamics"),
        ({"surface_temperature": 250.0, "shortwave_down": 10.0}, "shortwave_down: has no effect"),
        ({"forcing": "arctic", "air_temperature": 250.0}, "air_temperature: has no effect"),
        ({"thermodynamics": False, "air_drag": 1e-3, "ice_z0": 0.01}, "ice_z0: has no effect"),
        ({"radiation": "own", "shortwave_down": 10.0}, "radiation: needs an atmosphere"),
        ({"thermodynamics": False, "water_temperature": np.full((3, 4), 275.0)}, "water_temperature: has no"),
        ({"sides_x": ("cyclic", "open")}, "one side only"),
        ({"ice_side": "west", "ice_edge": 1e5}, "outside the domain"),
        ({"land": np.ones((3, 4))}, "no sea"),
    ],
)
def test_bad_keywords_are_refused(keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.SeaIce(GRID, **keys)


@pytest.mark.parametrize(
    ("case", "overrides", "message"),
    [
        ("ice_column", {"grid.nx3": 5}, "no effect on sea ice alone"),
        ("marginal_ice_zone", {"ice_forcing.wind_u": 5}, "no effect under an atmosphere"),
        ("marginal_ice_zone", {"surface.heat_flux": 0.1}, "energy budget"),
        ("marginal_ice_zone", {"surface.cover_classes": "land"}, "no sea"),
        ("marginal_ice_zone", {"sea_ice.sides_x": "cyclic, cyclic"}, "must not be cyclic"),
    ],
)
def test_bad_cases_are_refused(case, overrides, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Simulation.from_namelist(case, overrides)


def test_a_coupled_case_needs_its_atmosphere():
    with pytest.raises(msys.InputError, match="is needed"):
        msys.SeaIce.from_namelist("marginal_ice_zone")
    air = msys.Atmosphere.from_namelist("marginal_ice_zone")
    ice = msys.SeaIce.from_namelist("marginal_ice_zone", atmosphere=air)
    np.testing.assert_allclose(ice.concentration[0, [0, -1]], [0.95, 0])


def test_an_ice_edge_cuts_through_cells():
    ice = msys.SeaIce(GRID, ice_side="west", ice_edge=2500.0, edge_width=10000.0, concentration=0.8)
    np.testing.assert_allclose(ice.concentration[0], 0.8 * np.array([0.9375, 0.5, 0.0625, 0]))


HOURS = np.array(["2021-03-01T00", "2021-03-01T02"], "datetime64[ns]")
MAPS = (("time", "y", "x"), np.multiply.outer([0, 1], np.tile([40.0, 160.0], (3, 2))), {"units": "W m**-2"})


@pytest.mark.parametrize(
    "text",
    [
        "time,ocean_heat_flux,wind_u\n0,0,1\n7200,100,1\n",
        "\ufeff# a mooring\r\nTime (UTC);Ocean heat flux [W m-2];\r\n"
        "2021-03-01;0,0\r\n2021-03-01 03:00+01:00;100,0\r\n",
        xr.Dataset({"ocean_heat_flux": ("time", [0.0, 100.0])}, {"time": HOURS}),
        xr.Dataset({"ocean_heat_flux": MAPS}, {"time": ("time", [0, 7200], {"units": "s"})}),
    ],
)
def test_a_forcing_file_is_linear_in_time(text, tmp_path):
    path = tmp_path / "forcing"
    path.write_text(text, "utf-8") if isinstance(text, str) else text.to_netcdf(path)
    ice = advance(msys.SeaIce(GRID, start=START, forcing_file=path, dynamics=False), 2, 1800.0)
    assert ice.budget()["heat_from_deep"] == pytest.approx(25 * 3600)
    with pytest.raises(msys.InputError, match="covers 2021-03-01 00:00:00 to 2021-03-01 02:00:00"):
        ice.step(7200.0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,air_temperature\n0,-20\n9,-21", ":2: .*air_temperature = -20"),
        ("time,snowfall (mm/h)\n0,0\n9,0", "in 'mm/h'"),
        ("time (h),wind_u\n0,0\n9,0", "in 'h'"),
        ("time,wind_uu\n0,0\n9,0", "did you mean wind_u"),
        ("time,wind_u\n0,1\n9,", ":3: .*1 values for 2"),
        ("time,wind_u\n9,1\n0,1", ":3: .*not after"),
        ("time,wind_u\n01/02/2021,1\n02/02/2021,1", "dates as 2021"),
        ("time,wind_u\n44003,1\n44004,1", ":2: .*'44003', which is read as seconds"),
        ("time,wind_u\n2020-06-20+02:00,1\n2020-06-22+02:00,1", ":2: .*dates as 2021"),
    ],
)
def test_bad_tables_are_refused(text, message, tmp_path):
    (path := tmp_path / "forcing.csv").write_text(text)
    with pytest.raises(msys.InputError, match=message):
        msys.SeaIce(GRID, forcing_file=path)


def test_a_spreadsheets_day_number_among_dates_is_pointed_out(tmp_path):
    (path := tmp_path / "forcing.csv").write_text("time,wind_u\n2021-03-01,1\n44257,1")
    with pytest.warns(msys.InputWarning, match=":3: .*'44257', which is read as seconds"):
        msys.SeaIce(GRID, start=START, forcing_file=path)


@pytest.mark.parametrize(
    "sense", [{"standard_name": "surface_downward_sensible_heat_flux"}, {"positive": "down"}]
)
def test_a_flux_that_counts_downward_is_refused(sense, tmp_path):
    fields = {"sensible_heat_flux": ("time", [10.0, 20.0], sense)}
    xr.Dataset(fields, {"time": HOURS}).to_netcdf(path := tmp_path / "forcing.nc")
    with pytest.raises(msys.InputError, match="counts sensible_heat_flux downward"):
        msys.SeaIce(GRID, start=START, forcing_file=path)


def packed_map(path, codes, flags=True):
    """As NSIDC's, with rows from the top down and 25 km pixels around the pole."""
    with netCDF4.Dataset(path, "w") as file:
        for name, sign in (("y", -1), ("x", 1)):
            file.createDimension(name, len(codes))
            axis = file.createVariable(f"{name}grid", "f4", (name,))
            axis[:], axis.units = sign * 25000 * (np.arange(len(codes)) - (len(codes) - 1) / 2), "meters"
        file.createVariable("projection", "i4").proj4text = NSIDC
        values = file.createVariable("conc", "u1", ("y", "x"), fill_value=255)
        values[:] = codes
        values.setncatts({"standard_name": "sea_ice_area_fraction", "grid_mapping": "projection"})
        values.scale_factor = np.float32(0.01)
        if flags:
            values.setncatts({"flag_values": [251, 253, 254], "flag_meanings": "pole_hole coastal land_mask"})
    return path


def test_flags_of_a_satellite_map_are_land_or_gaps(tmp_path):
    codes = np.tile(np.arange(20, 101, 10), (9, 1))
    codes[0], codes[1], codes[4, 4] = 254, 253, 251
    codes[3:6, 3:6][codes[3:6, 3:6] < 251] = 60
    scale = pyproj.Proj(NSIDC).get_factors(0, 89.999).meridional_scale
    grid = msys.Grid(nx1=9, nx2=9, dx=25000 / scale * 0.9999, latitude=90.0, longitude=-45.0)
    found = msys.SeaIce(grid, concentration_file=packed_map(tmp_path / "map.nc", codes)).concentration[::-1]
    assert np.isnan(found[:2]).all()
    np.testing.assert_allclose(found[2:], np.where(codes == 251, 60, codes)[2:] / 100, atol=1e-3)

    with pytest.raises(msys.InputError, match=r"2\.54, which no flag explains"):
        msys.SeaIce(grid, concentration_file=packed_map(tmp_path / "bare.nc", codes, flags=False))
    with pytest.raises(msys.InputError, match="does not cover the domain"):
        msys.SeaIce(GRID, concentration_file=tmp_path / "map.nc")


@pytest.mark.parametrize("units", ["m", "km"])
def test_a_projection_may_count_in_kilometres(units, tmp_path):
    x = np.arange(-2000.0, 2001, 100)
    fields = {
        "siconc": (("y", "x"), np.tile(0.5 + x / 4000, (x.size, 1)), {"grid_mapping": "plane"}),
        "plane": ((), 0, {"proj4_string": f"+proj=laea +lat_0=90 +lon_0=-90 +R=6371000 +units={units}"}),
    }
    xr.Dataset(fields, {name: (name, x, {"units": "km"}) for name in "xy"}).to_netcdf(tmp_path / "map.nc")
    along_x = 2 * 6371 * np.sin(np.radians(90 - GRID.latitude) / 2) * np.cos(np.radians(GRID.longitude))
    found = msys.SeaIce(GRID, concentration_file=tmp_path / "map.nc").concentration
    np.testing.assert_allclose(found, 0.5 + along_x / 4000, atol=2e-6)


def test_a_pole_hole_is_no_island(tmp_path):
    latitude, longitude = np.arange(90, 69, -1.0), np.arange(0, 360, 10.0)
    values = np.full((latitude.size, longitude.size), 0.9)
    values[(latitude > 86) | (latitude < 75)] = np.nan
    values[latitude == 80] = 2.0
    flags = {"flag_values": [2.0], "flag_meanings": "no_retrieval"}
    fields = {"siconc": (("lat", "lon"), values, flags)}
    xr.Dataset(fields, {"lat": latitude, "lon": longitude}).to_netcdf(path := tmp_path / "map.nc")
    grid = msys.Grid(nx1=1, nx2=35, dx=55600.0, latitude=81.0)
    found = msys.SeaIce(grid, concentration_file=path).concentration
    assert np.isnan(found[grid.latitude < 74.2]).all()
    np.testing.assert_allclose(found[grid.latitude > 74.8], 0.9)


@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
def test_a_geographic_map_in_percent_is_read_across_its_seam(order, tmp_path):
    latitude, longitude = np.arange(90, 69, -1.0), np.arange(0, 360, 1.0)
    values = 5 * (latitude[:, None] - 72).clip(0) + 5 * np.sin(np.radians(longitude))
    fields = {"siconc": (("lat", "lon"), values.clip(0), {"units": "%"})}
    xr.Dataset(fields, {"lat": latitude, "lon": longitude}).transpose(*order).to_netcdf(tmp_path / "map.nc")
    expected = 0.05 * (GRID.latitude - 72 + np.sin(np.radians(GRID.longitude)))
    found = msys.SeaIce(GRID, concentration_file=tmp_path / "map.nc").concentration
    np.testing.assert_allclose(found, expected, atol=2e-6)


@pytest.mark.parametrize(
    ("latitude", "longitude", "low", "high"),
    [(90, 0, 0.9, 1), (79, -8, 0.8, 1), (76, 8, 0, 0), (78.8, 16.5, np.nan, np.nan), (60, -85, 0.8, 1)],
)
def test_the_real_map_of_new_years_eve(reference_data, latitude, longitude, low, high):
    """The pole, the East Greenland Current, the West Spitsbergen Current, Spitsbergen and Hudson Bay"""
    path = reference_data / "sea_ice" / "seaice_conc_daily_nh_20211231_f17_v04r00.nc"
    grid = msys.Grid(nx1=21, nx2=21, dx=20000.0, latitude=latitude, longitude=longitude)
    centre = msys.SeaIce(grid, concentration_file=path).concentration[10, 10]
    assert np.isnan(centre) if np.isnan(low) else low <= centre <= high
