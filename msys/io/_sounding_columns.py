"""The names and units that the columns of a sounding may have."""

import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    spellings: str  # a pattern for the text as `_plain` leaves it, without blanks
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Quantity:
    name: str
    spellings: str
    units: dict[str, Unit]  # the first is the one the values are converted to
    lowest: float
    highest: float

    def unit(self, text: str) -> Unit | None:
        text = re.sub(r"[\s^*.]", "", _plain(text))
        return next((unit for unit in self.units.values() if re.fullmatch(unit.spellings, text)), None)


_ABOVE_SEA = "(asl|a?msl|abovesealevel)?"
_LENGTH = {
    "m": Unit(f"(m|gpm|met(er|re)s?){_ABOVE_SEA}"),
    "km": Unit(f"km{_ABOVE_SEA}", 1000.0),
    "ft": Unit(f"(ft|feet){_ABOVE_SEA}", 0.3048),
}
_PRESSURE = {"Pa": Unit("pa"), "hPa": Unit("hpa|mb|mbar|millibars?", 100.0), "kPa": Unit("kpa", 1000.0)}
_DEGREES = "(°|o|deg|degrees?)?"
_TEMPERATURE = {
    "K": Unit(f"{_DEGREES}(k|kelvin)"),
    "C": Unit(f"{_DEGREES}(c|celsius)", 1.0, 273.15),
    "F": Unit(f"{_DEGREES}(f|fahrenheit)", 5 / 9, 459.67 * 5 / 9),
}
_MASS_RATIO = {"kg/kg": Unit("kg/kg|kgkg-1|g/g|1"), "g/kg": Unit("g/kg|gkg-1", 1e-3)}
_FRACTION = {"1": Unit("1|fraction"), "%": Unit("%|percent|pct", 0.01)}
_SPEED = {
    "m/s": Unit("m/s(ec)?|ms-1|mps"),
    "knot": Unit("knots?|kts?|kn", 1852 / 3600),
    "km/h": Unit("km/h|kmh(-1)?|kph", 1 / 3.6),
    "mph": Unit("mph", 0.44704),
}

#: Of several measures of one thing, the one listed first is used.
QUANTITIES = (
    Quantity(
        "altitude", "(altitude|alt|(geopotential )?height|hght|hgt|z)( asl| a?msl)?", _LENGTH, -500, 1e5
    ),
    Quantity("pressure", "(air )?pressure|press?|p", _PRESSURE, 0.01, 115000),
    Quantity("temperature", "(air )?temperature|temp|t", _TEMPERATURE, 120, 340),
    Quantity("theta", "(air )?potential temperature|theta|thta|th|θ", _TEMPERATURE, 180, 20000),
    Quantity("specific_humidity", "specific humidity|q", _MASS_RATIO, 0, 0.06),
    Quantity("dew_point", "dew ?point( temperature)?|dwpt|td", _TEMPERATURE, 100, 320),
    Quantity("mixing_ratio", "(humidity |water vapou?r )?mixing ratio|mixr|qv", _MASS_RATIO, 0, 0.06),
    Quantity("relative_humidity", "relative humidity|relh|rh", _FRACTION, 0, 1.1),
    Quantity("u", "u( wind| east)?|(eastward|zonal) wind", _SPEED, -200, 200),
    Quantity("v", "v( wind| north)?|(northward|meridional) wind", _SPEED, -200, 200),
    Quantity("speed", "(wind ?)?speed|sknt|sped|wspd|ws|ff", _SPEED, 0, 200),
    Quantity(
        "direction", "(wind ?(from )?)?dir(ection)?|drct|wdir|wd|dd", {"deg": Unit("°|o|deg(rees?)?")}, 0, 360
    ),
)
BY_NAME = {quantity.name: quantity for quantity in QUANTITIES}

_UNUSED = (
    r"thte|thtv|frpt|reli|ice point temperature|humidity wrt ice|(date ?)?time|date|lon(gitude)?|lat(itude)?"
    r"|station|level|index|id|notes?|comments?|remarks?|unnamed: \d+"
)


def identify(heading: str) -> tuple[Quantity | None, str]:
    """The quantity and the unit's text in a heading such as 'Height (m)', 'T/K' or 'wind_speed_m/s'."""
    text = _plain(heading)
    if bracketed := re.fullmatch(r"(.*?) ?[(\[](.*)[)\]]", text):
        return _named(bracketed[1]), bracketed[2]
    splits = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(r" in |,? ?/ ?|,? ", text)]
    for name, unit in [(text, ""), *reversed(splits)]:
        # Without brackets, an unknown unit may as well be the rest of another name.
        if (quantity := _named(name)) and (not unit or quantity.unit(unit)):
            return quantity, unit
    return None, ""


def is_of_no_use(heading: str) -> bool:
    """Whether this is a usual column that says nothing more about the state of the air."""
    return bool(re.fullmatch(rf"({_UNUSED})(\W.*)?", _plain(heading)))


def _named(name: str) -> Quantity | None:
    name = name.replace("-", " ").strip()
    return next((quantity for quantity in QUANTITIES if re.fullmatch(quantity.spellings, name)), None)


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[\s_]+", " ", text).strip("# ")
