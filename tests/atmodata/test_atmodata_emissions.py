from datetime import datetime
from math import exp, sqrt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from msys import InputError
from msys import atmodata as ad

GLOBE = (np.linspace(0, 360, 25), np.linspace(90, -90, 13))


def total(field, edges):
    return float((field * ad.cell_areas(*edges)).sum())


def turned(angle, longitude, latitude, half_width, cells=7):
    x, y = np.meshgrid(*[np.linspace(-half_width, half_width, cells + 1)] * 2)
    x, y = x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle)
    return (longitude + x + 180) % 360 - 180, latitude + y


def test_cells_cover_the_sphere():
    edges = ad.cell_edges(np.linspace(0, 360, 13), np.linspace(-90, 90, 7))
    assert ad.cell_areas(*edges).sum() == approx(4 * np.pi * 6370e3**2, rel=1e-13)
    assert_allclose(ad.cell_edges([150, 170, -170], [0, 1]).longitude, [140, 160, 180, 200])


@given(st.floats(-400, 0), st.integers(1, 40), st.integers(1, 20))
def test_regridding_keeps_the_total_and_the_bounds(west, columns, rows):
    field = np.random.default_rng(columns).random((12, 24))
    target = (np.linspace(west, west + 360, columns + 1), np.linspace(-90, 90, rows + 1))
    plain = ad.emep_to_polair(field, *GLOBE, *target)
    assert field.min() - 1e-12 <= plain.min() <= plain.max() <= field.max() + 1e-12
    urban = np.random.default_rng(rows).random((rows, columns))
    weighted = ad.emep_to_polair(
        field, *GLOBE, *target, urban_fraction=urban, forest_fraction=(1 - urban) / 2
    )
    assert [total(plain, target), total(weighted, target)] == approx([total(field, GLOBE)] * 2, rel=1e-12)


@given(st.floats(0, 6.3), st.floats(-180, 180), st.floats(-50, 50), st.sampled_from([0.01, 1, 20]))
def test_regridding_to_and_from_a_turned_grid(angle, longitude, latitude, half_width):
    corners = turned(angle, longitude, latitude, half_width)
    assert_allclose(ad.emep_to_polair(np.ones((12, 24)), *GLOBE, *corners), 1, rtol=1e-9)
    field = np.random.default_rng(0).random((7, 7))
    assert total(ad.emep_to_polair(field, *corners, *GLOBE), GLOBE) == approx(
        total(field, corners), rel=1e-10
    )


def test_corners_give_what_edges_give():
    edges = (np.linspace(-20, 31, 6), np.linspace(33, 71, 5))
    by_corners = ad.grid_correspondences(*GLOBE, *np.meshgrid(*edges)).toarray()
    assert_allclose(by_corners, ad.grid_correspondences(*GLOBE, *edges).toarray(), rtol=1e-12)
    diamond = ad.grid_correspondences([0, 1, 2], [-30, 0, 30], [[1, 2], [0, 1]], [[-30, 0], [0, 30]])
    assert_allclose(diamond.toarray(), [ad.cell_areas([0, 1, 2], [-30, 0, 30]).ravel() / 2])


def test_towns_and_forests_emit_more():
    cover = {"urban_fraction": [[1, 0, 0, 0.5]], "forest_fraction": [[0, 1, 0, 0]]}
    found = ad.emep_to_polair([[5.1]], [0, 4], [50, 51], np.arange(5), [50, 51], **cover)
    assert_allclose(found, [[6.4, 4.8, 4.0, 5.2]])


def test_regridding_keeps_labels_and_confines_nan():
    field = xr.DataArray(
        [[[1.0]], [[np.nan]]], coords={"lon": [0.5, 1.5], "lat": [0.5], "time": [7]}, name="flux"
    )
    found = ad.emep_to_polair(field, [0, 1, 2], [0, 1], [-1, 0, 0.5, 1, 2], [0, 1])
    assert (found.dims, found.name, list(found.lon)) == (field.dims, "flux", [-0.5, 0.25, 0.75, 1.5])
    assert_allclose(found.squeeze(), [0, 1, 1, np.nan])
    with pytest.raises(InputError, match=r"emission: has .* cell_edges"):
        ad.emep_to_polair(np.ones((2, 2)), [0, 1], [0, 1], [0, 1], [0, 1])


def test_edgar_keeps_its_total(reference_data):
    flux = xr.load_dataset(reference_data / "emissions" / "edgar_v5_ch4-anthro_EUROPE_2012.nc").flux
    edges, target = ad.cell_edges(flux.lon, flux.lat), (np.arange(-99, 41, 0.7), np.arange(10, 80, 0.45))
    before = total(flux.values[..., 0], edges)
    assert before * 0.016043 * 366 * 86400 / 1e9 == approx(74, abs=1)
    assert total(ad.emep_to_polair(flux, *edges, *target).values[..., 0], target) == approx(before, rel=1e-10)


@pytest.mark.parametrize("year", [2023, 2024])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Sydney", "Asia/Kathmandu", -5])
@pytest.mark.parametrize("sector", "CFL")
def test_a_year_of_time_factors_keeps_the_total(year, zone, sector):
    times = np.arange(f"{year}", f"{year + 1}", 15, dtype="datetime64[m]")
    assert ad.time_factor(times, sector, time_zone=zone).mean() == approx(1, rel=1e-13)


def test_time_factors_follow_the_local_clock():
    # Monday 08:30 in January and in July, and Sunday 00:30 in September, in Berlin.
    times = ["2024-01-15T07:30", "2024-07-15T06:30", "2024-08-31T22:30"]
    expected = np.array([0.88 * 1.02 * 1.86, 1.01 * 1.02 * 1.86, 1.06 * 0.79 * 0.19])
    found = ad.time_factor(times, "road transport", time_zone="Europe/Berlin")
    assert found == approx(expected, rel=3e-3)
    assert found / found[0] == approx(expected / expected[0])
    local = datetime(2024, 7, 15, 8, 30, tzinfo=ZoneInfo("Europe/Berlin"))
    for time in (local, pd.DatetimeIndex([local]), "2024-07-15T08:30+02:00"):
        assert ad.time_factor(time, "F", time_zone="Europe/Berlin") == found[1]


def test_own_time_factors_and_missing_times():
    times = xr.DataArray(np.array(["2023-05-01T03", "2023-05-01T04", "NaT"], "datetime64[ns]"), dims="time")
    found = ad.time_factor(times, time_zone=xr.DataArray([0, 1], dims="x"), hourly=np.arange(24) == 4)
    assert_allclose(found.transpose("time", "x"), [[0, 24], [24, 0], [np.nan, np.nan]])


def test_vertical_distribution():
    assert ad.vertical_distribution([0, 10, 56, 150], "industry") == approx([0.03, 0.11, 0.86])
    assert ad.vertical_distribution([0, 46, 184, np.inf], 2) == approx([0.25, 0.75, 0])
    own = ad.vertical_distribution([0, 60, 500], source_heights=[50, 100], source_fractions=[1])
    assert own == approx([0.2, 0.8])


@given(
    st.lists(st.floats(1, 500), min_size=1, max_size=9), st.sampled_from([*ad.GNFR_SECTORS, *range(1, 12)])
)
def test_vertical_shares_add_up_to_one(depths, sector):
    shares = ad.vertical_distribution(np.cumsum([0, *depths]), sector)
    assert (shares >= 0).all()
    assert shares.sum() == approx(1, rel=1e-14)


def test_speciation_and_aggregation():
    shares = {"propane": 0.44, "butane": 0.29, "toluene": 0.23, "rest": 0.04}
    masses = {"propane": 0.044, "butane": 0.058, "toluene": 0.092, "rest": 0.1}
    groups = {"propane": "HC3", "butane": "HC3", "toluene": {"TOL": 0.8, "HC3": 0.2}, "rest": {}}
    assert ad.speciation_aggregation(2, shares, masses, groups) == approx({"HC3": 31, "TOL": 4})
    moles = ad.speciation_aggregation(xr.DataArray(1.0, attrs={"units": "kg m-2 s-1"}), shares, masses)[
        "butane"
    ]
    assert (moles.item(), moles.units) == (approx(5), "mol m-2 s-1")
    rates = {"propane": 1e-18, "HC3": 2e-18}
    weighted = ad.speciation_aggregation(
        1, {"propane": 0.44}, masses, groups, oh_rate_constant=rates, oh_exposure=1e17
    )
    assert weighted == approx({"HC3": 10 * (1 - exp(-0.1)) / (1 - exp(-0.2))})


def test_biogenic_rates_are_masses_of_the_compounds():
    rates = ad.biogenic_rates({"deciduous broadleaf forest": 0.5, 2: 0.25})
    carbon = np.array([2202, 197.5]) * 1e-9 / 3600
    assert_allclose(rates, [*carbon * 68.12 / 60.055, 2.285e-12 * 30.006 / 14.007], rtol=1e-4)


def test_biogenic_emissions_by_hand():
    classes = {
        "oak": ad.BiogenicClass(foliar_density=0.3, isoprene=2e-11, terpenes=1e-12, no=1e-13),
        "lawn": ad.BiogenicClass(no=2e-12, grassland=True),
    }
    light = 0.0027 * 1.066 * 1000 / sqrt(1 + 2.7**2)
    scale = 8.314 * 303 * 293.15
    warmth = exp(95000 * -9.85 / scale) / (1 + exp(230000 * -20.85 / scale))
    found = ad.biogenic_emissions({"oak": 0.5, "lawn": 0.5}, 293.15, 1000 / 4.6, classes=classes)
    soil = 1e-12 * 4.837 + 5e-14 * exp(0.071 * 20.4)
    assert_allclose(found, [3e-12 * light * warmth, 1.5e-13 * exp(-0.8865), soil], rtol=1e-4)
    night = ad.biogenic_emissions("oak", 260, 0, classes=classes, clip_soil_temperature=True)
    assert_allclose(night[::2], [0, 1e-13 * exp(0.071 * 15)])


EMEP = """# Format: ISO2;YEAR;SECTOR;POLLUTANT;LONGITUDE;LATITUDE;UNIT;EMISSION
DE;2020;N14 A_PublicPower;NOx;9.95;53.55;Mg;100
DK;2020;N14 A_PublicPower;NOx;9.95;53.55;Mg;20.5
DE;2020;N14 F_RoadTransport;NOx;-0.05;53.75;Gg;1e-2
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_read_emep(tmp_path, encoding):
    (tmp_path / "nox.txt").write_text(EMEP, encoding=encoding)
    inventory = ad.read_emep(tmp_path / "nox.txt")
    kilograms = (
        inventory.NOx * ad.cell_areas(inventory.longitude_edges, inventory.latitude_edges) * 366 * 86400
    )
    assert kilograms.sel(sector="A", longitude=9.95, latitude=53.55) == approx(120500)
    assert kilograms.sel(sector="F", longitude=-0.05, latitude=53.75) == approx(10000)
    assert kilograms.sum() == approx(130500)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20.5", "20,5", "nox.txt:3: EMISSION"),
        ("DK;2020", "DK;2019", "nox.txt:3: YEAR"),
        ("-0.05", "12", "nox.txt:4: LONGITUDE"),
        ("Gg", "GG", "nox.txt:4: UNIT"),
        ("LONGITUDE;LATITUDE", "i;j", "no column LONGITUDE"),
    ],
)
def test_bad_emep_files(tmp_path, old, new, message):
    (tmp_path / "nox.txt").write_text(EMEP.replace(old, new))
    with pytest.raises(InputError, match=message):
        ad.read_emep(tmp_path / "nox.txt")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ad.time_factor(3600, "A"), "time: is 3600"),
        (lambda: ad.time_factor("01/02/2024", "A"), "time"),
        (lambda: ad.time_factor("2024-01-01", "Z"), "sector"),
        (lambda: ad.time_factor("2024-01-01", time_zone="Hamburg"), "time_zone"),
        (lambda: ad.time_factor("2024-01-01", weekday=[1, 2]), "weekday"),
        (lambda: ad.vertical_distribution([10, 20], "A"), "does not start at 0"),
        (lambda: ad.speciation_aggregation(1, {"a": 1}, {"a": 44}), "molar_mass.*g/mol"),
        (lambda: ad.speciation_aggregation(1, {"a": 1}, {"a": 0.044}, {}), "aggregation: lacks 'a'"),
        (lambda: ad.cell_areas([0, 200, 400], [0, 1]), "longitude_edges: spans"),
        (lambda: ad.cell_areas([[0, 90], [270, 180]], [[80, 80], [80, 80]]), "around a pole"),
    ],
)
def test_bad_emission_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
