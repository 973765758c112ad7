"""A warm bubble in a slice of neutral air, built from components and drawn as it rises."""

import matplotlib.pyplot as plt
import numpy as np

import msys

grid = msys.Grid(nx1=100, nx2=1, nx3=100, dx=20.0, dz=20.0)
boundary = msys.Boundary(nuvwx1=(0, 0), nuvwx3=(27, 23))
air = msys.Atmosphere(grid, boundary, dtheta_dz=0.0, coriolis=False, closure="constant", k_constant=1.0)

distance = np.hypot(grid.x, grid.altitude - 400.0) / 300.0
air.theta += np.where(distance < 1, np.cos(np.pi / 2 * distance) ** 2, 0.0)

simulation = msys.Simulation(air, duration=600.0)
figure, panels = plt.subplots(1, 3, figsize=(12, 4), sharey=True)
for axes, time in zip(panels, (200.0, 400.0, 600.0), strict=True):
    simulation.run(until=time)
    axes.pcolormesh(grid.x, grid.z, (air.theta - air.theta0)[:, 0], vmin=0, vmax=1)
    axes.set(title=f"{time:g} s", xlabel="x (m)", aspect="equal")
figure.savefig("rising_bubble.png")
