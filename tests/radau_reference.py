"""RADM2 and POLLU from their tables, in NumPy and with SciPy's Radau. Shares no code with msys."""

import csv
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

TABLES = Path(__file__).parent / "chemistry" / "kinetics_tables"
URBAN = {"O3": 40, "NO": 3, "NO2": 8, "SO2": 2, "CO": 200, "CH4": 1800, "HCHO": 2, "ALD": 1, "KET": 1}
URBAN |= {"ETH": 3, "HC3": 9, "HC5": 5, "HC8": 3, "OL2": 3, "OLT": 1, "OLI": 1, "TOL": 3, "XYL": 2, "ISO": 1}


def table(name):
    with (TABLES / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def pollu():
    """The initial and the published final state, in ppb."""
    rows = table("pollu_species")
    return (
        {row["species"]: 1e3 * float(row[c]) for row in rows} for c in ("initial_ppm", "reference_t60min_ppm")
    )


def thermal_coefficient(row, t, m, humidity):
    c1, c2, c3, c4, c5, c6 = (float(value or "nan") for name, value in row.items() if name.startswith("c"))
    low = c1 * m * (300 / t) ** c2 if row["kind"].startswith("troe") else np.nan
    x = low / (c3 * (300 / t) ** c4) if row["kind"].startswith("troe") else np.nan
    troe = low / (1 + x) * 0.6 ** (1 / (1 + np.log10(x) ** 2))
    b = c5 * m * np.exp(-c6 / t)
    return {
        "photo": lambda: 0.0,
        "arr": lambda: c1 * np.exp(-c2 / t),
        "arr_t2": lambda: c1 * t**2 * np.exp(-c2 / t),
        "power": lambda: c1 * (t / 300) ** c2,
        "arr_plus_m": lambda: c1 * np.exp(-c2 / t) + c3 * m * np.exp(-c4 / t),
        "troe": lambda: troe,
        "troe_eq": lambda: troe * c5 * np.exp(-c6 / t),
        "hno3": lambda: c1 * np.exp(-c2 / t) + b / (1 + b / (c3 * np.exp(-c4 / t))),
        "rh": lambda: 1 / (c1 * np.exp(-((humidity / c2) ** c3)) + c4),
    }[row["kind"]]()


class Radm2:
    def __init__(self, temperature, pressure, relative_humidity):
        rows = table("radm2_reactions")
        m = pressure / (1.380649e-23 * temperature) * 1e-6
        vapour = relative_humidity * 611.2 * np.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))
        fixed = {"M": m, "O2": 0.20946 * m, "N2": 0.78084 * m, "H2O": vapour / pressure * m}
        reactants = [row["reactants"].split(";") for row in rows]
        products = [dict(item.split(":") for item in row["products"].split(";")) for row in rows]
        self.names = sorted({name for side in reactants + products for name in side} - fixed.keys())
        self.thermal = np.array([thermal_coefficient(row, temperature, m, relative_humidity) for row in rows])
        self.fits = np.array(
            [[float(row[c]) for c in ("l_s-1", "m", "n")] for row in table("radm2_photolysis")]
        )
        self.to_ppb = np.array(
            [np.prod([fixed.get(s, 1e-9 * m) for s in side]) / (1e-9 * m) for side in reactants]
        )
        self.change = np.array(
            [
                [
                    float(made.get(s, 0)) - used.count(s)
                    for used, made in zip(reactants, products, strict=True)
                ]
                for s in self.names
            ]
        )
        places = [[self.names.index(s) for s in side if s not in fixed] for side in reactants]
        self.first, self.second = np.array([[*side, -1][:2] for side in places]).T  # -1 picks a factor of 1

    def coefficients(self, cos_zenith):
        k, (scale, m, n) = self.thermal.copy(), self.fits.T
        k[: len(scale)] = scale * cos_zenith**m * np.exp(-n / cos_zenith) if cos_zenith > 0 else 0
        return k

    def integrate(self, ppb, times, cos_zenith, rtol=1e-7):
        """`cos_zenith` is a function of the time."""

        def tendency(time, y):
            y, k = np.append(y, 1), self.coefficients(cos_zenith(time)) * self.to_ppb
            return self.change @ (k * y[self.first] * y[self.second])

        def jacobian(time, y):
            y, k = np.append(y, 1), self.coefficients(cos_zenith(time)) * self.to_ppb
            slopes = np.zeros((k.size, y.size))
            slopes[np.arange(k.size), self.first] += k * y[self.second]
            slopes[np.arange(k.size), self.second] += k * y[self.first]
            return self.change @ slopes[:, :-1]

        start = [ppb.get(name, 0.0) for name in self.names]
        solution = solve_ivp(
            tendency,
            (0, times[-1]),
            start,
            "Radau",
            times,
            jac=jacobian,
            rtol=rtol,
            atol=1e-4 * rtol,
            max_step=1800,
        )
        assert solution.success
        return dict(zip(self.names, solution.y, strict=True))


def largest_error(result, exact):
    """Relative, of all that is above 1 ppt, and the species that has it."""
    return max(
        (float(np.max(np.abs(result[name] - x) / np.maximum(x, 1e-3), where=x > 1e-3, initial=0)), name)
        for name, x in exact.items()
    )
