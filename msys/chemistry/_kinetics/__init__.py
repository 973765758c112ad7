"""Chemical reactions: mechanisms, solvers, photolysis and the aerosol equilibrium.

    kinetics = Kinetics(config)      # config.reacts must be true; raises InputError; allocates no field
    kinetics.species                 # a Species for each row of the array: name, molar_mass, elements, is_particle
    reactor = kinetics.on(mesh, solid=None)
    produced, lost = reactor.react(ratios, dt, temperature=..., density=..., per_mass=..., ...)

Chemistry also runs on grids that are no Mesh (msys/transport/_meteorology.py). So it hands over arrays
without halo, `air_mass` in kg (0 in buildings), and `Columns`, which has the ranks and the tile's place.

Mixing ratios are mol per mol of air, whose molar mass is AIR_MOLAR_MASS. Nothing is remembered between
calls, so there is nothing to restart. A cell's result depends on that cell alone.
"""

from msys._variables import Array
from msys.chemistry._kinetics._species import AIR_MOLAR_MASS, Species
from msys.config._kinetics import KineticsConfig
from msys.grid._mesh import Mesh

__all__ = ["AIR_MOLAR_MASS", "Kinetics", "Reactor", "Species"]


class Kinetics:
    species: tuple[Species, ...]

    def __init__(self, config: KineticsConfig) -> None:
        self.config = config
        raise NotImplementedError

    def on(self, mesh: Mesh, solid: Array | None = None) -> "Reactor":
        """`solid` is a field with halo, of any type, that is not 0 in the cells to skip."""
        raise NotImplementedError


class Reactor:
    def react(
        self,
        ratios: Array,
        dt: float,
        *,
        time: float,
        temperature: Array,
        density: Array,
        per_mass: Array,
        cos_zenith: Array,
        humidity: Array | None = None,
        cloud_water: Array | None = None,
    ) -> tuple[Array, Array]:
        """Advance `ratios`, contiguous on (species, k, j, i) with the mesh's halo, in place by `dt` seconds.

        The others are fields with halo, of which only the inside is read: K, kg/m3, 1/kg of a cell, and kg/kg
        of vapour (None is dry air) and of cloud water (needed if config.cloud_attenuation). `cos_zenith` is a
        surface field for the middle of the step; config.zenith_angle replaces it. `time` is for messages.

        Returns the moles of each species that this step has produced and lost on all ranks together.
        Raises NumericalError on all ranks, naming a cell, if the solver fails.
        """
        raise NotImplementedError
