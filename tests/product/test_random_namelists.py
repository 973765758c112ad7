"""Whatever keys are thrown together, a case either runs or is refused before it has written anything."""

import os
import random
from pathlib import Path

import numpy as np
import pytest

import msys
from msys.config._case import Case
from msys.config._group import all_groups, keys_of
from msys.simulation._plans import plan_for

SEEDS = int(os.environ.get("MSYS_RANDOM_CASES", "10"))
SMALL = "nx1 = 10, nx2 = 8, nx3 = 8"
HILL = f"&grid {SMALL}, dx = 400., dz = 80., terrain_shape = 'gaussian_hill', terrain_height = 60. /"
BASES = {
    "metras": f"{HILL} &atmosphere ug = 5. /",
    "flat": f"""&grid {SMALL}, dx = 100., dz = 50. /
        &boundary nuvwx1 = 0, 0, nuvwx2 = 0, 0 / &atmosphere ug = 3. /""",
    "mitras": f"""&run model = 'mitras' / &grid {SMALL}, building_x = 0., building_length = 10.,
        building_width = 10., building_height = 8. / &inflow inflow_speed = 3. /""",
    "mectm": f"""&run model = 'mectm' / {HILL} &kinetics mechanism = 'nox' / &deposition / &emissions /
        &chemistry source_tracer = 'NO', source_rate = 0.1 / &clouds microphysics = 'kessler' /""",
    "box": """&run model = 'box' / &kinetics mechanism = 'nox' / &box /
        &chemistry background_species = 'NO2', background_ppb = 9. /""",
    "mesim": """&run model = 'mesim' / &grid nx1 = 8, nx2 = 7, dx = 5000., latitude = 80. /
        &sea_ice / &ice_forcing /""",
    "isentropic": "&run model = 'isentropic' / &isentropic nx1 = 15, nx2 = 13 / &sulphur /",
    "offline": """&run model = 'mectm' / &offline meteorology_files = 'idealized', resolution = 20. /
        &chemistry inert_species = 'SO2' / &deposition /""",
    "coupled": f"""&run model = 'mesim' / &grid {SMALL}, dx = 2000., dz = 80., latitude = 80. / &sea_ice /
        &atmosphere ug = 5., t_surface = 260. /""",
}

pytestmark = [pytest.mark.usefixtures("hurried"), pytest.mark.filterwarnings("ignore::msys.InputWarning")]


def value_for(key, present, rng):
    """One that the key's declaration accepts, or None if it names something."""
    if key.choices:
        return rng.choice(key.choices)
    if key.kind is bool:
        return rng.random() < 0.5
    if key.kind not in (int, float):
        return None
    lowest = key.at_least if key.at_least is not None else key.above
    usual = (present[0] if isinstance(present, tuple) and present else present) or 1
    values = [usual * factor for factor in (0, 0.3, 0.5, 1.5, 3, -1)] + [lowest]
    if key.at_most is not None and key.at_most <= 1000:
        values += [key.at_most, rng.uniform(lowest or 0, key.at_most)]
    return key.kind(rng.choice([value for value in values if value is not None]))


def random_keys(case, rng):
    """A fixed step or a cap on iterations may fail, which shows only in the run, so those are left alone."""
    groups = [
        name
        for name in ("output", *plan_for(case).groups)
        if case.has(name) or not all_groups()[name].is_switch
    ]
    keys = [(name, key) for name in groups for key in keys_of(all_groups()[name]).values()]
    weights = [4 if key.choices or key.kind is bool else 1 for _, key in keys]
    drawn = {}
    for name, key in rng.choices(keys, weights, k=12):
        like = "interval" if name == "output" and key.name.endswith("interval") else key.name
        value = value_for(key, getattr(case.group(name), like), rng)
        if value is not None and not key.name.endswith("iterations"):
            drawn[f"{name}.{key.name}"] = value
    return drawn


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("base", BASES)
def test_a_case_runs_or_is_refused_up_front(base, seed):
    """Keys that are refused are dropped, so that each draw ends in a run."""
    path, folder = Path("case.nml"), Path("results")
    path.write_text(BASES[base])
    keys = random_keys(Case.load(path), random.Random(f"{base} {seed}"))
    while True:
        try:
            simulation = msys.Simulation.from_namelist(path, keys, output=folder)
            break
        except msys.InputError as error:
            assert keys
            assert not folder.exists()
            assert all(fault.remedy for fault in error.faults)
            named = [key for key in keys if key.partition(".")[2] in str(error)]
            del keys[(named or list(keys))[-1]]
    try:
        simulation.run()
    except Exception as error:
        error.add_note(f"with {keys}")
        raise
    assert simulation.steps > 0
    for variable in simulation._state:
        assert variable.data is None or not np.isinf(variable.data).any(), variable.name
