from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from msys import InputError
from msys.config._group import Group, all_groups, key, keys_of, split_keywords


@dataclass(frozen=True)
class Sample(Group):
    name = "sample"

    count: int = key(1, "", at_least=1)
    span: float | None = key(None, "", "s", above=0, at_most=100)
    on: bool = key(False, "")
    scheme: str = key("upstream", "", choices=("upstream", "MPDATA"))
    widths: tuple[float, ...] = key((1.0,), "")
    pair: tuple[int | None, int | None] = key((None, None), "", choices=(0, 27))
    start: datetime | None = key(None, "")
    folder: Path | None = key(None, "")


@pytest.mark.parametrize(
    ("name", "given", "meant"),
    [
        ("count", np.int16(3), 3),
        ("count", 3.0, 3),
        ("count", 2**60 + 1, 2**60 + 1),
        ("span", np.array(2, dtype="f4"), 2.0),
        ("span", timedelta(minutes=1), 60.0),
        ("span", np.timedelta64(10**9, "ns"), 1.0),
        ("span", None, None),
        ("on", np.True_, True),
        ("scheme", "mpData", "MPDATA"),
        ("widths", 2, (2.0,)),
        ("widths", np.arange(1, 3), (1.0, 2.0)),
        ("widths", range(1, 3), (1.0, 2.0)),
        ("pair", 0, (0, 0)),
        ("pair", [None, np.int64(27)], (None, 27)),
        ("start", date(2020, 1, 2), datetime(2020, 1, 2)),
        ("start", np.datetime64("2020-01-02T03", "ns"), datetime(2020, 1, 2, 3)),
        ("start", datetime(2020, 1, 2, 3, tzinfo=timezone(timedelta(hours=1))), datetime(2020, 1, 2, 2)),
        ("folder", "/a/b", Path("/a/b")),
    ],
)
def test_values_become_plain_types(name, given, meant):
    assert repr(getattr(Sample.from_keywords(**{name: given}), name)) == repr(meant)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("count", [True, 1.5, 0, None, "3", [1], 1j, 10**400]),
        ("span", [np.nan, np.inf, 0, 101, np.True_, np.ones(2)]),
        ("on", [1, "false"]),
        ("scheme", ["centred", 1]),
        ("widths", [[], "12", [1, None], np.ones((2, 2)), {1.0, 2.0}, np.ma.masked_equal([1, 2], 2)]),
        ("pair", [(0,), (0, 0, 0), (0, 1), (False, False)]),
        ("start", [2020, "noon", np.datetime64("NaT")]),
        ("folder", ["", 3, "s3://bucket/a"]),
    ],
)
def test_bad_values_are_refused(name, values):
    for value in values:
        with pytest.raises(InputError, match=f"^sample.{name}: "):
            Sample.from_keywords(**{name: value})


def test_faults_of_several_groups_come_together():
    with pytest.raises(InputError) as caught:
        split_keywords({"cuont": 1, "span": -1, "ug": "x", "nx1": 3}, Sample, all_groups()["atmosphere"])
    assert [str(fault) for fault in caught.value.faults] == [
        "cuont: is an unknown key; did you mean count?",
        "nx1: belongs to &grid; move it there",
        "sample.span: is -1.0; give more than 0 and at most 100 s",
        "atmosphere.ug: is 'x', which is no finite number; give a number in m/s, without the unit",
    ]


@pytest.mark.parametrize("group", all_groups().values())
def test_defaults_pass_their_own_checks(group):
    defaults = {name: declared.default for name, declared in keys_of(group).items()}
    assert group.from_keywords(**defaults) == group()
