"""Two-pass Smolarkiewicz advection on 128 x 128 x 64 against PyMPDATA, with the same options and threads."""

import numpy as np
from PyMPDATA import Options, ScalarField, Solver, Stepper, VectorField
from PyMPDATA.boundary_conditions import Periodic
from timing import against, best_in_turns, row, table

import msys
from msys.config._dynamics import DynamicsConfig
from msys.kernels._box import Box
from msys.transport._fluxes import Flow
from msys.transport._transport import Transport

SHAPE = (64, 128, 128)
COURANT = (0.1, -0.15, 0.2)  # along z, y and x
STEPS = 3


def _pympdata(start: np.ndarray, limit: bool, threads: int) -> Solver:
    options, sides = Options(n_iters=2, nonoscillatory=limit), (Periodic(),) * 3
    faces = [np.full(np.add(SHAPE, np.eye(3, dtype=int)[axis]), COURANT[axis]) for axis in range(3)]
    return Solver(
        Stepper(options=options, grid=SHAPE, n_threads=threads),
        ScalarField(start, options.n_halo, sides),
        VectorField(faces, options.n_halo, sides),
    )


def _compare(limit: bool, threads: int) -> None:
    start = np.random.default_rng(0).uniform(1, 2, SHAPE)
    box = Box(SHAPE, (1.0, 1.0, 1.0), "xyz")
    flow = Flow(box.mesh, box.rho, box.per_mass)
    for flux, courant in zip(flow.fluxes, COURANT[::-1], strict=True):
        flux[...] = courant
    transport = Transport(box.mesh, box.boundary, flow, DynamicsConfig(nonoscillatory=limit))
    scalar, peer = (
        transport.scalar("scalar", "tracer", box.field("scalar", start)),
        _pympdata(start, limit, threads),
    )
    msys.set_threads(threads)

    def advance() -> None:
        for _ in range(STEPS):
            transport.step(scalar, 1.0)

    ours, theirs = (
        time / STEPS / start.size * 1e9
        for time in best_in_turns(advance, lambda: peer.advance(STEPS), rounds=12)
    )
    ratio = against(theirs / ours, 4 if threads == 1 else 2.5)
    row("on" if limit else "off", threads, f"{ours:.1f}", f"{theirs:.1f}", ratio)


def measure() -> None:
    table("Limiter", "Threads", "msys, ns a cell", "PyMPDATA", "Ratio")
    for limit in (False, True):
        for threads in (1, 2):
            _compare(limit, threads)
