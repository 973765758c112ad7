"""How tracers entered a stored run through its open sides."""

from msys.atmosphere._settings import rotates
from msys.boundary import Boundary
from msys.config._boundary import FORCED, HELD, LARGE_SCALE_INFLOW
from msys.grid import Grid
from msys.io._stored._run import StoredRun


def background_flowed_in(file: StoredRun, grid: Grid) -> bool:
    """Else they had no gradient, with which a source beside the inflow side feeds on its own plume."""
    names = (name for axis in "12" for name in (f"nuvwx{axis}", f"nphi{axis}", f"nphi{axis}_tracer"))
    given = {
        name: [int(code) if code else None for code in file.setting(f"boundary.{name}")] for name in names
    }
    boundary = Boundary(**{name: (*codes, None, None)[:2] for name, codes in given.items()})
    # The namelist lacks the codes that `with_large_scale` and `with_obstacle_scale` chose.
    obstacles = grid._solid_spans is not None or file.setting("dynamics.obstacle_resolving") == [".true."]
    profile = file.setting("inflow.inflow_file") or file.setting("inflow.inflow_speed")
    rotating = rotates(file.setting("atmosphere.coriolis") != [".false."], grid)
    if file.setting("nesting.forcing_files"):
        boundary = boundary._forced() if file.setting("nesting.concept") == ["nudging"] else boundary
    elif profile or (obstacles and not rotating):
        boundary = boundary._held((0.0, 0.0), lid=False)
    open_axes = (axis for axis in (0, 1) if not grid._cyclic[axis])
    codes = (boundary._scalar_code("tracer", axis, end) for axis in open_axes for end in (0, 1))
    return any(code in (HELD, LARGE_SCALE_INFLOW, FORCED) for code in codes)
