"""From a case to its components, with everything checked before a 3-D field is allocated."""

from msys.config._case import Case
from msys.simulation._plans._plan import Plan


def plan_for(case: Case) -> Plan:
    """Imports only the model that runs."""
    if case.group("run").model == "box":
        from msys.simulation._plans._box import BoxPlan

        return BoxPlan(case)
    if case.group("run").model == "isentropic":
        from msys.simulation._plans._isentropic import IsentropicPlan

        return IsentropicPlan(case)
    if case.has("offline"):
        from msys.simulation._plans._offline import OfflinePlan

        return OfflinePlan(case)
    if case.group("run").model == "mesim" or case.has("sea_ice"):
        from msys.seaice._sea_ice import has_air
        from msys.simulation._plans._sea_ice import CoupledIcePlan, SeaIcePlan

        return CoupledIcePlan(case) if has_air(case) else SeaIcePlan(case)
    from msys.simulation._plans._atmosphere import AtmospherePlan

    return AtmospherePlan(case)
