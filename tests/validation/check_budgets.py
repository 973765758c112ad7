"""The budget of every substance, as the output holds it, in the first minutes of the chemical cases."""

import tempfile
from pathlib import Path

import xarray as xr
from figures import Figure

import msys

GAINS, LOSSES = ("emitted", "produced", "nudged"), ("lost", "dry", "wet", "sides", "stored")
RAIN = {
    "run.duration": 1500.0,
    "grid.nx1": 20,
    "grid.nx2": 12,
    "kinetics.mechanism": "nox",
    "chemistry.inert_species": ("SO2", "HNO3"),
    "chemistry.background_species": ("O3", "SO2", "HNO3"),
    "chemistry.background_ppb": (40.0, 2.0, 1.0),
    "chemistry.reaction_interval": 60.0,
    "emissions.biogenic": True,
    "deposition.dry_deposition": "zhang",
    "deposition.washout": "emep",
}


def cases(folder):
    yield "ozone_plume", {"run.duration": 1800.0, "run.start": "2020-07-01T10:00", "kinetics.aerosol": True}
    yield "ship_plume", {"run.duration": 600.0}
    yield "street_chemistry", {"run.duration": 20.0}
    yield "warm_rain", RAIN
    street = {
        "run.duration": 20.0,
        "run.start": "2020-07-01T10:20",
        "grid.latitude": 42.0,
        "grid.longitude": -0.27,
    }
    unset = dict.fromkeys(("boundary.nuvwx2", "inflow.inflow_speed"))
    yield (
        "street_chemistry",
        street | unset | {"grid.building_width": 48.0, "nesting.forcing_files": folder / "0"},
    )


def largest_residual(path):
    """As a share of the budget's largest term; and the terms that were at work."""
    with xr.open_dataset(path) as file:
        last = file.isel(time=-1)
        names = [name.removesuffix("_budget_stored") for name in last if name.endswith("_budget_stored")]
        budgets = [{term: float(last[f"{name}_budget_{term}"]) for term in GAINS + LOSSES} for name in names]
    residuals = [
        abs(sum(budget[term] for term in GAINS) - sum(budget[term] for term in LOSSES)) / largest
        for budget in budgets
        if (largest := max(map(abs, budget.values())))
    ]
    return max(residuals), len(residuals), [term for term in GAINS + LOSSES if any(b[term] for b in budgets)]


def check():
    with tempfile.TemporaryDirectory() as folder:
        for number, (case, overrides) in enumerate(cases(Path(folder))):
            output = Path(folder) / str(number)
            msys.Simulation.from_namelist(case, overrides, output=output).run()
            residual, count, terms = largest_residual(output / "output.nc")
            yield Figure(f"{case}, {count} substances: {', '.join(terms)}", residual, "0", 0, 1e-9)
