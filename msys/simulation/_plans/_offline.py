"""The plan of a run that stored meteorology leads."""

from functools import partial

from msys._errors import Fault
from msys.chemistry import Chemistry
from msys.chemistry._setup import CHEMICAL_GROUPS, Setup
from msys.chemistry._site import Site, roof_height
from msys.grid._ranks import world
from msys.offline import StoredMeteorology
from msys.simulation import _machine
from msys.simulation._plans._plan import Components, Plan
from msys.transport._meteorology import Columns

_WHOLE_BYTES = 400  # a cell: every rank prepares a record on the whole domain
_OWN_BYTES = 500
_SUBSTANCE_BYTES = 24


class OfflinePlan(Plan):
    """Unless the namelist says otherwise, the run starts with its files."""

    groups = ("offline", *CHEMICAL_GROUPS)

    def _check(self) -> None:
        case, run = self.case, self.case.group("run")
        if run.model not in ("mectm", "mictm"):
            remedy = "set it to 'mectm' or 'mictm', or drop &offline"
            self._faults.append(
                run.fault("model", f"is '{run.model}', which computes its own weather", remedy)
            )
        for name in ("profile_interval", "mast_names"):
            if getattr(case.group("output"), name):
                self._faults.append(Fault(f"output.{name}", "needs a running atmosphere", "drop it"))
        start = case.keywords("run").get("start")
        self._stored = self._attempt(partial(StoredMeteorology, start=start, **case.keywords("offline")))
        if not self._stored:
            return
        case.settle("run", start=self._stored.start)
        self._require_memory(0)
        self._attempt(partial(self._stored._require_forcing, run.duration))
        self._require_memory(self._attempt(self._count_substances) or 0)

    def _count_substances(self) -> int:
        source = self._stored._source
        faces = source.record(source.first).fields["face_height"]
        roof = roof_height(faces, source.solid)
        columns = Columns(source.x_face, source.y_face, source.placement, source.area)
        site = Site(columns, source.start, source.area, faces[-1], roof, source.ground)
        setup = Setup(site, source.cover, **self.case.keywords(*CHEMICAL_GROUPS))
        setup.emissions.require(self.case.group("run").duration)
        return len(setup.substances)

    def _require_memory(self, substances: int) -> None:
        cells = self._stored._source.typical_air.size
        self.memory = cells * (_WHOLE_BYTES + (_OWN_BYTES + _SUBSTANCE_BYTES * substances) / world().size)
        if self.memory > self._memory_limit:
            needed, limit = map(_machine.size_text, (self.memory, self._memory_limit))
            problem = f"give {cells:,} cells, which need about {needed}, and there are {limit}"
            remedy = "use a smaller or coarser grid; for analyses, see offline.resolution"
            self._faults.append(Fault("offline.meteorology_files", problem, remedy))
            self._raise_faults()

    def _build(self) -> Components:
        return Components(self._stored, Chemistry(self._stored, **self.case.keywords(*CHEMICAL_GROUPS)))

    def _rows(self) -> dict[str, str]:
        stored, fixed = self._stored, self.case.group("run").dt
        source, config = stored._source, stored._config
        if config.frozen:
            held = f"held at {stored.start}"
        elif config.idealized:
            held = "made up, and no real weather"
        else:
            held = f"{len(source.times)} records from {source.times[0]} to {source.times[-1]}"
        return {
            "weather": "; ".join([f"{source.label}: {held}", *source.notes]),
            "grid": source.describe(),
            "time step": f"{fixed:g} s, fixed" if fixed else f"{stored.stable_step():.3g} s at first",
        }
