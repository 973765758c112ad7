"""The cold-air outbreak of marginal_ice_zone.nml."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from ice_theory import heat_residual

import msys

EDGE = -80e3  # m
FETCHES = (25e3, 50e3, 100e3, 200e3)


def check():
    simulation = msys.Simulation.from_namelist("marginal_ice_zone")
    simulation.run()
    state, budget = simulation.to_xarray().squeeze(), simulation.sea_ice.budget()
    theta, z = state.theta.values, state.z.values
    # Where theta passes the coldest value below it by half a kelvin
    depth = np.array([np.interp(0.5, column - np.minimum.accumulate(column), z) for column in theta.T])
    _draw(state, depth)
    depths = np.interp(EDGE + np.array(FETCHES), state.x, depth)
    for fetch, value, lower in zip(FETCHES, depths, [depth[0], *depths], strict=False):
        yield Figure(f"depth of the layer {fetch / 1e3:g} km from the edge (m)", value, "deeper", lower, 3000)
    power = np.polyfit(np.log(FETCHES), np.log(depths), 1)[0]
    yield Figure("power of the distance by which it deepens", power, "1/2 for a steady heat flux", 0.3, 0.7)
    flux = float(state.sensible_heat_flux.max())
    yield Figure("largest sensible heat flux (W/m2)", flux, "typically 300 to 700", 300, 700)
    for kind, received in (("sensible", state.heat_from_surface), ("latent", 2.5e6 * state.evaporation)):
        error = float(received.mean()) / budget[f"{kind}_heat_given"] - 1
        yield Figure(f"{kind} heat that the air got over what the sea lost, less 1", error, "0", -1e-9, 1e-9)
    yield Figure("residual of the ice's heat (W/m2)", heat_residual(simulation.sea_ice), "0", -0.01, 0.01)


def _draw(state, depth):
    figure, (air, sea) = plt.subplots(
        2, figsize=(10, 5.5), sharex=True, layout="constrained", height_ratios=(2, 1)
    )
    x, low = (state.x - EDGE) / 1e3, state.sel(z=slice(2500))
    figure.colorbar(air.contourf(x, low.z, low.theta, 22, cmap="RdYlBu_r"), label="theta (K)")
    air.plot(x, depth, "k--")
    air.set(ylabel="height (m)")
    sea.fill_between(x, state.ice_concentration, color="0.8")
    sea.set(xlabel="distance from the first ice edge (km)", ylabel="ice concentration")
    fluxes = sea.twinx()
    for kind in ("sensible", "latent"):
        fluxes.plot(x, state[f"{kind}_heat_flux"], label=kind)
    fluxes.set_ylabel("heat flux (W/m²)")
    fluxes.legend(frameon=False)
    save_plot(figure, "ice_outbreak")
