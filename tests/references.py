"""Independent yardsticks for the kernels, for the tests and the validation."""

import numpy as np

from msys.kernels import advect, solve_pressure


def mass_divergence(u, v, w, *, dx, dy, dz, density, terrain, cyclic=""):
    """In 1/s, from the corners of each cell and the winds on its faces (M-SYS eq. B.25, B.26)."""

    def to_faces(a, axis, name, widths=None):
        """The mean of neighbours; with widths, the linear interpolation."""
        pad = [(1, 1) if n == axis % a.ndim else (0, 0) for n in range(a.ndim)]
        mode = "wrap" if name in cyclic else "edge"
        a = np.moveaxis(np.pad(a, pad, mode), axis, -1)
        widths = np.ones(a.shape[-1]) if widths is None else np.pad(widths, 1, mode)
        mean = (a[..., :-1] * widths[1:] + a[..., 1:] * widths[:-1]) / (widths[1:] + widths[:-1])
        return np.moveaxis(mean, -1, axis)

    eta = np.append(0, np.cumsum(dz))[:, None, None]

    def levels(ground):
        return ground + eta * (1 - ground / eta[-1])

    centre, on_u, on_v = (
        levels(terrain),
        levels(to_faces(terrain, 1, "x", dx)),
        levels(to_faces(terrain, 0, "y", dy)),
    )
    east = to_faces(density, 2, "x") * u * np.diff(on_u, axis=0) * dy[:, None]
    north = to_faces(density, 1, "y") * v * np.diff(on_v, axis=0) * dx
    u, v = to_faces(u, 0, "z"), to_faces(v, 0, "z")
    climb = (u[..., 1:] * (on_u[..., 1:] - centre) + u[..., :-1] * (centre - on_u[..., :-1])) / dx
    climb += (v[:, 1:] * (on_v[:, 1:] - centre) + v[:, :-1] * (centre - on_v[:, :-1])) / dy[:, None]
    up = to_faces(density, 0, "z") * (w - climb) * dx * dy[:, None]
    outflow = np.diff(east, axis=2) + np.diff(north, axis=1) + np.diff(up, axis=0)
    return outflow / (density * np.diff(centre, axis=0) * dx * dy[:, None])


def divergence_of(air):
    grid = air.grid
    cyclic = "x" * (air.boundary.nuvwx1 == (0, 0)) + "y" * (air.boundary.nuvwx2 == (0, 0))
    keys = {"dx": grid.dx, "dy": grid.dy, "dz": grid.dz, "terrain": grid.surface_altitude}
    return mass_divergence(air.u, air.v, air.w, density=air.rho0, cyclic=cyclic, **keys)


def pressure_error(n, stretch, height):
    """Against p = cos(2 pi x) cos(2 pi y) b(z), where the bump b vanishes at the ground and the lid."""
    even = np.linspace(0, 1, n + 1)
    faces = even + stretch * np.sin(2 * np.pi * even) / (2 * np.pi)
    x, widths = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    waves = np.cos(2 * np.pi * x) * np.cos(2 * np.pi * x[:, None])
    ground = height * (1 + np.sin(2 * np.pi * x) * np.sin(2 * np.pi * x[:, None]))
    above = (ground + x[:, None, None] * (1 - ground) - 0.58) / 0.12
    p = waves * np.exp(-(above**2))
    source = p * (-8 * np.pi**2 + (4 * above**2 - 2) / 0.12**2)
    found = solve_pressure(source, dx=widths, dy=widths, dz=widths, terrain=ground).pressure
    return np.std(found - p)


def advection_error(n, stretch, passes=2):
    """Once around a cyclic square, on the diagonal."""
    even = np.linspace(0, 1, n + 1)
    faces = even + stretch * np.sin(2 * np.pi * even) / (2 * np.pi)
    x, dx = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    psi = 2 + np.sin(2 * np.pi * x) * np.cos(2 * np.pi * x[:, None])
    result = advect(psi, 1, 1, dt=0.2 / n, dx=dx, dy=dx, steps=5 * n, passes=passes, nonoscillatory=False)
    return np.sqrt(np.mean((result - psi) ** 2))


def run_to(air, end, chemistry=None):
    while air.time < end - 1e-9:
        dt = air.step(min(air.stable_step(), end - air.time))
        if chemistry:
            chemistry.step(dt)
    return air
