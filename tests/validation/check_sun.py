"""The sun against pvlib, clear-sky fluxes against published formulae, and shadows on real terrain."""

from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pvlib
from figures import Figure, save_plot

import msys
from msys.kernels import longwave_radiation, shortwave_radiation, solar_position, specific_humidity

PLACES = ((53.5, 10.0), (0.0, -78.5), (-33.9, 151.2), (78.2, 15.6), (-89.0, -170.0))
Z = np.arange(25.0, 3000.0, 50.0)


def check():
    figure, axes = plt.subplots(1, 3, figsize=(14, 4), layout="constrained")
    for year in (1950, 2023, 2024, 2100):
        error = max(_position_error(year, *place) for place in PLACES)
        yield Figure(
            f"Largest error of the sun's position in {year}, degrees", error, "pvlib (NREL SPA)", 0, 0.6
        )
    yield from _clear_sunlight(axes[0])
    yield from _clear_sky_emission(axes[1])
    _shadows(axes[2])
    save_plot(figure, "sun")


def _position_error(year, latitude, longitude):
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31T23:00", freq="7h", tz="UTC")
    expected = pvlib.solarposition.spa_python(times, latitude, longitude)
    sun = solar_position(times.to_pydatetime(), latitude, longitude)
    cosine = pvlib.irradiance.aoi_projection(*sun, expected.zenith.values, expected.azimuth.values)
    return np.degrees(np.arccos(cosine)).max()


def _column(surface_temperature, humidity):
    """A 3 km model column, whose vapour has a scale height of about 2 km, and its precipitable cm."""
    temperature = surface_temperature - 0.0065 * Z
    pressure = 101325 * (temperature / surface_temperature) ** 5.2577
    at_ground = specific_humidity(humidity, surface_temperature, 101325)
    air = {"temperature": temperature, "vapour": at_ground * (pressure / 101325) ** 3, "pressure": pressure}
    return air | {"rho": pressure / (287.05 * temperature), "dz": 50}, 0.1 * at_ground * 101325 / (4 * 9.81)


def _clear_sunlight(axis):
    air, water = _column(288.15, 0.6)
    zenith = np.arange(0.0, 88.0, 2.5)
    mu = np.cos(np.radians(zenith))
    ours = np.array([sum(shortwave_radiation(**air, cos_zenith=one)[:2]) for one in mu])
    airmass = pvlib.atmosphere.get_relative_airmass(zenith)
    clean, hazy = (
        pvlib.clearsky.bird(zenith, airmass, 1.4 * depth, depth, water, dni_extra=1367)["ghi"]
        for depth in (0, 0.2)
    )
    for angle in (0, 60, 75):
        ratio = (ours / clean)[zenith == angle].item()
        what = f"Clear-sky sunlight at a zenith angle of {angle} degrees, ratio"
        yield Figure(what, ratio, "Bird's model without aerosol, in pvlib", 0.9, 1.1)
    axis.plot(zenith, ours, label="two_stream")
    axis.plot(zenith, 0.75 * 1367 * mu, label="surface")
    axis.fill_between(zenith, hazy, clean, color="0.8", label="Bird, aerosol depth 0 to 0.2")
    axis.set(xlabel="zenith angle, degrees", title="Sunlight on level ground, W/m²")
    axis.legend()


def _clear_sky_emission(axis):
    temperature = np.arange(250.0, 306.0, 5.0)
    ours = np.array(
        [longwave_radiation(**_column(t, 0.7)[0], surface_temperature=t).down[0] for t in temperature]
    )
    vapour_pressure = 0.7 * 6.112 * np.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))  # hPa
    water, black = 46.5 * vapour_pressure / temperature, 5.67e-8 * temperature**4
    prata = (1 - (1 + water) * np.exp(-np.sqrt(1.2 + 3 * water))) * black
    for value in (255, 275, 290, 300):
        ratio = (ours / prata)[temperature == value].item()
        yield Figure(f"Clear-sky long-wave flux at {value} K, ratio", ratio, "Prata (1996)", 0.9, 1.1)
    axis.plot(temperature, ours, label="two_stream")
    axis.plot(temperature, (1 - 0.22 / 0.95) * black, label="surface, emissivity 0.95")
    axis.plot(temperature, prata, "k--", label="Prata (1996)")
    axis.plot(
        temperature, 1.24 * (vapour_pressure / temperature) ** (1 / 7) * black, "k:", label="Brutsaert (1975)"
    )
    axis.set(xlabel="air temperature, K", title="Long-wave flux from the sky, W/m²")
    axis.legend()


def _shadows(axis):
    grid = msys.Grid(nx1=120, nx2=120, nx3=4, dx=100.0, dz=1000.0, terrain_shape="jacksboro")
    air = msys.Atmosphere(grid, start=datetime(2020, 12, 21, 14), spin_up=False, diastrophism_steps=0)
    light = msys.Simulation(air).to_xarray().shortwave_down[0]
    axis.figure.colorbar(axis.pcolormesh(grid.x / 1e3, grid.y / 1e3, light, cmap="cividis"), ax=axis)
    axis.contour(grid.x / 1e3, grid.y / 1e3, grid.surface_altitude, 5, colors="w", linewidths=0.3)
    axis.set(xlabel="x, km", ylabel="y, km", aspect=1, title="Sunlight on a winter morning, W/m²")
