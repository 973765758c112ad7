"""The yearly cycle of ice_column.nml, against Maykut and Untersteiner (1971)."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from ice_theory import advance, heat_residual

import msys

YEAR, STEPS = 365.2425 * 86400, 720


def check():
    ice = msys.SeaIce.from_namelist("ice_column")
    januaries = [advance(ice, STEPS, YEAR / STEPS).thickness.item() for _ in range(49)]
    days = [
        (
            advance(ice, 2, YEAR / STEPS).thickness.item(),
            ice.snow_thickness.item(),
            ice.temperature[3, :, 0, 0],
        )
        for _ in range(STEPS // 2)
    ]
    thickness, snow, temperature = map(np.array, zip(*days, strict=True))
    _draw(januaries, thickness, snow, temperature)
    yield Figure("mean thickness in year 50 (m)", thickness.mean(), "2.88 (unverified)", 2.4, 3.4)
    yield Figure("summer loss (m)", np.ptp(thickness), "0.43 (unverified)", 0.2, 0.6)
    yield Figure("change over year 50 (m)", thickness[-1] - januaries[-1], "0", -0.005, 0.005)
    yield Figure("deepest snow (m)", snow.max(), "0.40", 0.38, 0.42)
    yield Figure("residual of heat (W/m2)", heat_residual(ice), "0", -0.01, 0.01)
    for term in ("flooding", "held_water"):
        apart = ice.budget()[f"heat_from_{term}"] / ice.time
        yield Figure(
            f"not conserved: {term.replace('_', ' ')} (W/m2)", apart, "listed apart", -np.inf, np.inf
        )


def _draw(januaries, thickness, snow, temperature):
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained", width_ratios=(1, 2))
    left.plot(np.arange(1, 50), januaries)
    left.set(xlabel="year", ylabel="thickness at the year's end (m)")
    month = np.linspace(0, 12, thickness.size)
    depth = np.outer((np.arange(temperature.shape[1]) + 0.5) / temperature.shape[1], thickness)
    shading = right.contourf(month + 0 * depth, -depth, temperature.T - 273.15, 14, cmap="RdYlBu_r")
    right.fill_between(month, snow, color="0.8")
    right.plot(month, -thickness, "k")
    right.set(xlabel="months of year 50", ylabel="height above the top of the ice (m)")
    figure.colorbar(shading, label="°C")
    save_plot(figure, "ice_column")
