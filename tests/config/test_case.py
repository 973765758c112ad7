from datetime import datetime

import f90nml
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msys import Grid, InputError
from msys.config._case import Case, description, keywords_from, parse_override, shipped_cases
from msys.config._group import all_groups


def overridden(text, *settings):
    return Case(text, dict(map(parse_override, settings)))


def test_all_faults_come_together_in_the_order_of_the_file():
    text = "&grid\n nx1=0\n ug=3\n terain_shape='valley'\n nx3=4, dz=1.,1.\n/\n"
    text += "&atmospere\n vg=fast\n/\n&zzz a=1 /"
    with pytest.raises(InputError) as caught:
        Case(text, {"grid.top": "high"})
    expected = [
        ("namelist:2", "grid.nx1", "give 1 to 100000"),
        ("namelist:3", "grid.ug", "belongs to &atmosphere"),
        ("namelist:4", "grid.terain_shape", "did you mean terrain_shape?"),
        ("namelist:5", "grid.dz", "has 2 values, but nx3 is 4"),
        ("namelist:7", "&atmospere", "did you mean &atmosphere?"),
        ("namelist:8", "atmosphere.vg", "no finite number"),
        ("namelist:10", "&zzz", "choose from &run, &grid"),
        ("override", "grid.top", "no finite number"),
    ]
    for fault, (place, key, words) in zip(caught.value.faults, expected, strict=True):
        assert (fault.place, fault.key) == (place, key)
        assert words in str(fault)


@pytest.mark.parametrize("slip", ["nx1=two", "nx11=2"])
def test_one_slip_is_one_fault(slip):
    with pytest.raises(InputError) as caught:
        Case(f"&grid {slip} dx=5.,6. /")
    assert len(caught.value.faults) == 1


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "dem.tif").touch()
    with pytest.raises(InputError, match=r"does not exist; did you mean dem\.tif"):
        Case("&grid terrain_file='DEM.tiff' /", path=tmp_path / "a.nml")


@pytest.mark.parametrize(
    ("text", "pair"), [("nuvwx3(2)=23", (None, 23)), ("nuvwx3=,23", (None, 23)), ("nuvwx3=3", (3, None))]
)
def test_an_element_of_a_pair_leaves_the_other(text, pair):
    case = Case(f"&boundary {text} /")
    assert case.group("boundary").nuvwx3 == pair
    assert Case(case.resolved_text()).group("boundary").nuvwx3 == pair


def test_overrides_replace_keys_or_elements():
    text = "&grid nx1=3 dx=3*10. nx2=2 dy=4.,5. top=9000. rotation=wrong /"
    settings = (
        "grid.dx(2)=11",
        "GRID.dy = 7",
        "grid.top=default",
        "grid.rotation=1.d1",
        "grid.terrain_shape=Valley",
    )
    case = overridden(text, *settings)
    assert case.keywords("grid") == {
        "nx1": 3,
        "dx": (10.0, 11.0, 10.0),
        "nx2": 2,
        "dy": (7.0,),
        "rotation": 10.0,
        "terrain_shape": "valley",
    }
    assert not case.has("atmosphere")
    assert overridden(text, *settings, "atmosphere.ug=1").has("atmosphere")


def test_overrides_from_python():
    case = Case("&grid nx1=2 dx=1.,1. top=900. /", {"grid.dx(2)": 1.25, "grid.top": None, "grid.nx3": 7})
    assert case.keywords("grid") == {"nx1": 2, "dx": (1.0, 1.25), "nx3": 7}


@pytest.mark.parametrize("spelling", ["my dem, v2!.tif", "'my dem, v2!.tif'"])
def test_an_overriding_path_starts_at_the_working_directory(tmp_path, monkeypatch, spelling):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my dem, v2!.tif").touch()
    case = Case("&grid /", {"grid.terrain_file": spelling}, tmp_path / "elsewhere/a.nml")
    assert case.group("grid").terrain_file == tmp_path / "my dem, v2!.tif"


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("grid.nx1", "has no value"),
        ("grid.nx1=", "has no value"),
        ("nx1=3", "write grid.nx1"),
        ("gird.nx1=3", "did you mean &grid"),
        ("grid.nx1=3,nx2=4", "one key at a time"),
        ("grid.nx1=3 / 4", "one key at a time"),
        ("atmosphere.ug=1,5", "decimal comma"),
        ("=3", "names no key"),
    ],
)
def test_bad_overrides(setting, cause):
    with pytest.raises(InputError, match=cause):
        overridden("&grid /", setting)


@given(
    widths=st.lists(st.sampled_from([0.1, 1 / 3]) | st.floats(1e-9, 1e20), min_size=1, max_size=40),
    name=st.text(" '\"\\/!&=,*a\u00fc\u2019", min_size=1).map(str.strip).filter(bool),
    start=st.datetimes(datetime(1950, 1, 1), datetime(2100, 1, 1)),
)
def test_the_resolved_text_reads_back_equal(tmp_path_factory, widths, name, start):
    (terrain := tmp_path_factory.getbasetemp() / "it's.tif").touch()
    keys = {
        "nx1": len(widths),
        "dx": widths,
        "terrain_file": terrain,
        "terrain_crs": "'" + name.replace("'", "''") + "'",
    }
    case = Case("&grid /", {f"grid.{key}": value for key, value in keys.items()} | {"run.start": start})
    again = Case(case.resolved_text())
    assert all(again.group(group) == case.group(group) for group in all_groups())
    assert (again.group("grid").dx, again.group("grid").terrain_crs) == (tuple(widths), name)
    assert again.group("run").start == start


def test_f90nml_reads_the_resolved_text():
    read = f90nml.reads(Case("&grid nx1=4 dx=3*0.1,0.125 /").resolved_text())
    assert read["grid"]["dx"] == [0.1, 0.1, 0.1, 0.125]
    assert read["grid"]["terrain_shape"] == "flat"
    assert read["atmosphere"]["coriolis"] is True


def test_a_later_fault_gets_its_line():
    case = Case("&grid\n nx3=10, dz=100.\n top=5. /")
    with pytest.raises(InputError, match=r"^namelist:3: grid\.top"), case.located():
        Grid(**case.keywords("grid"))


def test_shipped_cases_load_and_describe_themselves():
    assert "demo" in shipped_cases()
    for name, path in shipped_cases().items():
        assert Case.load(name).name == name
        assert description(path)


def test_a_file_comes_before_a_shipped_case_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo").mkdir()
    (tmp_path / "demo.nml").write_text("&grid nx1=7 /")
    assert keywords_from("demo.nml", None, "grid") == {"nx1": 7}
    assert Case.load("demo").path == shipped_cases()["demo"]
    with pytest.raises(InputError, match="neither a file nor a shipped case; did you mean demo"):
        Case.load("dmeo")
