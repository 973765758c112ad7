"""Reads a map of sea ice concentration, as satellites give it, onto the model's cells."""

from itertools import product
from typing import Any, NamedTuple, NoReturn

import netCDF4
import numpy as np
from scipy import ndimage

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._key import suggestion
from msys.config._sea_ice import SeaIceConfig
from msys.io._cf_input import projection, text
from msys.io._lengths import axis_metres, metres_in

_NAMES = ("ice_concentration", "ice_conc", "siconc", "ci", "icec", "aice", "sic", "sea_ice_fraction")
_LAND = ("land", "coast", "lake", "shelf")
_FRACTION, _PERCENT = ("", "1", "(0 - 1)", "0-1", "1.0"), ("%", "percent", "percentage")
_ROUND_OFF = 1e-4  # of packed values
_LAST_LAND = 83.7  # degrees north, off Greenland
_MOST_SAMPLES = 8  # along each side of a cell


class _Axis(NamedTuple):
    kind: str
    values: Array  # degrees or metres
    units: str  # of the file


def read_concentration(config: SeaIceConfig, longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """The concentration, and the share of land, of the cells with these centres.

    Pixels that are flagged as land, coast or lake are land. If the file flags no land, so are missing ones,
    but for the pole hole. Under land and other gaps, the concentration is that of the nearest valid pixel.
    """
    reader: _Reader = _Reader(config)
    try:
        with netCDF4.Dataset(reader.path) as file:
            variable = reader.variable(file)
            values, land, flags_land = reader.pixels(variable)
            axes = [reader.axis(file, dim) for dim in variable.dimensions[-2:]]
            if axes[0].kind == "longitude":  # the seam must lie between columns
                axes, values, land = axes[::-1], values.T, land.T
            places, wraps = reader.places(file, variable, axes, longitude, latitude)
    except (OSError, RuntimeError) as error:
        reader.refuse(f"cannot be read as netCDF ({error})", "check that it is whole, and unpack an archive")
    closest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    planes = np.pad([values[tuple(closest)], land], ((0, 0), (0, 0), (1, 1)), "wrap" if wraps else "edge")
    places[1] += 1

    # Cells larger than the pixels take the mean of several points.
    steps = np.array([np.gradient(places, axis=n) if places.shape[n] > 1 else 0 * places for n in (1, 2)])
    if wraps:
        steps[:, 1][np.abs(steps[:, 1]) > values.shape[1] / 4] = 0.0  # across the seam
    count = int(np.clip(np.ceil(np.abs(steps).max() - 0.01), 1, _MOST_SAMPLES))
    found = np.zeros_like(places)
    for up, right in product((np.arange(count) + 0.5) / count - 0.5, repeat=2):
        points = places + up * steps[0] + right * steps[1]
        found += [ndimage.map_coordinates(plane, points, order=1, mode="nearest") for plane in planes]
    concentration, share = (found / count**2).round(12).clip(0, 1)
    return concentration, share if flags_land else share * (latitude <= _LAST_LAND)


class _Reader:
    def __init__(self, config: SeaIceConfig) -> None:
        self.path, self._name = str(config.concentration_file), config.concentration_variable

    def refuse(self, problem: str, remedy: str, key: str = "concentration_file") -> NoReturn:
        raise InputError(Fault(f"sea_ice.{key}", f"{self.path} {problem}", remedy))

    def variable(self, file: Any) -> Any:
        maps = {name: variable for name, variable in file.variables.items() if variable.ndim >= 2}
        meant = [name for name, v in maps.items() if text(v, "standard_name") == "sea_ice_area_fraction"]
        name = self._name or next(iter(meant + [name for name in maps if name.lower() in _NAMES]), "")
        if name not in maps:
            remedy = suggestion(name, maps)
            self.refuse(f"has no map of {name or 'sea_ice_area_fraction'}", remedy, "concentration_variable")
        if maps[name].size != np.prod(maps[name].shape[-2:]):
            self.refuse(f"has {name} with the shape {maps[name].shape}", "cut one time out of the file")
        return maps[name]

    def pixels(self, variable: Any) -> tuple[Array, Array, bool]:
        """Fractions with NaN in the gaps, the land, and whether it is flagged. Flags are compared packed."""
        variable.set_auto_maskandscale(False)
        raw = np.asarray(variable[...]).reshape(variable.shape[-2:])
        unsigned = raw.dtype.kind == "i" and text(variable, "_Unsigned").lower() == "true"
        scale, offset = float(getattr(variable, "scale_factor", 1)), float(getattr(variable, "add_offset", 0))

        def stored(values: Any) -> Array:
            numbers = np.asarray(values, dtype=float)
            return numbers % 2.0 ** (8 * raw.itemsize) if unsigned else numbers

        numbers, codes = stored(raw), stored(getattr(variable, "flag_values", ())).ravel()
        meanings = text(variable, "flag_meanings").lower().split()
        ashore = [code for code, word in zip(codes, meanings, strict=False) if any(map(word.count, _LAND))]
        fills = [stored(getattr(variable, name, ())).ravel() for name in ("_FillValue", "missing_value")]
        gaps = np.isin(numbers, np.concatenate([codes, *fills])) | np.isnan(numbers)
        units = text(variable, "units").lower()
        if units not in _FRACTION + _PERCENT and "fraction" not in units:
            self.refuse(f"gives {variable.name} in '{units}'", "give it the units '1' or '%'")
        values = np.where(gaps, np.nan, (numbers * scale + offset) / (100 if units in _PERCENT else 1))
        if gaps.all():
            self.refuse(f"has no valid value of {variable.name}", "choose another file or variable")
        if (wrong := ~gaps & ~(np.abs(values - 0.5) <= 0.5 + _ROUND_OFF)).any():
            problem = f"has {variable.name} = {values[wrong].max():g}, which no flag explains"
            self.refuse(problem, "give it flag_values and flag_meanings, or the units '%'")
        if units in _PERCENT and 0 < np.nanmax(values) <= 0.01 + _ROUND_OFF:
            self.refuse(f"gives {variable.name} in '{units}', but never above 1", "give it the units '1'")
        land = np.isin(numbers, ashore) if ashore else gaps & ~np.isin(numbers, codes)
        # Single precision makes 100 times 0.01 a little less than 1.
        return values.round(6).clip(0, 1), land.astype(float), bool(ashore)

    def places(
        self, file: Any, variable: Any, axes: list[_Axis], longitude: Array, latitude: Array
    ) -> tuple[Array, bool]:
        """Fractional rows and columns of the points, and whether the columns go round the world."""
        kinds = [axis.kind for axis in axes]
        if sorted(kinds) == ["x", "y"]:
            import pyproj

            if (crs := projection(file, variable, axes[kinds.index("x")].units)) is None:
                self.refuse(f"does not state the projection of {variable.name}", "add a CF grid mapping")
            project = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform
            points = dict(zip("xy", axis_metres(crs) * np.array(project(longitude, latitude)), strict=True))
        elif sorted(kinds) == ["latitude", "longitude"]:
            points = {"longitude": longitude, "latitude": latitude}
        else:
            self.refuse(f"has the axes {' and '.join(kinds)}", "give it x and y, or latitude and longitude")
        found, wraps = [], False
        for kind, values, _ in axes:
            index, wanted = np.arange(values.size, dtype=float), points[kind]
            values = np.unwrap(values, period=360) if kind == "longitude" else values
            if values[0] > values[-1]:
                values, index = values[::-1], index[::-1]
            if values.size < 2 or not (np.diff(values) > 0).all():
                self.refuse(f"has values of {kind} that neither rise nor fall", "mend them")
            low, high = 1.5 * values[[0, -1]] - 0.5 * values[[1, -2]]
            if kind == "longitude":
                wanted, wraps = (wanted - low) % 360 + low, high - low > 359.999
                high += 1e-3
            if not ((wanted >= low) & (wanted <= high)).all():
                self.refuse("does not cover the domain", "check grid.latitude and grid.longitude")
            ends = 1.5 * index[[0, -1]] - 0.5 * index[[1, -2]]
            found.append(np.interp(wanted, [low, *values, high], [ends[0], *index, ends[1]]))
        return np.array(found), wraps

    def axis(self, file: Any, dim: str) -> _Axis:
        for variable in file.variables.values():
            if variable.dimensions != (dim,):
                continue
            variable.set_auto_mask(False)
            name, units = variable.name.lower(), text(variable, "units").lower()
            standard = text(variable, "standard_name")
            for kind, ending in (("latitude", "north"), ("longitude", "east")):
                if standard == kind or name in (kind, kind[:3]) or units == f"degrees_{ending}":
                    return _Axis(kind, np.asarray(variable[:], dtype=float), units)
            for kind in "xy":
                if standard == f"projection_{kind}_coordinate" or name in (kind, f"{kind}c", f"{kind}grid"):
                    if not (metres := metres_in(units)):
                        self.refuse(f"gives {variable.name} in '{units}'", "give it the units m, km or ft")
                    return _Axis(kind, metres * np.asarray(variable[:], dtype=float), units)
        self.refuse(f"has no coordinate along '{dim}'", "give it projected x and y, or remap it")
