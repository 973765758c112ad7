"""Analyses, sources and maps of the ground: what is read, and what is refused."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from isentropic_cases import DAY, HEIGHTS, PLAIN, RADIUS, calm, imbalance

import msys

SMALL = {"nx1": 9, "nx2": 9, "spacing": 1.2e6}
SULPHUR_SHARE, YEAR = 32.06 / 64.06, 365 * DAY
LAT, LON = np.arange(90.0, -1, -10), np.arange(0.0, 360, 10)


def analyses():
    """Two days of a wind that crosses the pole along the meridian of Greenwich."""
    coords = {"time": np.array(["2001-03-04", "2001-03-05"], "M8[ns]"), "level": [1000, 850, 700, 500, 300]}
    data = xr.Dataset(coords=coords | {"lat": LAT, "lon": LON})
    level = {"dims": "level", "coords": {"level": data.level}}
    fields = {
        "z": (xr.DataArray(HEIGHTS, **level) * (1 + 0.1 * np.cos(np.radians(data.lat))), "m"),
        "t": (xr.DataArray([280.0, 272, 262, 246, 228], **level), "K"),
        "u": (-10 * np.sin(np.radians(data.lon)), "m/s"),
        "v": (-10 * np.cos(np.radians(data.lon)), "m/s"),
        "r": (xr.DataArray(70.0), "%"),
    }
    for name, (values, units) in fields.items():
        data[name] = values.broadcast_like(data).transpose("time", "level", "lat", "lon").copy()
        data[name].attrs["units"] = units
    return data


def saved(data, folder, name="data.nc"):
    data.to_netcdf(folder / name)
    return folder / name


def test_one_key_switches_to_analyses(tmp_path):
    keys = {f"isentropic.{name}": value for name, value in SMALL.items()}
    keys |= {"isentropic.analysis_files": saved(analyses(), tmp_path), "isentropic.central_longitude": 0.0}
    simulation = msys.Simulation.from_namelist("arctic_sulphur", keys)
    weather = simulation.model.meteorology()
    for name, expected in (("u", 0), ("v", -10), ("relative_humidity", 0.7)):
        np.testing.assert_allclose(weather[name], expected, atol=1e-9)
    simulation.run()
    assert str(simulation.model.start) == "2001-03-04 00:00:00" and simulation.time == 2 * DAY
    for key, value, message in (
        ("duration", 3 * DAY, "last for 172800 s"),
        ("start", "2001-03-01", "run from"),
    ):
        with pytest.raises(msys.InputError, match=message):
            msys.Simulation.from_namelist("arctic_sulphur", keys | {f"run.{key}": value})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop_sel(level=700), "height at 700 hPa"),
        (lambda d: d.drop_vars("v"), "have no v .* analysis_names"),
        (lambda d: d.drop_vars("r"), "no humidity"),
        (lambda d: d.sel(lat=slice(90, 50)), "50.00 to 90.00 N, and the grid needs all longitudes from 30 N"),
        (lambda d: d.sel(lon=slice(0, 180)), "0.00 to 180.00 E"),
        (lambda d: d.assign(r=d.r.where(d.level != 300)), "relative_humidity at 300 hPa"),
        (lambda d: d.assign(u=d.u.where(d.level != 1000)), "u at 1000 hPa"),
        (
            lambda d: d.assign(z=d.z.where((d.level != 700) | (d.lat != 60))),
            r"height at 700 hPa, as at \(\d+, 60",
        ),
    ],
)
def test_incomplete_analyses_are_refused(tmp_path, spoil, message):
    with pytest.raises(msys.InputError, match=f"isentropic.analysis_files: .*{message}"):
        msys.Isentropic(analysis_files=saved(spoil(analyses()), tmp_path), **SMALL)


def test_real_analyses_run_as_they_are(reference_data):
    path = reference_data / "analyses_global" / "grads_model_198701.nc"
    model = msys.Isentropic(analysis_files=path, nx1=15, nx2=13, spacing=9e5)
    model.step(DAY)
    assert imbalance(model) < 1e-10 and model._sulphur.burden.min() >= 0


def emission(**keys):
    """The model, and kg/s on (part, j, i)."""
    model = msys.Isentropic(weather=calm, **PLAIN | SMALL | keys)
    return model, model._sulphur.sources.at(0.0) * model.cell_area


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("name,longitude,latitude,SO2 [kt/yr],region\nA,10,50,2.5,Central Europe\nB,-80,40,5,\n", {}),
        ("A title\n\nLat;Lon;Region;SO₂ (t/a)\n50;10;Central Europe;2500,0\n40;280;;5000\n", {}),
        (
            "lon,lat,emission,region\n10,50,2.5,Central Europe\n-80,40,5,other\n",
            {"sources_units": "Gg SO2/yr"},
        ),
    ],
)
def test_a_list_of_sources(tmp_path, text, keys):
    (tmp_path / "list.csv").write_text(text, encoding="utf-8-sig")
    model, rates = emission(sources_file=tmp_path / "list.csv", emission_scale=2, **keys)
    assert model._sulphur.sources.regions == ["Central_Europe", "other"]
    np.testing.assert_allclose(rates.sum(axis=(1, 2)), np.array([15e6, 5e6, 10e6]) * SULPHUR_SHARE / YEAR)
    place = rates[1] > 0
    assert abs(model.longitude[place] - 10) < 10 and abs(model.latitude[place] - 50) < 8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,SO2\n1,50,3", "1: .*states no units"),
        ("lon,lat,emission [kt/yr]\n1,50,3", "SO2 or of sulphur"),
        ("lon,lat,SO2 [kt S/yr]\n1,50,3", "contradict"),
        ("lon,lat,SO2 [kt]\n1,50,3", "no mass per time"),
        ("lon,lat,S [kg/s]\n1,95,3", "2: .*latitude"),
        ("lon,lat,S [kg/s]\n1,50,3,5", "more values"),
        ("lon,lat,S [kg/s]\n1,50,-3", "emission"),
        ("lon;lat;S [kg/s]\n1,5;50;2,5\n1;50;1.350", "3: .*may mark thousands"),
        ("name,lon,lat,S [kg/s]\nA,1,40,3\nB,1,41,2\nTotal,2,81,5", "4: .*is a total"),
        ("lon (°W),lat,S [kg/s]\n80,50,3", "degrees east"),
        ("lon,lat,S [kg/s],year\n1,50,3,1980\n1,50,2,1990", "3: .*year '1990' after '1980'"),
        ("lon,lat,S [kg/s],region\n1,50,3,SÃ¼d", "garbled"),
        ("lon,lat,S [kg/s],region\n1,50,3,ÃŽle", "garbled"),
        ("lon,lat,S [kg/s],region\n1,50,3,S\ufffdd", "garbled"),
        ("lon,lat,S [kg/s],region\n1,50,3,Урал 1", "Latin letters"),
        ("lon,lat,S [kg/s],region\n1,50,3,Pará\n1,50,3,Para", "both written Para"),
    ],
)
def test_a_doubtful_list_is_refused(tmp_path, text, message):
    (tmp_path / "list.csv").write_text(text, encoding="utf-8")
    with pytest.raises(msys.InputError, match=message):
        emission(sources_file=tmp_path / "list.csv")


def test_regions_keep_their_letters(tmp_path):
    path = tmp_path / "list.csv"
    text = "lon (°E),lat [degrees_north],S [kg/s],region\n1,50,3,Østfold\n1,50,3,SÃO JOÃO\n1,50,3,Gießen\n"
    path.write_text(text + "1,50,3,Łódź", encoding="utf-8")
    assert emission(sources_file=path)[0]._sulphur.sources.regions == [
        "Ostfold",
        "SAO_JOAO",
        "Giessen",
        "Lodz",
    ]
    path.write_text(text, encoding="cp1252")
    with pytest.warns(msys.InputWarning, match="not UTF-8, so the region 'Østfold'"):
        emission(sources_file=path)
    with pytest.raises(msys.InputError, match=r"sources: .*Latin letters"):
        emission(sources={"Урал": [(60, 55, 1.0)]})


def test_air_that_is_saturated_over_ice_is_overcast(tmp_path):
    """At 228 K, saturation over ice is 0.65 of that over water (Murphy and Koop 2005)."""
    for over, percent in (("mixed", 100), ("water", 66)):
        data = analyses()
        data.r.values[:] = percent
        keys = {"analysis_files": saved(data, tmp_path, f"{over}.nc"), "analysis_humidity_over": over}
        cover = msys.Isentropic(meteorology_only=True, **keys, **SMALL).meteorology()["cloud_cover"]
        assert cover[4].min() > 0.95 and cover[1].max() == pytest.approx(float(over == "mixed"))


def test_sources_beyond_the_grid_are_reported():
    with pytest.warns(msys.InputWarning, match="1 of 2 sources lie outside"):
        _, rates = emission(sources={"a": [(0, -90, 1.0), (0, 70, 2.0)]})
    assert rates.sum() == pytest.approx(2)


def inventory(units):
    """Everything north of 60 N emits, the pole too: 1 in January, and 3 in February."""
    coords = {"time": np.array(["1987-01-15", "1987-02-15"], "M8[ns]"), "lat": LAT[:-1] - 5, "lon": LON + 5}
    values = np.multiply.outer([1e-12, 3e-12], np.outer(coords["lat"] > 60, LON >= 0))
    return xr.Dataset({"emi": (("time", "lat", "lon"), values, {"units": units})}, coords)


@pytest.mark.parametrize(
    ("units", "given", "factor"),
    [("kg m-2 s-1", None, SULPHUR_SHARE), ("mol/m2/s", None, 0.03206), ("", "kg S m-2 s-1", 1.0)],
)
def test_an_inventory_keeps_its_mass_and_follows_its_months(tmp_path, units, given, factor):
    box = {
        "region_names": "east",
        "region_west": 0,
        "region_east": 180,
        "region_south": 0,
        "region_north": 90,
    }
    keys = {
        "inventory_file": saved(inventory(units), tmp_path),
        "inventory_units": given,
        "start": "1987-01-31T23:30",
    }
    model, rates = emission(**keys, **box)
    total = 1e-12 * factor * 2 * np.pi * RADIUS**2 * (1 - np.sin(np.pi / 3))
    assert rates[0].sum() == pytest.approx(total, rel=1e-9)
    assert rates[1].sum() == pytest.approx(total / 2, rel=0.15)
    model.step(3600.0)
    assert model.budget()["emitted"] == pytest.approx(total * (1800 + 3 * 1800), rel=1e-9)
    with pytest.raises(msys.InputError, match="does not hold the whole run"):
        model.step(40 * DAY)


def test_snow_and_ice_slow_the_dry_deposition(tmp_path):
    def deposited(kind):
        maps = xr.Dataset(
            {"surface_type": (("lat", "lon"), np.full((10, 36), kind))}, {"lat": LAT, "lon": LON}
        )
        keys = {"ground_file": saved(maps, tmp_path, f"{kind}.nc"), "sources": {}, "nx1": 3, "nx2": 3}
        model = msys.Isentropic(weather=lambda *_: (HEIGHTS, 20.0, 0.0, 0.0), **PLAIN, **keys)
        model.set_concentration("SO2", 1e-9)
        flux = model.concentration("SO2", 1) * model.cell_area
        model.step(1.0)
        return model.budget()["SO2_dry_deposition"] / flux.sum()

    np.testing.assert_allclose([deposited(kind) for kind in (2, 3, 5)], [0.001, 0.001, 0.008], rtol=1e-3)
    with pytest.raises(msys.InputError, match="surface_type of 7"):
        deposited(7)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"surface_theta": (250, 260, 270)}, "the ground reaches"),
        ({"surface_theta": None}, "only spans"),
        ({"spacing": 1e7}, "stay north"),
        ({"weather": lambda *_: (HEIGHTS[::-1], 0, 0, 0)}, "heights that do not suit"),
        ({"weather": lambda *_: (HEIGHTS, 0, 0, 80)}, "humidity outside"),
        ({"meteorology_only": True}, "no effect"),
        ({"inventory_file": __file__, "inventory_variables": ("ships", "ships")}, "twice"),
    ],
)
def test_other_refusals(keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Isentropic(**{"weather": calm} | PLAIN | SMALL | keys)


def test_several_ranks_are_refused(monkeypatch):
    monkeypatch.setattr("msys.isentropic._isentropic.world", lambda: SimpleNamespace(size=2))
    with pytest.raises(msys.InputError, match="runs in one process"):
        msys.Isentropic()
