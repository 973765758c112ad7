"""The &surface group."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key

FRACTION_TOLERANCE = 1e-6  # of their sum; admits single precision


@dataclass(frozen=True)
class SurfaceConfig(Group):
    """What covers the ground, and how it exchanges momentum, heat and water with the air."""

    name = "surface"

    z0: float | None = key(
        None, "roughness length of the class 'land'; default 0.1", "m", at_least=1e-7, at_most=10
    )
    z0_heat: float | None = key(
        None, "the same for heat and vapour; default z0 / 10", "m", above=0, at_most=10
    )
    heat_flux: float | None = key(
        None, "upward kinematic heat flux, instead of the energy budget", "K m/s", at_least=-1, at_most=2
    )
    moisture_flux: float | None = key(
        None, "upward flux of specific humidity beside heat_flux; default 0", "m/s", at_least=0, at_most=0.005
    )
    surface_temperature: float | None = key(
        None,
        "at sea level; prescribed, or with nphi3 = 5 the start of the energy budget; default: the air's",
        "K",
        at_least=150,
        at_most=400,
    )
    cooling_rate: float | None = key(
        None, "at which a prescribed surface temperature falls", "K/s", at_least=-0.01, at_most=0.01
    )
    water_temperature: float | None = key(
        None,
        "of water at sea level, held constant; default: surface_temperature",
        "K",
        at_least=260,
        at_most=330,
    )
    deep_soil_temperature: float | None = key(
        None, "at sea level and at the start; default: surface_temperature", "K", at_least=150, at_most=400
    )
    deep_soil: str | None = key(
        None,
        "whether the deep soil follows the budget; default 'prognostic'",
        choices=("prognostic", "constant"),
    )
    soil_moisture: float | None = key(
        None,
        "moisture availability of all land at the start; default: each class's own",
        at_least=0,
        at_most=1,
    )
    anthropogenic_heat: float | None = key(
        None, "released on urban ground; default 0", "W/m2", at_least=0, at_most=2000
    )
    gust_depth: float | None = key(
        None,
        "size of the unresolved convective eddies that stir the surface layer; 0 for none; "
        "default: the cell's width, at most 1000",
        "m",
        at_least=0,
        at_most=5000,
    )
    cover_classes: tuple[str, ...] | None = key(None, "classes that cover the domain; default 'land'")
    cover_fractions: tuple[float, ...] | None = key(
        None, "their shares of each cell, summing to 1", at_least=0, at_most=1
    )
    sea_side: str | None = key(
        None, "side of the grid that lies beyond a straight coast", choices=("west", "east", "south", "north")
    )
    coastline: float | None = key(None, "x or y of that coast, from the domain's centre; default 0", "m")
    patch_classes: tuple[str, ...] | None = key(
        None, "class of each rectangular patch; later ones lie on top"
    )
    patch_x: tuple[float, ...] | None = key(None, "lowest and highest x of each patch; default: all x", "m")
    patch_y: tuple[float, ...] | None = key(None, "the same for y", "m")
    cover_file: Path | None = key(None, "CSV table of cover classes, instead of the shipped one")
    season: str | None = key(
        None,
        "whose rows of the table apply; default: by the start date and latitude",
        choices=("summer", "winter"),
    )
    cover_averaging: str = key(
        "flux", "what is averaged over the classes of a cell", choices=("flux", "parameter")
    )
    cover_scale: float | None = key(
        None,
        "length of a piece of even cover, which sets the blending height; default: half the cell's width",
        "m",
        at_least=0.1,
        at_most=1e5,
    )

    def faults(self) -> Iterator[Fault]:
        yield from self._forcing_faults()
        yield from self._cover_faults()
        yield from self._patch_faults()

    def _forcing_faults(self) -> Iterator[Fault]:
        for name in ("surface_temperature", "cooling_rate", "water_temperature"):
            if self.heat_flux is not None and getattr(self, name) is not None:
                yield self.fault(name, "and heat_flux both set the heat exchange", "drop one of them")
        if self.moisture_flux is not None and self.heat_flux is None:
            yield self.fault("moisture_flux", "needs heat_flux beside it", "give that too; it may be 0")

    def _cover_faults(self) -> Iterator[Fault]:
        classes, fractions = self.cover_classes or (), self.cover_fractions or ()
        if len(fractions) != len(classes) and (fractions or len(classes) > 1):
            problem = f"has {len(fractions)} values for {len(classes)} cover_classes"
            yield self.fault("cover_fractions", problem, "give one for each class")
        elif fractions and abs(sum(fractions) - 1) > FRACTION_TOLERANCE:
            yield self.fault("cover_fractions", f"sum to {sum(fractions):.7g}", "make them sum to 1")
        if self.coastline is not None and self.sea_side is None:
            yield self.fault("coastline", "does not say where the sea lies", "give sea_side")
        if self.cover_scale is not None and self.cover_averaging != "flux":
            yield self.fault("cover_scale", "is for cover_averaging = 'flux' only", "drop one of them")

    def _patch_faults(self) -> Iterator[Fault]:
        count = len(self.patch_classes or ())
        if count and not (self.patch_x or self.patch_y):
            yield self.fault("patch_classes", "have no place", "give patch_x, patch_y or both")
        for name in ("patch_x", "patch_y"):
            edges = getattr(self, name) or ()
            if edges and len(edges) != 2 * count:
                yield self.fault(
                    name, f"has {len(edges)} values for {count} patch_classes", "give two for each"
                )
            elif any(high <= low for low, high in zip(edges[::2], edges[1::2], strict=True)):
                yield self.fault(
                    name, "has a patch that ends before it begins", "give each one's lower edge first"
                )
