import f90nml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msys import InputError
from msys.config._case import Case
from msys.config._namelist import MOST_BYTES, parse, read_text
from msys.config._values import converted

PLAIN = "! Höhe über NN\n&grid\n nx1 = 3\n dx = 10., 10., 12.\n/\n&atmosphere ug = -100. /\n"
MEANT = {"nx1": 3, "dx": (10.0, 10.0, 12.0), "ug": -100.0}


def faults(text):
    with pytest.raises(InputError) as caught:
        Case(text)
    return [str(fault) for fault in caught.value.faults]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "case.nml"
    path.write_bytes(PLAIN.replace("\n", line_end).encode(encoding))
    assert Case.load(path).keywords("grid", "atmosphere") == MEANT


@pytest.mark.parametrize(
    "text",
    [
        "$GRID NX1=3 DX=2*10.,1.2D1 $END\n$Atmosphere Ug=-1.d2$end",
        "&grid nx1=3,dx=10,10,12,&end &atmosphere ug=-100/",
        "&grid nx1=3. dx(3)=12 dx(1:2)=2*10/&atmosphere ug='-100'/",
        "&grid nx1=3 dx=2*,12 dx( :2 )=10 10 / end of grid\n&atmosphere ug=\u2212100 /",
        "&grid nx1=3 dx(1:3:2)=10,12 dx(2)=10 /\n&atmosphere\n ug\u00a0=\t-100 # west\n/",
        "&grid nx1 = ! it's 3 / 1\n 3, dx = 10,\n 10, &\n 12 /\n! &atmosphere ug=1 /\n&atmosphere ug=-100 /",
        "R&D run, Hamburg & Elbe &more\n" + PLAIN,
        "Bob's test & run with dx=10\n=======\n" + PLAIN,
    ],
)
def test_spellings(text):
    assert Case(text).keywords("grid", "atmosphere") == MEANT


@pytest.mark.parametrize(
    "spelling",
    ["data/a.tif", "'data/a.tif'", "\u2018data/a.tif\u2019", "\u201cdata/a.tif\u201d", "./data/a.tif"],
)
@pytest.mark.parametrize("end", [" /", "/", ", /", "\n/"])
def test_a_path_keeps_its_slashes_and_starts_at_the_namelist(tmp_path, spelling, end):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.tif").touch()
    case = Case(f"&grid terrain_file={spelling}{end}\n&atmosphere ug=1 /", path=tmp_path / "case.nml")
    assert case.keywords("grid", "atmosphere") == {"terrain_file": tmp_path / "data/a.tif", "ug": 1.0}


@pytest.mark.parametrize(
    ("spelling", "meant"),
    [
        ("2020-06-21", "2020-06-21T00:00:00"),
        ("2020-06-21 04:30", "2020-06-21T04:30:00"),
        ("2020-06-21T04:30Z", "2020-06-21T04:30:00"),
        ("'2020-06-21 04:30:10 UTC'", "2020-06-21T04:30:10"),
        ("'2020-06-21T01:00+02:00'", "2020-06-20T23:00:00"),
    ],
)
def test_times(spelling, meant):
    assert Case(f"&run start={spelling} duration=5 /").group("run").start.isoformat() == meant


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("&grid nx1=3\n&atmosphere ug=1 /", ":1: &grid: has no closing slash before &atmosphere on line 2"),
        ("\n&grid nx1=3", ":2: &grid: has no closing slash before the file ends"),
        ("&grid dx=1,5 /", "decimal comma"),
        ("&grid nx1=2 dx=1,5 /", "write 1.5 for one value, or 1, 5 for two"),
        ("&grid nx1=9 dx=1,50 /", "decimal comma"),
        ("&chemistry source_rate=2,5 /", "decimal comma"),
        ("&grid nx1=2 dx=1,05 /", "decimal comma"),
        ("&atmosphere ug=1,5, vg=2 /", "decimal comma"),
        ("&grid nx1=3\nNX1=4 /", ":2: grid.nx1: is given twice, first on line 1"),
        ("&grid nx1=2 dx=1. 1. dx(2)=1. /", "element 2 is given twice"),
        ("&grid /\n&grid /", ":2: &grid: is given twice"),
        ("&grid nx1=3 /\n nx2=3", ":2: 'nx2=3' stands outside any group"),
        ("& grid nx1=3 /\n&run /", "outside any group"),
        ("grid nx1=3 /\n&run /", "outside any group"),
        ("&atmosphere ug = 1 / 3", "outside any group"),
        ("&atmosphere ug=1/3 /", "'1/3', which is no finite number"),
        ("&atmosphere ug=NaN /", "no finite number"),
        ("&atmosphere ug=1e999 /", "no finite number"),
        ("&atmosphere ug=1_0 /", "no finite number"),
        ("&atmosphere ug=5 m/s /", "if a unit or a remark"),
        ("&atmosphere ug=5 vg 3 /", "if vg is a key, put = after it"),
        ("&atmosphere ug= vg=3 /", "ug: has no value"),
        ("&atmosphere ug /", "'ug' has no key"),
        ("&atmosphere coriolis=1 /", "give .true. or .false."),
        ("&atmosphere coriolis=fast /", "give .true. or .false."),
        ("&grid terrain_shape='valley\n/", "no closing quote"),
        ("&grid nx1=2.5 /", "whole number"),
        ("&grid nx1(1)=2 /", "is not a list"),
        ("&grid dx(0)=2 /", "has no element (0)"),
        ("&grid nx1=3 dx(2:3)=1.,1. /", "no value for element 1"),
        ("&grid nx1=3 dx(1:2)=1.,1.,1. /", "has 3 values, but takes 2"),
        ("&grid dx=0*5. /", "repeat count of 0"),
        ("&grid dx=99999999999999999999*5. /", "too many values"),
        ("&atmosphere bubble_radius=1.,2. /", "give all 3 values"),
        ("&run start=21.06.2020 /", "no valid date"),
        ("&run start='2020-06-21+02:00' /", "no valid date"),
        ("&run start=2020-02-30 /", "no valid date"),
        ("just words", "holds no namelist group"),
    ],
)
def test_refused_by_cause(text, cause):
    (fault,) = faults(text)
    assert cause in fault


def test_a_pair_without_a_blank_is_two_values_where_that_is_plain():
    case = Case("&atmosphere theta_heights=0,1000 theta_values=288,295 /")
    assert case.group("atmosphere").theta_values == (288, 295)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"\x89HDF\r\n\x1a\n\0\0\0\0", "not a text file"), (b" " * (MOST_BYTES + 1), "larger")],
    ids=["binary", "large"],
)
def test_files_that_are_no_namelists(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Case.load(tmp_path / "a")


@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from([*"&$/=,;*!#'\"():%.- \n\u2018\u00b2", "&grid ", "dx", "nx1=", "top=", "2", "&end"])
    )
)
def test_any_text_is_refused_or_reads_back(pieces):
    try:
        case = Case("&grid " + "".join(pieces) + "\n/")
    except InputError as error:
        assert all(fault.place and fault.remedy for fault in error.faults)
    else:
        assert Case(case.resolved_text()).group("grid") == case.group("grid")


def test_other_models_namelists_parse_as_with_f90nml(reference_data):
    paths = sorted((reference_data / "namelists").iterdir())
    assert len(paths) == 7
    for path in paths:
        blocks, found = parse(read_text(path), path.name)
        expected = f90nml.reads(read_text(path))
        assert found == []
        assert [block.name for block in blocks] == list(expected)
        for block in blocks:
            assert {item.key for item in block.assignments} == set(expected[block.name])
            for item in block.assignments:
                if item.subscript is None:
                    values = expected[block.name][item.key]
                    values = values if isinstance(values, list) else [values]
                    ours = [
                        converted(word, type(value)) for word, value in zip(item.values, values, strict=True)
                    ]
                    assert ours == [value.strip() if isinstance(value, str) else value for value in values]
