import pytest

from msys import Simulation
from msys.atmosphere import _atmosphere, _spin_up


@pytest.fixture
def hurried(monkeypatch, tmp_path):
    """In an empty folder, each start-up is cut short and each `run` stops after two steps."""
    start_up, advance = _atmosphere.start_up, Simulation._advance

    def short_start_up(model, progress):
        keys = model.settings.atmosphere
        object.__setattr__(keys, "diastrophism_steps", min(keys.diastrophism_steps, 2))
        start_up(model, progress)

    def advance_twice(simulation, end):
        dt = advance(simulation, end)
        if simulation.steps % 2 == 0:
            simulation.stop()
        return dt

    monkeypatch.setattr(_atmosphere, "start_up", short_start_up)
    monkeypatch.setattr(_spin_up, "_STATIONARY", 1e9)
    monkeypatch.setattr(_spin_up, "_LONGEST", 600.0)
    monkeypatch.setattr(Simulation, "_advance", advance_twice)
    monkeypatch.chdir(tmp_path)
