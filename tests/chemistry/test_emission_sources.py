import warnings
from datetime import datetime

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys
from msys.io._emission_units import emission_unit

WIDTH = 1000.0


def still(start=datetime(2020, 6, 22, 4), cover=None, **cells):
    """Air that neither moves nor mixes, so that all stays where it was put. The start is a Monday."""
    grid = msys.Grid(**({"nx1": 10, "nx2": 10, "nx3": 5, "dx": WIDTH / 10, "dz": 20.0} | cells))
    return msys.Atmosphere(grid, closure="none", spin_up=False, start=start, cover=cover)


def emitted(air, seconds, steps=2, name="tracer", **keys):
    """Kilograms in each cell."""
    chemistry = msys.Chemistry(air, tracers=name, **keys)
    for _ in range(steps):
        air._model._time += seconds / steps
        chemistry.step(seconds / steps)
    grid = air.grid
    cells = chemistry.tracers[name] * air.rho0 * np.einsum("k,j,i->kji", grid.dz, grid.dy, grid.dx)
    assert cells.sum() == pytest.approx(chemistry.budget(name).emitted, rel=1e-12)
    return cells


places = st.floats(-400, 400)


@settings(max_examples=10)
@given(
    places,
    places,
    st.floats(10, 400),
    st.floats(0, 6.3),
    st.floats(0, 90),
    st.floats(0, 50),
    st.floats(0, 50),
)
def test_a_line_emits_its_rate_times_its_length(x, y, length, angle, width, height, depth):
    x, y = x / 10 + np.array([0, length * np.cos(angle)]), y / 10 + np.array([0, length * np.sin(angle)])
    keys = {"line_x": x, "line_y": y, "line_width": width, "line_height": height, "line_depth": depth}
    cells = emitted(still(), 10.0, line_species="tracer", line_rate=2.0, **keys)
    assert cells.sum() == pytest.approx(20 * length)
    assert cells.min() >= 0


def test_a_line_on_a_face_goes_to_both_sides_and_ends_with_the_domain():
    keys = {"line_x": [0, 0], "line_y": [-50, 9000], "line_height": 15, "line_depth": 20}
    expected = np.zeros((5, 10, 10))
    expected[:2, 4:, 4:6] = np.einsum("k,j->kj", [0.25, 0.75], [50, *5 * [100]])[..., None] / 2
    np.testing.assert_allclose(emitted(still(), 1.0, line_species="tracer", line_rate=1, **keys), expected)


def test_areas_cover_parts_of_cells_in_metres_and_in_degrees():
    keys = {"area_species": "tracer", "area_rate": 1.0, "area_start": 2, "area_end": 5}
    cells = emitted(still(), 10.0, area_x=[-50, 100], area_y=[0, 25], **keys)
    np.testing.assert_allclose(cells[0, 5, 3:7], [0, 3 * 50 * 25, 3 * 100 * 25, 0])
    quarter = emitted(still(), 10.0, area_longitude=[10, 11], area_latitude=[53.5, 54], **keys)
    assert quarter[0, 5:, 5:].sum() == pytest.approx(3 * WIDTH**2 / 4, rel=1e-3)


def test_degrees_find_their_place_on_a_turned_grid():
    air = still(rotation=30.0)
    place = {"source_longitude": air.grid.longitude[7, 2], "source_latitude": air.grid.latitude[7, 2]}
    assert emitted(air, 1.0, source_rate=1, **place)[0, 7, 2] == pytest.approx(1)


@pytest.mark.parametrize(("zone", "hours"), [("UTC", 0.5), ("solar", 1), ("Europe/Berlin", 0)])
@pytest.mark.parametrize("steps", [1, 7])
def test_time_factors_follow_local_time_whatever_the_step(zone, hours, steps):
    rush_hour = np.arange(24) == 5
    keys = {"source_sector": "own", "hourly_factors": rush_hour * 1.0, "time_zone": zone}
    assert emitted(still(), 5400.0, steps, source_rate=1, **keys).sum() == pytest.approx(24 * 3600 * hours)


def test_nox_is_weighed_as_no2_and_voc_is_split_by_mass():
    air = still()
    keys = {"voc_species": ["CH4", "CO"], "voc_fractions": [0.25, 0.5], "source_rate": [0.046005, 1.0]}
    chemistry = msys.Chemistry(
        air, inert_species=["NO", "NO2", "CH4", "CO"], source_tracer=["NOx", "VOC"], **keys
    )
    chemistry.step(air.step(1.0))
    assert [chemistry.budget(name).emitted for name in ("NO", "NO2")] == pytest.approx([0.95, 0.05])
    assert [chemistry.mass(name) for name in ("CH4", "CO")] == pytest.approx([0.25, 0.5])


def test_a_ship_leaves_its_exhaust_along_its_route():
    ship = {
        "ship_type": "container",
        "ship_tonnage": 50000,
        "ship_engine": "slow speed diesel",
        "ship_speed": 10,
    }
    route = {"route_x": [-700, 50, 50], "route_y": [-50, -50, 800]}
    # (8.0552 + 0.00235 x 50,000) x 0.8 = 100.44 t of fuel a day, and 87 g of NOx a kilogram
    rate = 100.44416 / 86.4 * 0.087
    cells = emitted(still(), 90.0, 4, "NOx", **ship, **route)
    np.testing.assert_allclose(cells[1, 4, :7] / rate, [10, 10, 10, 10, 10, 10, 0])
    np.testing.assert_allclose(cells[1, 5:7, 5] / rate, [10, 0], atol=1e-12)
    # A ship every 20 s keeps 1100 m / (200 m) of them in the domain.
    lane = emitted(still(), 40.0, 3, "NOx", ship_start=-1000, ship_repeat=20, **ship, **route)
    assert lane.sum() == pytest.approx(5.5 * 40 * rate)
    berth = {"route_x": 0, "route_y": 0, "ship_mode": "hotel", "ship_sulphur": 0.001}
    assert emitted(still(), 864.0, 2, "SO2", **ship, **berth).sum() == pytest.approx(125.5552 * 1.2 * 0.002)


def test_an_aircraft_emits_the_icao_cycle():
    keys = {"aircraft_engine": "CFM56-7B26", "runway_x": [0, 3000], "runway_y": [100, 100]}
    cells = emitted(still(dx=4000.0, dz=250.0), 2000.0, 5, "NOx", **keys)
    modes = np.array([240 * 0.338 * 10.8, 1560 * 0.113 * 4.7, 42 * 1.221 * 28.8, 132 * 0.999 * 22.5]) * 2e-3
    assert cells.sum() == pytest.approx(modes.sum())
    assert cells[:, 5, :5].sum() == pytest.approx(modes[0])
    assert cells[3].sum() == pytest.approx((modes[0] + modes[3]) * 165 / 912)
    assert not cells[4].any()


def test_a_forest_emits_what_atmodata_says():
    air = still(datetime(2020, 6, 21, 11), {"mixed_forest": 0.5, "grassland": 0.5})
    air.step(1e-3)
    surface = air._meteorology.surface_weather()
    cells = emitted(air, 1.0, name="isoprene", biogenic=True)
    # The sun stands 30.3 degrees from the zenith, and three quarters of its light arrive.
    light = sum(msys.atmodata.visible_light(0.75 * 1367 * np.cos(np.radians(30.3)), 30.3))
    expected = msys.atmodata.biogenic_emissions({15: 0.5, 7: 0.5}, surface.temperature, light).isoprene
    np.testing.assert_allclose(cells[0] / 100**2, expected, rtol=2e-3)


def inventory(path, values, units="kg m-2 s-1", days=None, order=("time", "lat", "lon")):
    """Four cells of a degree, from north to south, that meet at the domain's centre."""
    values = np.broadcast_to(values, (len(days or [0]), 2, 2))
    with netCDF4.Dataset(path, "w") as file:
        for name, axis in {"time": days or [0], "lat": [54, 53], "lon": [9.5, 10.5]}.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name)[:] = axis
        file["time"].units = "days since 2020-01-01"
        field = file.createVariable("flux", "f8", order)
        field[:] = values.transpose([("time", "lat", "lon").index(dim) for dim in order])
        field.setncatts({"units": units} if units else {})
    return {"inventory_file": path, "inventory_species": "CH4"}


def test_an_inventory_keeps_its_flux_place_and_units(tmp_path):
    keys = inventory(tmp_path / "a.nc", [[1, 2], [3, 4]], "mol/km2/h", order=("lon", "time", "lat"))
    cells = emitted(still(), 3600.0, name="CH4", **keys)[0] / 0.016043 * 100
    np.testing.assert_allclose(cells[::9, ::9], [[3, 4], [1, 2]])
    # 6370 km squared x 1 degree x (sin 54.5 - sin 53.5) = 7265.3 km2
    keys = inventory(tmp_path / "b.nc", 7265.3, None) | {"inventory_units": "t/day"}
    assert emitted(still(), 86400.0, name="CH4", **keys)[0, 9, 9] == pytest.approx(10, rel=6e-3)


def test_monthly_records_change_with_the_month_and_a_sector_lifts_them(tmp_path):
    keys = inventory(tmp_path / "a.nc", np.array([1.0, 3.0])[:, None, None], days=[15, 45])
    start = datetime(2020, 1, 31, 23)
    assert emitted(still(start), 10800.0, 1, "CH4", **keys).sum() == pytest.approx(7 * 3600 * WIDTH**2)
    lifted = emitted(still(start, dz=200.0), 1.0, 1, "CH4", inventory_sector="A", **keys).sum(axis=(1, 2))
    shares = msys.atmodata.vertical_distribution(200.0 * np.arange(6), "A")
    np.testing.assert_allclose(lifted / lifted.sum(), shares)
    with pytest.raises(msys.InputError, match="covers 2020-01-01 00:00:00 to 2020-03-01"):
        msys.Chemistry(still(), tracers="CH4", **keys)


@pytest.mark.parametrize(("days", "factor"), [([0, 1], 12), ([0, 7], 12 * 7)])
def test_a_sector_adds_only_the_cycles_that_the_records_lack(tmp_path, days, factor):
    keys = inventory(tmp_path / "a.nc", 1.0, days=days) | {"inventory_sector": "own", "time_zone": "UTC"}
    # Two hours a day on Wednesdays, of which 2020 has 53
    keys |= {"hourly_factors": [1, 1] + [0] * 22, "weekday_factors": [0, 0, 1, 0, 0, 0, 0]}
    keys |= {"monthly_factors": [2] + [1] * 11}
    total = emitted(still(datetime(2020, 1, 1)), 1.0, 1, "CH4", **keys).sum()
    assert total == pytest.approx(factor * WIDTH**2, rel=0.015)


def test_exhaust_finds_its_substances_in_any_case():
    berth = {"ship_tonnage": 5000, "ship_mode": "hotel", "route_x": 0, "route_y": 0}
    air = still()
    chemistry = msys.Chemistry(air, tracers=["CO", "so2"], inert_species=["no", "no2"], **berth)
    chemistry.step(air.step(1.0))
    per_co = [chemistry.mass(name) / chemistry.mass("CO") for name in ("so2", "no2")]
    assert per_co == pytest.approx([10 / 99, 0.05 * 23 / 99])


@pytest.mark.parametrize(
    ("values", "units", "keys", "message"),
    [
        (1, None, {}, "no units"),
        (1, "tonnes", {}, "no rate of emission"),
        (1, "kg m-2 s-1", {"inventory_units": "g/m2/s"}, "not 'g/m2/s'"),
        (-999, "kg m-2 s-1", {}, "negative"),
        (np.nan, "kg m-2 s-1", {}, "only missing"),
        (1, "kg m-2 s-1", {"inventory_variable": "co"}, "choose from flux"),
    ],
)
def test_an_inventory_is_never_guessed_at(tmp_path, values, units, keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Chemistry(still(), tracers="CH4", **inventory(tmp_path / "a.nc", values, units), **keys)


def test_units():
    for text in ("kg m-2 s-1", "kg/m2/s", "kg/(m^2 s)", "kg m**-2 s**-1", "kg.m-2.s-1", "Gg km⁻² sec⁻¹"):
        assert emission_unit(text) == (pytest.approx(1), False, True)
    assert emission_unit("mg/year").factor == pytest.approx(1e-9 * emission_unit("Mg/year").factor)
    for text in ("", "kg", "kg m-2", "kg N m-2 s-1", "kg m-3 s-1", "tons/year", "kg/m2/month", "1e-9 kg/s"):
        assert emission_unit(text) is None


@pytest.mark.parametrize(
    ("name", "field", "grams"),
    [
        ("edgar_v5_ch4-anthro_EUROPE_2012.nc", "flux", 16.043),
        ("v6.0_CH4_2015_TOTALS.5.3x5.1.nc", "emi_ch4", 1000),
    ],
)
def test_edgar_files_work_as_they_are(reference_data, name, field, grams):
    with netCDF4.Dataset(path := reference_data / "emissions" / name) as file:
        j, i = abs(file["lat"][:] - 52).argmin(), abs(file["lon"][:] - 5).argmin()
        place = {"latitude": float(file["lat"][j]), "longitude": float(file["lon"][i])}
        flux = float(file[field][j, i].sum()) * grams / 1000
    cells = emitted(still(**place), 1.0, name="CH4", inventory_file=path, inventory_species="CH4")
    assert cells.sum() == pytest.approx(flux * WIDTH**2) and flux > 0


LINE = {"line_species": "tracer", "line_rate": 1, "line_x": [0, 100], "line_y": [0, 0]}
SHIP = {"tracers": "SO2", "ship_tonnage": 1e4, "route_x": [0, 100], "route_y": [0, 0]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (LINE | {"line_x": [600, 700]}, "line 1 lies outside the domain"),
        (LINE | {"line_x": [0, 0]}, "has no length"),
        (LINE | {"line_x": [0, 1, 2]}, "two for each"),
        (LINE | {"line_sector": "traffic"}, "is no sector"),
        (LINE | {"line_sector": "F", "time_zone": "Mars"}, "time_zone"),
        (LINE | {"time_zone": "UTC"}, "has no effect"),
        (LINE | {"line_species": "X", "inert_species": "X"}, "needs the molar mass"),
        (LINE | {"line_species": "VOC"}, "cannot be split"),
        ({"area_rate": 1}, "area_species: is missing"),
        (SHIP | {"ship_type": "containr"}, "did you mean 'container'"),
        (SHIP | {"tracers": "smoke"}, "would emit nothing"),
        (SHIP | {"ship_route": 2}, "give 1 to 1"),
        ({"biogenic": True}, "would emit nothing"),
        ({"mechanism": "nox", "background_species": "o3", "background_ppb": 1}, "did you mean 'O3'"),
        ({"mechanism": "nox", "tracers": "NO"}, "is a species already"),
        ({"inert_species": "CO", "tracers": "CO_concentration"}, "names another field"),
    ],
)
def test_bad_sources(keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Chemistry(still(), **keys)


@pytest.mark.parametrize(
    ("ends", "degrees"),
    [
        ((165, 210), {0: 30, 11: 15}),
        ((-150, 165), {0: 30, 11: 15}),
        ((345, 15), {5: 15, 6: 15}),
        ((-180, 180), dict.fromkeys(range(12), 30)),
    ],
)
def test_a_line_takes_the_shorter_way_round_the_earth(ends, degrees):
    air = msys.StoredMeteorology("idealized", resolution=(30, 60), sigma=(1, 0.9, 0), mixing=False)
    keys = {"line_species": "tracer", "line_rate": 1.0, "line_longitude": ends, "line_latitude": (0, 0)}
    chemistry = msys.Chemistry(air, **keys)
    msys.Simulation(air, chemistry, duration=1e-3).run()
    kilograms = (chemistry.tracers["tracer"] * air._meteorology.air_mass()).sum(axis=(0, 1))
    expected = [1e-3 * 111177.5 * degrees.get(column, 0) for column in range(12)]
    np.testing.assert_allclose(kilograms, expected, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize(("axis", "number", "place"), [("x", 1, -450), ("y", 2, 450)])
def test_a_tracers_source_warns_where_the_inflow_would_copy_it(axis, number, place):
    air, keys = still(), {"source_rate": 1, f"source_{axis}": place}
    with pytest.warns(msys.InputWarning, match=f"source_{axis}: source 1 .* open side.*nphi{number}_tracer"):
        msys.Chemistry(air, **keys)
    with warnings.catch_warnings(action="error"):
        msys.Chemistry(air, **keys | {f"source_{axis}": 0.8 * place})
        msys.Chemistry(air, inert_species="CO", **keys)
        for cure in ({f"nphi{number}_tracer": 15}, {f"nuvwx{number}": 0}):
            msys.Chemistry(msys.Atmosphere(air.grid, msys.Boundary(**cure), closure="none"), **keys)
        msys.Chemistry(still(nx1=1, nx2=1), source_rate=1)
