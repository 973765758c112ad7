"""All that a Chemistry is told, checked as a whole."""

import warnings
from collections.abc import Mapping
from typing import Any

from msys._errors import InputError, InputWarning
from msys._variables import Array
from msys.chemistry._deposition._choice import DepositionChoice
from msys.chemistry._emissions import Emissions
from msys.chemistry._ground import cover_rows
from msys.chemistry._kinetics import Kinetics
from msys.chemistry._site import Site
from msys.chemistry._substances import Substances
from msys.config._case import Case
from msys.config._chemistry import ChemistryConfig
from msys.config._deposition import DepositionConfig
from msys.config._emissions import EmissionsConfig
from msys.config._group import split_keywords
from msys.config._kinetics import KineticsConfig

CONFIGS = (ChemistryConfig, KineticsConfig, EmissionsConfig, DepositionConfig)
CHEMICAL_GROUPS = tuple(group.name for group in CONFIGS)


def has_chemistry(case: Case) -> bool:
    """Whether the namelist or its preset asks for a Chemistry, which takes the keys of CHEMICAL_GROUPS."""
    return any(map(case.has, CHEMICAL_GROUPS)) or bool(case.keywords(*CHEMICAL_GROUPS))


class Setup:
    """Raises what Chemistry would, without allocating a 3-D field or communicating.

    `cover` holds the run's cover classes.
    """

    def __init__(self, site: Site, cover: Mapping[str, Array], **keys: Any) -> None:
        self.groups = split_keywords(keys, *CONFIGS)
        self.config: ChemistryConfig = self.groups[0]
        config, kinetics, emissions, deposition = self.groups
        self.kinetics = Kinetics(kinetics) if kinetics.reacts else None
        self.substances = Substances(config, self.kinetics.species if self.kinetics else ())
        self.deposition = DepositionChoice(deposition, self.substances, site.ground)
        self.emissions = Emissions(config, emissions, self.substances, site)
        self.needs_ground: bool = self.deposition.needs_weather or emissions.biogenic
        if self.needs_ground:
            cover_rows(config, cover)
        elif config.cover_names:
            raise InputError(
                config.fault("cover_names", "has no effect", "use it with deposition or biogenic")
            )
        if config.reaction_interval and not self.kinetics:
            raise InputError(
                config.fault("reaction_interval", "needs reactions", "give a mechanism in &kinetics")
            )
        # 'emep' beside a mechanism is the preset of mectm, which is meant for any weather.
        is_preset = self.kinetics and deposition.washout == "emep" and not deposition.washout_species
        if self.deposition.wet and not site.ground.rainy and not is_preset:
            name = "washout_species" if deposition.washout_species else "washout"
            remedy = "give the atmosphere clouds.microphysics, or drop the key"
            fault = deposition.fault(name, "has no effect, since it cannot rain", remedy)
            warnings.warn(str(fault), InputWarning, stacklevel=2)
        deposits = self.deposition.dry or self.deposition.wet
        beyond_tracers = bool(self.substances.species or deposits or emissions.changed())
        self.records_budget = beyond_tracers if config.budget is None else config.budget
        self.records_concentrations = (
            beyond_tracers if config.concentration_output is None else config.concentration_output
        )
