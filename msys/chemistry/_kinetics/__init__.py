"""Chemical reactions: mechanisms, solvers, photolysis and the aerosol equilibrium.

    kinetics = Kinetics(config)      # config.reacts must be true; raises InputError; allocates no field
    kinetics.species                 # for each row of the array: name, molar_mass, elements, is_particle
    reactor = kinetics.on(columns, solid=None)
    produced, lost = reactor.react(ratios, dt, temperature=..., density=..., air_mass=..., ...)

Mixing ratios are mol per mol of air, whose molar mass is AIR_MOLAR_MASS. Nothing is remembered between
calls, so there is nothing to restart. A cell's result depends on that cell alone.
"""

from msys.chemistry._kinetics._kinetics import Kinetics
from msys.chemistry._kinetics._reactor import Reactor
from msys.chemistry._kinetics._species import AIR_MOLAR_MASS, Species

__all__ = ["AIR_MOLAR_MASS", "Kinetics", "Reactor", "Species"]
