"""Exact solutions and invariants of the core."""

import tempfile

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from references import advection_error, pressure_error

import msys

CYCLIC = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0))
MOUNTAIN = {"terrain_shape": "gaussian_hill", "terrain_height": 1200, "terrain_width": 1000}


def at_rest():
    air = msys.Atmosphere(msys.Grid(nx1=32, nx2=32, nx3=24, dx=200, **MOUNTAIN), heat_flux=0)
    slope = np.degrees(np.arctan(np.abs(np.diff(air.grid.surface_altitude)).max() / 200))
    while air.time < 21600:
        air.step()
    fastest = max(abs(wind).max() for wind in (air.u, air.v, air.w))
    yield Figure(f"Fastest wind after 6 h at rest over a {slope:.0f}° mountain (m/s)", fastest, "0", 0, 1e-6)


def tracers():
    grid = msys.Grid(nx1=32, nx2=24, nx3=24, dx=250, **MOUNTAIN)
    air = msys.Atmosphere(grid, CYCLIC, ug=8, vg=3, heat_flux=0.05)
    chemistry = msys.Chemistry(air, tracers=["puff", "uniform"], background=[0, 1])
    chemistry.tracers["puff"][:6, 10:14, 3:7] = 1
    before, lowest = chemistry.mass("puff"), 0.0
    for _ in range(500):
        chemistry.step(air.step())
        lowest = min(lowest, chemistry.tracers["puff"].min())
    yield Figure(
        "Change of a tracer's mass in 500 steps", abs(chemistry.mass("puff") / before - 1), "0", 0, 1e-12
    )
    yield Figure("Its lowest value", lowest, "0", 0, 0)
    yield Figure("Departure of a uniform tracer", abs(chemistry.tracers["uniform"] - 1).max(), "0", 0, 1e-12)


def convergence(axes):
    cases = {
        "Advection, even grid": lambda n: advection_error(n, 0),
        "Advection, stretched grid": lambda n: advection_error(n, 0.4),
        "Pressure, even grid": lambda n: pressure_error(n, 0, 0),
        "Pressure, stretched grid": lambda n: pressure_error(n, 0.4, 0),
        "Pressure, stretched grid and terrain": lambda n: pressure_error(n, 0.4, 0.08),
    }
    for name, error in cases.items():
        errors = [error(n) for n in (24, 48, 96)]
        axes.loglog((24, 48, 96), errors, "o-", label=name)
        yield Figure(f"{name}: order", np.log2(errors[1] / errors[2]), "2", 1.9, 2.1)
    axes.set(xlabel="cells along each axis", ylabel="rms error")
    axes.legend(fontsize=8)


def ekman(axes):
    for latitude in (53.5, -40):
        grid = msys.Grid(nx1=1, nx2=1, nx3=60, dz=10, top=3000, latitude=latitude)
        air = msys.Atmosphere(grid, ug=10, closure="constant", k_constant=5, constant_density=True)
        while air.time < 86400:
            air.step()
        f = 2 * 7.292115e-5 * np.sin(np.radians(latitude))
        exact = 10 * (1 - np.exp(-(1 + 1j * np.sign(f)) * np.sqrt(abs(f) / 10) * grid.z))
        found = air.u[:, 0, 0] + 1j * air.v[:, 0, 0]
        axes.plot(exact.real, exact.imag, "k", lw=0.7)
        axes.plot(found.real, found.imag, ".", label=f"{latitude}°")
        yield Figure(
            f"Ekman spiral at {latitude}°: largest error / ug", abs(found - exact).max() / 10, "0", 0, 0.01
        )
    axes.set(xlabel="u (m/s)", ylabel="v (m/s)", title="Ekman spirals; lines are theory")
    axes.legend()


def repeatability():
    small = {"grid.nx1": 32, "grid.nx2": 32, "chemistry.source_x": 0, "chemistry.source_y": 0}
    small["atmosphere.diastrophism_steps"] = 20

    def final(threads, *ends):
        msys.set_threads(threads)
        with tempfile.TemporaryDirectory() as folder:
            for part, end in enumerate(ends):
                overrides = small | {"run.duration": end}
                simulation = msys.Simulation.from_namelist("demo", overrides, output=folder, resume=part > 0)
                simulation.run()
        return np.array([simulation.to_xarray()[name] for name in ("u", "v", "w", "theta", "plume")])

    threads, unbroken = msys.get_threads(), final(1, 300.0)
    yield Figure("Values that a restart changes", (final(1, 137.0, 300.0) != unbroken).sum(), "0", 0, 0)
    yield Figure("Values that a second thread changes", (final(2, 300.0) != unbroken).sum(), "0", 0, 0)
    msys.set_threads(threads)


def check():
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4))
    for figures in (at_rest(), tracers(), convergence(left), ekman(right), repeatability()):
        yield from figures
    save_plot(figure, "exact")
