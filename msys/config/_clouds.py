"""The &clouds group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from msys._errors import Fault
from msys.config._group import Group, key

AUTOCONVERSION_THRESHOLD = 1e-3  # kg/kg (M-SYS eq. 3.65)
AUTOCONVERSION_RATE = 1e-3  # 1/s
_MOST_VAPOUR = 0.06  # kg/kg: saturation at 45 degrees Celsius


@dataclass(frozen=True)
class CloudsConfig(Group):
    """Humidity, clouds and rain."""

    name = "clouds"

    microphysics: str = key("none", "'kessler' forms clouds and warm rain", choices=("none", "kessler"))
    relative_humidity: tuple[float, ...] | None = key(
        None,
        "over water, as a fraction: one value, or one per humidity_heights; default: dry air, or, if "
        "microphysics or the surface budget needs water, 0.77 at sea level and falling with pressure",
        at_least=0,
    )
    specific_humidity: tuple[float, ...] | None = key(
        None, "instead of relative_humidity: one value, or one per humidity_heights", "kg/kg", at_least=0
    )
    humidity_heights: tuple[float, ...] | None = key(
        None, "rising altitudes of a humidity profile, which is linear between them and constant beyond", "m"
    )
    autoconversion_threshold: float | None = key(
        None, "cloud water above which rain forms; default 0.001", "kg/kg", at_least=0, at_most=0.02
    )
    autoconversion_rate: float | None = key(
        None,
        "at which the excess turns to rain; default 0.001, and 0 keeps clouds from raining",
        "1/s",
        at_least=0,
        at_most=1,
    )

    def faults(self) -> Iterator[Fault]:
        relative, specific = self.relative_humidity or (), self.specific_humidity or ()
        if (most := max(relative, default=0)) > 1:
            remedy = f"give a fraction from 0 to 1, not per cent: {most:g} % is {most / 100:g}"
            yield self.fault("relative_humidity", f"reaches {most:g}", remedy)
        if (most := max(specific, default=0)) > _MOST_VAPOUR:
            remedy = f"give kg/kg up to {_MOST_VAPOUR:g}, not g/kg: {most:g} g/kg is {most / 1000:g}"
            yield self.fault("specific_humidity", f"reaches {most:g}", remedy)
        if relative and specific:
            yield self.fault("specific_humidity", "and relative_humidity are both given", "drop one of them")
        yield from self._profile_faults("specific_humidity" if specific else "relative_humidity")
        for name in ("autoconversion_threshold", "autoconversion_rate"):
            if getattr(self, name) is not None and self.microphysics == "none":
                yield self.fault(name, "needs clouds", "set microphysics = 'kessler', or drop the key")

    def _profile_faults(self, name: str) -> Iterator[Fault]:
        heights, count = self.humidity_heights or (), len(getattr(self, name) or ())
        if count != len(heights) and (heights or count > 1):
            problem = f"has {count} values for {len(heights)} humidity_heights"
            yield self.fault(name, problem, "give as many of each, or one value and no heights")
        if any(upper <= lower for lower, upper in pairwise(heights)):
            yield self.fault("humidity_heights", "do not rise", "list them from the lowest up")
