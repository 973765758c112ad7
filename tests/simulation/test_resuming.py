import shutil
import signal

import numpy as np
import pytest
import xarray as xr

import msys

FILES = ("output", "means", "profiles", "masts")


def load(folder, name):
    return xr.load_dataset(folder / f"{name}.nc", decode_times=False)


def simulation(case, folder, duration=100.0, resume=False, **overrides):
    keys = {"run.duration": duration} | {name.replace("__", "."): value for name, value in overrides.items()}
    return msys.Simulation.from_namelist(case, keys, output=folder, resume=resume)


@pytest.fixture(scope="module")
def unbroken(hill, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    simulation(hill, folder).run()
    return folder


def assert_same_results(folder, unbroken, extra_times=()):
    for name in FILES:
        found = load(folder, name)
        xr.testing.assert_equal(
            found.drop_sel(time=list(extra_times)) if name == "output" else found, load(unbroken, name)
        )
    xr.testing.assert_equal(load(folder, "checkpoint"), load(unbroken, "checkpoint"))


@pytest.mark.parametrize("ends", [(60.0,), (0.0, 37.3, 37.3, 38.0, 90.0)])
def test_a_resumed_run_equals_the_unbroken_one_wherever_it_ended(hill, unbroken, tmp_path, ends):
    for number, end in enumerate((*ends, 100.0)):
        simulation(hill, tmp_path, end, resume=number > 0).run()
    assert load(tmp_path, "output").time.values.tolist() == sorted({0.0, 60.0, 100.0, *ends})
    assert_same_results(tmp_path, unbroken, set(ends) - {0.0, 60.0})


@pytest.mark.parametrize(
    ("number", "ending"), [(signal.SIGTERM, SystemExit), (signal.SIGINT, KeyboardInterrupt)]
)
def test_a_signal_leaves_a_checkpoint(hill, unbroken, tmp_path, number, ending):
    first = simulation(hill, tmp_path)
    first.add_callback(lambda _: signal.raise_signal(number), steps=2)
    before = signal.signal(number, signal.SIG_DFL)
    try:
        with pytest.raises(ending):
            first.run()
        assert signal.getsignal(number) == signal.SIG_DFL
    finally:
        signal.signal(number, before)
    second = simulation(hill, tmp_path, resume=True)
    assert second.steps == 2
    second.run()
    assert_same_results(tmp_path, unbroken)


def test_a_blow_up_keeps_the_checkpoint_and_the_records(hill, unbroken, tmp_path):
    def spoil(sim):
        if sim.time > 60:
            sim.atmosphere.theta[2, 3, 4] = np.nan

    first = simulation(hill, tmp_path, 1000.0, output__checkpoint_interval=40.0)
    first.add_callback(spoil)
    with pytest.raises(msys.NumericalError):
        first.run()
    assert load(tmp_path, "output").time.values.tolist() == [0, 60]
    assert "error" in (tmp_path / "run.log").read_text()
    with pytest.warns(msys.InputWarning, match=r"output.checkpoint_interval from 40.0 to 0.0"):
        second = simulation(hill, tmp_path, resume=True)
    assert 40 <= second.time <= 60
    second.run()
    assert_same_results(tmp_path, unbroken)


@pytest.mark.filterwarnings("ignore::msys.InputWarning")
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"grid__terrain_height": 81.0}, "another grid"),
        ({"grid__nx3": 9}, "another grid"),
        ({"run__start": "1999-01-01"}, "run.start"),
        ({"turbulence__closure": "tke"}, "lacks .*tke"),
        ({"output__precision": "float32"}, "precision"),
        ({"output__mast_x": (1.0, 2.0)}, "mast_x"),
        ({"run__duration": 99.0}, "already reached 100 s"),
    ],
)
def test_a_resume_that_does_not_fit_changes_nothing(hill, unbroken, tmp_path, change, message):
    shutil.copytree(unbroken, tmp_path, dirs_exist_ok=True)
    with pytest.raises(msys.InputError, match=message):
        simulation(hill, tmp_path, resume=True, **change).run()
    assert all(path.read_bytes() == (unbroken / path.name).read_bytes() for path in tmp_path.iterdir())


def test_steps_and_diagnostics_leave_the_solution_alone(hill, unbroken):
    masts = dict.fromkeys(f"output.mast_{key}" for key in ("names", "x", "y", "heights", "interval"))
    averages = dict.fromkeys(f"output.{key}_interval" for key in ("mean", "profile", "sample"))
    averages["output.mean_variables"] = None
    plain = msys.Simulation.from_namelist(hill, masts | averages)
    while plain.time < 100:
        plain.step()
    assert np.array_equal(plain.to_xarray().theta[0], load(unbroken, "output").theta[-1])
