"""Series, checkpoints and the folder, without a model."""

from datetime import datetime

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr

from msys import InputError
from msys._placement import Placement
from msys._variables import Variable
from msys.io._cf import Layout, grid_mapping
from msys.io._checkpoint import Checkpoint, Header
from msys.io._folder import Folder
from msys.io._series import Series
from msys.io._tiles import Tiles

TILES = Tiles(None, lambda dims: (slice(None),) * len(dims), {})
HEADER = Header("&run\n/\n", "2020-01-01T00:00:00", 5.0)


def field(value, name="a"):
    return Variable(name, ("z", "y", "x"), value + np.arange(24000.0).reshape(20, 30, 40))


def series_of(path, *names, times=()):
    fixed = Variable("z", ("z",), np.arange(20.0), constant=True)
    layout = Layout("title", datetime(2020, 1, 1), "", [fixed, *(field(0, name) for name in names)])
    series = Series(path, layout, TILES)
    for time in times:
        series.write(time, [field(time, name) for name in names])
    return series


@pytest.mark.parametrize("rotation", [0.0, 30.0, -110.0])
def test_grid_mapping_puts_the_x_axis_where_the_rotation_says(rotation):
    crs = pyproj.CRS.from_cf(grid_mapping(Placement(47.0, 11.0, rotation)))
    longitude, latitude = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(1000.0, 0.0)
    azimuth, _, distance = pyproj.Geod(ellps="WGS84").inv(11.0, 47.0, longitude, latitude)
    assert distance == pytest.approx(1000.0, abs=0.01)
    assert azimuth % 360 == pytest.approx((90 - rotation) % 360, abs=1e-4)


def test_a_series_can_be_read_while_it_grows_and_rewound(tmp_path):
    path = tmp_path / "a.nc"
    series = series_of(path, "a", times=[0, 1])
    with netCDF4.Dataset(path):
        series.write(2, [field(2)])
    series.close()
    again = series_of(path, "a")
    again.check_resumable()
    assert (again.records, again.last_time) == (3, 2)
    again.rewind(0.5)
    again.write(7, [field(7)])
    assert xr.load_dataset(path).a[:, 0, 0, 0].values.tolist() == [0, 7]


def test_a_series_is_not_opened_again_for_each_record(tmp_path, monkeypatch):
    """Each opening reads the file into memory, which would then grow with it."""
    series = series_of(tmp_path / "a.nc", "a", times=[0])
    with monkeypatch.context() as patch:
        patch.delattr(netCDF4, "Dataset")
        series.write(1, [field(1)])
        series.extend([2], [{"a": field(2).data}])
    assert xr.load_dataset(tmp_path / "a.nc").a[:, 0, 0, 0].values.tolist() == [0, 1, 2]
    (tmp_path / "a.nc").unlink()
    with pytest.raises(FileNotFoundError, match="removed during the run"):
        series.write(3, [field(3)])


def test_a_series_goes_on_in_a_copy_that_takes_its_place(tmp_path):
    path, copy = tmp_path / "a.nc", tmp_path / "copy.nc"
    series = series_of(path, "a", times=[0])
    copy.write_bytes(path.read_bytes())
    copy.replace(path)
    series.write(1, [field(1)])
    assert xr.load_dataset(path).a[:, 0, 0, 0].values.tolist() == [0, 1]


def test_a_record_cut_short_by_a_crash_does_not_count(tmp_path):
    path = tmp_path / "a.nc"
    series_of(path, "a", times=[0, 1, 2]).close()
    path.write_bytes(path.read_bytes()[:-1000])
    again = series_of(path, "a")
    again.check_resumable()
    assert (again.records, again.last_time) == (2, 1)


def test_a_series_of_other_variables_is_not_continued(tmp_path):
    series_of(tmp_path / "a.nc", "a", times=[0])
    with pytest.raises(InputError, match="differs from this run in b"):
        series_of(tmp_path / "a.nc", "a", "b").check_resumable()


@pytest.fixture
def checkpoint(tmp_path):
    checkpoint = Checkpoint(tmp_path / "checkpoint.nc", TILES, {"dx": np.ones(40)})
    checkpoint.prepare(HEADER, [field(0.1), Variable("number", (), np.array(np.pi))])
    checkpoint.commit([])
    return checkpoint


def test_a_checkpoint_is_replaced_only_on_commit(checkpoint):
    checkpoint.prepare(HEADER, [field(9)])
    loaded, number = field(5), Variable("number", (), np.zeros(()))
    checkpoint.load([loaded, number])
    assert np.array_equal(loaded.data, field(0.1).data)
    assert number.data == np.pi
    assert checkpoint.header()[0] == HEADER


@pytest.mark.parametrize("kept", [0.0, 0.01, 0.5, 0.999])
def test_a_truncated_checkpoint_is_refused(checkpoint, kept):
    content = checkpoint.path.read_bytes()
    checkpoint.path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(InputError, match="truncated"):
        checkpoint.header()


def test_one_flipped_bit_in_a_field_is_noticed(checkpoint):
    content = bytearray(checkpoint.path.read_bytes())
    content[len(content) // 2] ^= 1
    checkpoint.path.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        checkpoint.load([field(0)])


def test_other_grids_fields_and_formats_are_refused(checkpoint):
    with pytest.raises(InputError, match=r"another grid .*dx"):
        Checkpoint(checkpoint.path, TILES, {"dx": np.full(40, 1.001)}).header()
    with pytest.raises(InputError, match="lacks tke"):
        checkpoint.load([field(0, "tke")])
    with netCDF4.Dataset(checkpoint.path, "a") as file:
        file.msys_checkpoint_format = 2
    with pytest.raises(InputError, match="upgrade"):
        checkpoint.header()


def test_two_runs_cannot_share_a_folder(tmp_path):
    first, second = Folder(tmp_path), Folder(tmp_path)
    second.check(resume=False, overwrite=False)
    first.acquire()
    with pytest.raises(InputError, match="in use"):
        second.acquire()
    with pytest.raises(InputError, match="in use"):
        Folder(tmp_path).check(resume=False, overwrite=True)
    (tmp_path / "output.nc").write_text("the first run's")
    first.release()
    with pytest.raises(InputError, match="changed by another run"):
        second.acquire()


def test_clearing_spares_what_msys_did_not_write(tmp_path):
    series_of(tmp_path / "means.nc", "a", times=[0])
    for name in ("output.nc", "profiles.nc", "notes.txt"):
        (tmp_path / name).write_text("mine")
    folder = Folder(tmp_path)
    folder.check(resume=False, overwrite=True)
    folder.acquire()
    folder.clear(["output.nc"])
    folder.release()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", "profiles.nc", "run.log"]
