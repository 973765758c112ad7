"""The plan of `model = 'isentropic'`."""

from math import inf

from msys.isentropic import Isentropic
from msys.simulation._plans._plan import Components, Plan, span

_MONTH = 30 * 86400.0  # s
_FIELDS_A_CELL = 60  # beside the tracers


class IsentropicPlan(Plan):
    """Unless the namelist says otherwise, the run starts and ends with its analyses, or lasts 30 days."""

    groups = ("isentropic", "sulphur")

    def _check(self) -> None:
        # The grid is small, and its surfaces follow from the analyses, so checking is building.
        self._model: Isentropic = self._attempt(lambda: Isentropic._from_case(self.case))
        self._raise_faults()
        reach = self._model._weather.source.reach
        duration = self.case.keywords("run").get("duration", _MONTH if reach == inf else reach)
        self.case.settle("run", start=self._model.start, duration=duration)
        self._model._require_forcing(duration)
        tracers = self._model._tracers
        self.memory = (
            8.0
            * self._model._domain().cells
            * (_FIELDS_A_CELL + 2 * (tracers.sources.parts if tracers else 0))
        )

    def _build(self) -> Components:
        return Components(self._model)

    def _rows(self) -> dict[str, str]:
        model, grid = self._model, self._model._map
        rows = {
            "grid": f"{grid.x.size} x {grid.y.size} polar points, {grid.spacing / 1e3:.4g} km apart,"
            f" from {span(grid.latitude.round(1))} N",
            "weather": model._weather.source.description,
        }
        if model._tracers:
            sources = model._tracers.sources
            total = (sources.at(0.0)[0] * grid.area).sum()
            rows["surfaces"] = f"{', '.join(f'{theta:.4g}' for theta in model.surfaces)} K"
            rows["sources"] = f"{sources.description}: {total:.4g} kg of sulphur a second"
        return rows | {"time step": f"{self.case.group('run').dt or model.stable_step():.4g} s at first"}
