"""How tracers entered a stored run through its open sides."""

from msys.boundary import Boundary
from msys.config._boundary import FORCED, HELD, LARGE_SCALE_INFLOW
from msys.io._stored._run import StoredRun


def background_flowed_in(file: StoredRun, has_buildings: bool, cyclic: tuple[bool, bool]) -> bool:
    """Else they had no gradient, with which a source beside the inflow side feeds on its own plume."""
    names = (name for axis in "12" for name in (f"nuvwx{axis}", f"nphi{axis}", f"nphi{axis}_tracer"))
    given = {
        name: [int(code) if code else None for code in file.setting(f"boundary.{name}")] for name in names
    }
    boundary = Boundary(**{name: (*codes, None, None)[:2] for name, codes in given.items()})
    # The namelist lacks the codes that the atmosphere chose for itself.
    obstacles = has_buildings or file.setting("dynamics.obstacle_resolving") == [".true."]
    profile = file.setting("inflow.inflow_file") or file.setting("inflow.inflow_speed")
    if file.setting("nesting.forcing_files"):
        boundary = boundary._forced() if file.setting("nesting.concept") == ["nudging"] else boundary
    elif profile or (obstacles and file.setting("atmosphere.coriolis") == [".false."]):
        boundary = boundary._held((0.0, 0.0), lid=False)
    codes = (
        boundary._scalar_code("tracer", axis, end) for axis in (0, 1) if not cyclic[axis] for end in (0, 1)
    )
    return any(code in (HELD, LARGE_SCALE_INFLOW, FORCED) for code in codes)
