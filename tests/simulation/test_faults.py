"""Runs that are killed, or find no room. Each is a forked process, which spares the imports."""

import os
import random
import resource
import signal
import sys
import time

import pytest
import xarray as xr

from msys.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")

# Writing takes most of the time, so that is where most kills land.
BUSY = ["--threads", "1", "--set", "output.interval=10", "output.checkpoint_interval=30", "run.duration=210"]


def start(command, largest_file=None, pipe=None):
    if child := os.fork():
        return child
    status = 99
    try:
        if largest_file:
            sys.stdout = sys.stderr = os.fdopen(pipe, "w", buffering=1)
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
        status = main(command)
    finally:
        os._exit(status)


def ending(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def command(case, folder, *more):
    return ["run", str(case), "--output", str(folder), *BUSY, *more]


@pytest.fixture(scope="module")
def unbroken(hill, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert main(["check", str(hill)]) == 0  # loads what the children would each have to
    assert ending(start(command(hill, folder))) == 0
    return folder


def assert_same_files(folder, unbroken):
    assert sorted(path.name for path in folder.iterdir()) == sorted(path.name for path in unbroken.iterdir())
    for path in unbroken.glob("*.nc"):
        found, expected = (xr.load_dataset(p, decode_times=False) for p in (folder / path.name, path))
        xr.testing.assert_equal(found, expected)


def wait_for_size(path, size):
    deadline = time.monotonic() + 120
    while not (path.exists() and path.stat().st_size > size):
        assert time.monotonic() < deadline
        time.sleep(0.001)


def test_twenty_kills_lose_and_double_no_record(hill, unbroken, tmp_path):
    """The first strikes the start-up. Each other follows a further twentieth of the output."""
    rng, whole = random.Random(0), (unbroken / "output.nc").stat().st_size
    for kill in range(20):
        child = start(command(hill, tmp_path, *["--resume"] * (kill > 0)))
        wait_for_size(tmp_path / ("output.nc" if kill else "run.log"), whole * kill // 20)
        time.sleep(rng.uniform(0, 0.03))
        os.kill(child, signal.SIGKILL)
        assert ending(child) in (0, -signal.SIGKILL)
    assert ending(start(command(hill, tmp_path, "--resume"))) == 0
    assert_same_files(tmp_path, unbroken)


@pytest.mark.parametrize("share", [1e-5, 0.02, 0.9])
def test_a_full_disk_is_reported_and_loses_nothing(hill, unbroken, tmp_path, share):
    """A limit on the size of files stands in for it. It strikes the log, the first record, or a later one."""
    room = int(share * (unbroken / "output.nc").stat().st_size)
    reader, writer = os.pipe()  # which the limit spares
    child = start(command(hill, tmp_path), room, writer)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        message = pipe.read()
    assert ending(child) == 1
    assert f"error: {tmp_path}" in message
    assert "make room" in message
    assert ending(start(command(hill, tmp_path, "--resume"))) == 0
    assert_same_files(tmp_path, unbroken)


def test_other_results_without_a_checkpoint_are_not_replaced_by_a_resume(hill, tmp_path, capsys):
    words = ["run", str(hill), "--output", str(tmp_path), "--set", "run.duration=10"]
    assert main(words) == 0
    (tmp_path / "checkpoint.nc").unlink()
    assert main([*words, "--resume"]) == 2
    (tmp_path / "run.log").write_text("")
    assert main([*words, "atmosphere.ug=7", "--resume"]) == 2
    assert "atmosphere.ug from 6.0 to 7.0" in capsys.readouterr().err
