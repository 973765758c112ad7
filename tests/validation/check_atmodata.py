"""msys.atmodata against Wesely's table, MetPy on real soundings, and the totals of an inventory."""

import csv
import runpy
from pathlib import Path

import numpy as np
import xarray as xr
from figures import Figure, reference_data, save_plot

from msys import atmodata as ad

ROOT = Path(__file__).parents[2]
SOUNDINGS = ("94610.2010032200.txt", "94975.2013070900.txt", "bna_day1.txt")
# The largest relative difference from MetPy that the constants allow, and why.
ALLOWED = {
    "potential temperature": (1e-6, "both have R/cp = 2/7"),
    "virtual temperature": (2e-6, "Rv/R - 1 is 0.60777 against 0.60783"),
    "height": (2e-4, "R is 287.0 against 287.047"),
    "relative humidity, with one saturation pressure": (1e-4, "R/Rv is 0.622 against 0.62196"),
    "relative humidity above -30 degC": (6e-3, "Bolton's saturation pressure against Ambaum's"),
}


def wesely_table():
    with (ROOT / "tests" / "atmodata" / "wesely_check_rc.csv").open() as file:
        rows = list(csv.reader(line for line in file if not line.startswith("#")))[1:]
    state, light = np.arange(7), [800, 500, 300, 100, 0, 0, 0]
    found = [
        ad.wesely(gas, 4, int(season), float(celsius) + 273.15, light, dew=state == 5, rain=state == 6)
        for gas, season, celsius, *_ in rows
    ]
    published = np.array([row[3:] for row in rows], float)
    error = np.abs(found - published) / np.maximum(0.1 * published, 11)
    for name, part in (("300 dry", error[:, :5]), ("120 wet", error[:, 5:])):
        yield Figure(
            f"Worst of {name} Rc, over the larger of 10 % and 11 s/m", part.max(), "Wesely (1989)", 0, 1
        )


def differences_from_metpy(path):
    """The largest relative differences in a University of Wyoming sounding, by the keys of ALLOWED."""
    from metpy import calc
    from metpy.units import units

    table = np.genfromtxt([line.ljust(28) for line in path.read_text().splitlines()], delimiter=[7] * 4)[
        :, [0, 2, 3]
    ]
    hectopascal, celsius, dew_point = table[~np.isnan(table).any(axis=1)].T
    p, t = 100 * hectopascal, celsius + 273.15
    pressure, temperature = p * units.Pa, t * units.K
    humidity = calc.specific_humidity_from_dewpoint(pressure, units.Quantity(dew_point, "degC"))
    mixing_ratio, q = calc.mixing_ratio_from_specific_humidity(humidity), humidity.m_as("")
    virtual, relative = ad.virtual_temperature(t, q), ad.relative_humidity(q, t, p)
    layers = [slice(0, top) for top in range(2, len(p) + 1)]
    heights = [
        calc.thickness_hydrostatic(pressure[s], temperature[s], mixing_ratio[s]).m_as("m") for s in layers
    ]
    warm = celsius > -30
    pairs = [
        (ad.potential_temperature(t, p), calc.potential_temperature(pressure, temperature).m_as("K")),
        (virtual, calc.virtual_temperature(temperature, mixing_ratio).m_as("K")),
        (ad.height(p, virtual)[1:], heights),
        (relative * ad.saturation_pressure(t), calc.vapor_pressure(pressure, mixing_ratio).m_as("Pa")),
        (
            relative[warm],
            calc.relative_humidity_from_specific_humidity(pressure, temperature, humidity).m_as("")[warm],
        ),
    ]
    return {
        name: np.abs(ours / theirs - 1).max() for name, (ours, theirs) in zip(ALLOWED, pairs, strict=True)
    }


def annual_totals():
    worst = 0.0
    for year in (2023, 2024):
        hours = np.arange(f"{year}", f"{year + 1}", dtype="datetime64[h]")
        for zone in ("UTC", "Europe/Berlin", "America/New_York", "Australia/Sydney"):
            means = [ad.time_factor(hours, sector, time_zone=zone).mean() for sector in ad.GNFR_SECTORS]
            worst = max(worst, np.abs(np.subtract(means, 1)).max())
    yield Figure("Time factors: change of the annual total", worst, "0", 0, 1e-12)


def edgar_totals(folder):
    flux = xr.load_dataset(folder / "edgar_v5_ch4-anthro_EUROPE_2012.nc").flux.squeeze(drop=True)
    edges = ad.cell_edges(flux.lon, flux.lat)
    total = (flux * ad.cell_areas(*edges)).sum().item()
    regular = (np.arange(-99, 41, 0.1), np.arange(10, 80, 0.1))
    towns = np.random.default_rng(0).random(ad.cell_areas(*regular).shape)
    domain = ad.MM5Domain(jmx=301, imx=301, spacing=6e4, longitude=-30, latitude=55)
    mercator = ad.mm5_merc_ind_to_lonlat(*np.meshgrid(np.arange(301), np.arange(301)), domain)
    turned = (mercator.longitude + 0.1 * mercator.latitude, mercator.latitude + 0.01 * mercator.longitude)
    for name, target, weights in (
        ("0.1 degrees", regular, {}),
        (
            "0.1 degrees with towns and forests",
            regular,
            {"urban_fraction": towns, "forest_fraction": (1 - towns) / 2},
        ),
        ("a curvilinear grid", turned, {}),
    ):
        regridded = (
            (ad.emep_to_polair(flux, *edges, *target, **weights) * ad.cell_areas(*target)).sum().item()
        )
        yield Figure(f"EDGAR on {name}: change of the total", abs(regridded / total - 1), "0", 0, 1e-10)


def check():
    yield from wesely_table()
    yield from annual_totals()
    data = reference_data()
    found = [differences_from_metpy(data / "soundings" / name) for name in SOUNDINGS]
    for name, (allowed, reason) in ALLOWED.items():
        yield Figure(f"Difference in {name}", max(one[name] for one in found), f"MetPy; {reason}", 0, allowed)
    yield from edgar_totals(data / "emissions")

    example = runpy.run_path(str(ROOT / "examples" / "atmodata_maps.py"))
    analysis = example["read"]([data / "analyses_global" / example["SAMPLE"]])
    maps = example["diagnose"](analysis)
    save_plot(example["draw"](maps, analysis), "atmodata_maps")
    yield Figure(
        "ERA5 example: missing values in the maps", maps.to_dataarray().isnull().sum().item(), "0", 0, 0
    )
