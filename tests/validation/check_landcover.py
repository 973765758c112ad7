"""Real land-cover maps: their place on the terrain, their fractions, and the memory that they take."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import rasterio
from figures import Figure, reference_data, save_plot
from matplotlib.colors import LightSource
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject

import msys

WORLDCOVER = "landcover/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif"
READ_ALONE = """
import re, sys, msys
grid = msys.Grid(landcover_file=sys.argv[1], nx1=165, nx2=165, dx=2000)
land = (1 - grid.landcover["water"]).sum() * 4
print(land, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / 1e6)
"""


def best_shift(first, second, reach=4):
    """The cells along y and x by which `second` must move to correlate best with `first`."""
    shifts, inner = range(-reach, reach + 1), np.s_[reach:-reach, reach:-reach]
    fits = np.array(
        [
            [
                np.corrcoef(first[inner].ravel(), np.roll(second, (j, i), (0, 1))[inner].ravel())[0, 1]
                for i in shifts
            ]
            for j in shifts
        ]
    )
    j, i = np.unravel_index(fits.argmax(), fits.shape)
    lines = fits[j - 1 : j + 2, i], fits[j, i - 1 : i + 2]
    return [at - reach + (a - c) / (2 * (a - 2 * b + c)) for at, (a, b, c) in zip((j, i), lines, strict=True)]


def averaged_by_gdal(path, code, grid):
    """GDAL's nearest pixel at 8 x 8 points of each cell."""
    fine = np.zeros((8 * grid.nx2, 8 * grid.nx1), "u1")
    place = Affine(grid.dx[0] / 8, 0, grid.x_face[0], 0, -grid.dy[0] / 8, grid.y_face[-1])
    with rasterio.open(path) as file:
        target = {"dst_transform": place, "dst_crs": grid._placement.crs.to_wkt()}
        reproject(rasterio.band(file, 1), fine, resampling=Resampling.nearest, **target)
    return (fine[::-1] == code).reshape(grid.nx2, 8, grid.nx1, 8).mean(axis=(1, 3))


def draw(grid):
    figure, axes = plt.subplots(figsize=(7, 8), layout="constrained")
    relief = LightSource(225, 50).hillshade(grid.surface_altitude, dx=grid.dx[0], dy=grid.dy[0])
    picture = np.repeat(0.35 + 0.6 * relief[..., None], 3, axis=2)
    for names, colour in ((("water", "wooded_wetland", "wetland"), (0, 0.35, 1)), (("urban",), (1, 0, 0))):
        share = np.clip(2.5 * sum(grid.landcover[name] for name in names), 0, 1)[..., None]
        picture = (1 - share) * picture + share * colour
    axes.imshow(picture, origin="lower", extent=np.r_[grid.x_face[[0, -1]], grid.y_face[[0, -1]]] / 1e3)
    axes.set(xlabel="x (km)", ylabel="y (km)", title="Zion: water and wetland (blue), roads and towns (red)")
    save_plot(figure, "zion_landcover")


def check():
    data = reference_data()
    nlcd = data / "landcover" / "zion_nlcd2011.tif"
    grid = msys.Grid(
        terrain_file=data / "terrain" / "zion_srtm.tif", landcover_file=nlcd, nx1=300, nx2=370, dx=100
    )
    draw(grid)
    ground = grid.surface_altitude
    hollowness = sum(np.gradient(np.gradient(ground, axis=axis), axis=axis) for axis in (0, 1))
    shift = 100 * np.hypot(*best_shift(hollowness, grid.landcover["wooded_wetland"]))
    yield Figure(
        "Zion: shift of riverside woods from the valley floors (m)", shift, "0; a terrain pixel is 90", 0, 90
    )
    error = np.std(grid.landcover["shrubland"] - averaged_by_gdal(nlcd, 52, grid))
    yield Figure("Zion: rms difference of the shrubland share", error, "0; GDAL at 64 points a cell", 0, 0.03)

    answer = subprocess.run(
        [sys.executable, "-c", READ_ALONE, data / WORLDCOVER], capture_output=True, check=True
    )
    land, memory = map(float, answer.stdout.split())
    yield Figure("WorldCover, 330 x 330 km: peak memory of the process (MB)", memory, "1296 unpacked", 0, 300)
    yield Figure(
        "WorldCover: land of São Tomé and Príncipe (km²)",
        land,
        "964 to 1001 as commonly quoted (unverified)",
        964,
        1001,
    )
