"""The plan of `model = 'box'`."""

from msys.chemistry import Chemistry
from msys.chemistry._box import Box
from msys.chemistry._setup import CHEMICAL_GROUPS
from msys.simulation._plans._plan import Components, Plan


class BoxPlan(Plan):
    groups = ("box", *CHEMICAL_GROUPS)

    def _check(self) -> None:
        self._raise_faults()
        run = self.case.group("run")
        self._box = Box(self.case.group("box"), run.start)
        self._chemistry = Chemistry(self._box, **self.case.keywords(*CHEMICAL_GROUPS))
        self._chemistry._require_forcing(run.duration)

    def _build(self) -> Components:
        return Components(self._box, self._chemistry)

    def _rows(self) -> dict[str, str]:
        box, setup = self.case.group("box"), self._chemistry._setup
        reactions = len(setup.kinetics.mechanism.reactions) if setup.kinetics else 0
        return {
            "box": f"{box.mixing_height:g} m deep, at {box.temperature:g} K and {box.pressure:g} Pa",
            "chemistry": f"{len(setup.substances)} substances, {reactions} reactions",
        }
