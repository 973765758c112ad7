import os
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from PIL import Image

from msys.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def msys(*words):
    return main([str(word) for word in words])


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "msys", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "check" in result.stdout
    assert "numpy" not in result.stderr


def test_results_are_replaced_only_when_asked_and_after_the_input_has_passed(hill, tmp_path, capsys):
    assert msys("run", hill, "--profile") == 0
    assert "kernels" in capsys.readouterr().out
    folder = tmp_path / "hill_output"
    (folder / "notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert msys("run", hill) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert msys("run", hill, "--overwrite", "--set", "output.variables=nonsense") == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
    assert msys("run", hill, "--overwrite", "--set", "output.profile_interval=0", "run.duration=1") == 0
    assert {path.name for path in before.keys() ^ set(folder.iterdir())} == {"profiles.nc"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--set", "run.model=metra"), "did you mean"),
        (("--set", "grid.nx1=90000", "--set", "grid.nx2=90000"), "TB of memory"),
        (("--set", "output.mast_x=0,9000"), "mast 'Föhn' outside"),
        (("--set", "run.duration"), "has no value"),
        (("--set", "output.interval=1e-6"), "output.interval: is 1e-06 s, which gives 100,000,000 records"),
        (("--set", "output.mean_interval=1e-5"), "give at least 0.0001 s"),
        (("--set", "output.profile_interval=1e-5"), "at most 1,000,000 records"),
        (("--set", "output.mast_interval=1e-6"), "at most 10,000,000 records"),
        (("--threads", "0"), "threads"),
        (("--resume",), "no checkpoint"),
        (("--output", __file__), "not a folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(hill, tmp_path, capsys, words, message):
    assert msys("run", hill, *words) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_run_goes_on_when_nobody_reads_its_messages(hill, tmp_path, monkeypatch):
    with ExitStack() as stack:
        for name in ("stdout", "stderr"):
            reader, writer = os.pipe()
            os.close(reader)
            monkeypatch.setattr(sys, name, stack.enter_context(os.fdopen(writer, "w", buffering=1)))
        assert msys("run", hill, "--set", "run.duration=10") == 0
        assert msys("run", hill) == 2
    assert "done: 10 s" in (tmp_path / "hill_output" / "run.log").read_text()


def test_a_blow_up_exits_with_3(hill, capsys):
    assert msys("run", hill, "--set", "run.dt=900", "run.duration=9e4", "output.interval=0") == 3
    assert "Traceback" not in capsys.readouterr().err


def test_new_and_check(tmp_path, capsys):
    assert msys("new", "--list") == 0
    assert "demo" in capsys.readouterr().out
    assert msys("new", "demo") == 0
    assert msys("new", "demo") == 2
    assert msys("check", "demo.nml") == 0
    assert "time step" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["demo.nml"]


@pytest.fixture(scope="module")
def results(hill, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    assert msys("run", hill, "--output", folder) == 0
    return folder


@pytest.mark.parametrize(
    "words",
    [
        "output.nc",
        "means.nc --height 70",
        "output.nc --section y",
        "masts.nc",
        "profiles.nc -v u_flux",
        "output.nc -v absorption_rate",
    ],
)
def test_plots_are_drawn(results, words):
    name, *options = words.split()
    assert msys("plot", results / name, *options, "-o", "picture.png") == 0
    with Image.open("picture.png") as picture:
        assert np.ptp(np.asarray(picture.convert("RGB"), dtype=int), axis=2).max() > 60  # there is colour


def test_an_animation_has_a_frame_for_each_record(results):
    assert msys("plot", results, "-v", "w", "--animate", "-o", "film.gif") == 0
    with Image.open("film.gif") as film:
        assert film.n_frames == 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("output.nc -v thetta", "did you mean theta"),
        ("output.nc --level 9", "give 1 to 8"),
        ("output.nc --level 1 --top 500", "--top: has no meaning"),
        ("output.nc -v surface_altitude --profile", "--profile: has no meaning"),
        ("output.nc -o a.doc", "end it in"),
        ("checkpoint.nc", "no output of msys"),
        ("run.log", "cannot be read"),
    ],
)
def test_bad_plot_requests_are_explained(results, capsys, words, message):
    name, *options = words.split()
    assert msys("plot", results / name, *options) == 2
    assert message in capsys.readouterr().err
