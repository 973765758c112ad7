import pytest

from msys import InputError
from msys.io._cover_table import CoverClass, read_cover_table

HEADER = "name,kind,season,z0,albedo,emissivity,thermal_inertia,moisture_availability,water_capacity\n"
TABLE = HEADER + "Grüne Wiese,,,0.02,0.2,0.95,1800,0.4,0.015\nlake,water,,1e-4,0.08,0.98,2500,1,100\n"
MEADOW = CoverClass("grüne_wiese", 0.02, 0.2, 0.95, 1800, 0.4, 0.015)


def read(tmp_path, content, season="summer"):
    path = tmp_path / "cover.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_cover_table(path, season)


def test_the_shipped_table_has_the_usgs_classes_in_both_seasons():
    summer, winter = (read_cover_table(None, season) for season in ("summer", "winter"))
    assert (
        [row.code for row in summer.values()]
        == [row.code for row in winter.values()]
        == [None, *range(1, 25)]
    )
    assert summer["cropland"] == CoverClass("cropland", 0.15, 0.17, 0.985, 1672, 0.3, 0.15, "land", 2)
    assert (winter["cropland"].z0, winter["snow_ice"].albedo) == (0.05, 0.7)


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " , ").upper(),
        "My classes, 2020\n\n# name,z0,albedo\n" + TABLE.replace("\n", ",,\n") + ",,,\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    table = read(tmp_path, content)
    assert list(table) == ["land", "grüne_wiese", "lake"]
    assert table["grüne_wiese"] == MEADOW
    assert (table["lake"].kind, table["lake"].z0) == ("water", 1e-4)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (TABLE.replace("albedo", "albido"), "csv:1.*did you mean albedo"),
        (TABLE.replace("0.2,", "20,"), "csv:2.*albedo is 20; give 0 to 1"),
        (TABLE.replace("0.02", "0,02"), "csv:2.*under no column name"),
        (TABLE.replace("1800", '"1,800"'), "decimals or thousands"),
        (TABLE.replace("0.02", ""), "has no z0"),
        (TABLE.replace("0.02", "nan"), "no finite number"),
        (TABLE.replace("lake,water", "lake,sea"), "kind is 'sea'"),
        (TABLE.replace("lake", "grüne wiese"), "csv:3.*repeats the class"),
        (TABLE.replace("water,,", "water,winter,"), "no summer row for lake"),
        (HEADER, "lists no classes"),
        ("", "no line that names its columns"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00", "not a text file"),
    ],
)
def test_faults_name_line_and_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)
