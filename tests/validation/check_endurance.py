"""Memory over 10,000 steps of a moist run with chemistry, with every kind of output and checkpoints."""

import tempfile

import psutil
from figures import Figure

import msys

STEPS = 10_000


def resident():
    return psutil.Process().memory_info().rss


def check():
    grid = msys.Grid(
        nx1=8, nx2=6, nx3=8, dx=500.0, dz=100.0, terrain_shape="gaussian_hill", terrain_height=30.0
    )
    air = msys.Atmosphere(grid, ug=3.0, closure="tke", microphysics="kessler", diastrophism_steps=5)
    chemistry = msys.Chemistry(
        air, mechanism="nox", source_tracer="NO", source_rate=0.01, dry_deposition="metras"
    )
    intervals = {f"{kind}interval": 500.0 for kind in ("", "mean_", "profile_", "series_", "checkpoint_")}
    used = []
    with tempfile.TemporaryDirectory() as folder:
        mast = {"mast_names": "mast", "mast_x": 0.0, "mast_y": 0.0}
        run = msys.Simulation(air, chemistry, output=folder, dt=1.0, duration=STEPS, **intervals, **mast)
        run.add_callback(lambda _: used.append(resident()), steps=STEPS // 5)
        run.run()
    yield Figure("Growth from step 2,000 to 10,000, MB", (used[-1] - used[0]) / 1e6, "0", -50, 2)
