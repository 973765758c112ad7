"""Point, line and area sources."""

import math

import numpy as np

from msys._errors import InputError
from msys._variables import Array, Indices
from msys.atmodata._regridding import cell_areas, grid_correspondences
from msys.chemistry._emissions._listing import Listed
from msys.chemistry._emissions._release import Source
from msys.chemistry._site import Site
from msys.config._emissions import AXES

_STRANDS_A_CELL = 4  # parallel lines that stand for a wide one
_MOST_STRANDS = 400
_HAIR = 1e-6  # of a cell: a line on a face goes to both sides of it


def point_source(given: Listed, site: Site, yields: dict[int, float]) -> Source:
    """It emits into the cell that holds it."""
    x, y = given.positions(site, {axis: given(axis, 0.0) for axis in AXES})
    columns = site.column_at([float(x)], [float(y)])
    if columns[0] < 0:
        if given.geographic:
            place = f"{given('longitude'):g} E, {given('latitude'):g} N"
            raise given.refusal("longitude", f"lies outside the domain, at {place}", site.extent())
        name, faces = ("x", site.columns.x_face)
        if faces[0] <= x <= faces[-1]:
            name, faces = ("y", site.columns.y_face)
        problem = f"lies outside the domain, at {given(name):g} m"
        raise given.refusal(name, problem, f"give {faces[0]:g} to {faces[-1]:g}")
    height = given("height", 0.0)
    return _in_air(given, site, yields, columns, np.ones(1), (height, height))


def line_source(given: Listed, site: Site, yields: dict[int, float]) -> Source:
    """Weights are metres. What lies outside the domain is left out."""
    x, y = given.ends(site)
    length, (along_x, along_y) = site.length(x, y), site.metres(y.mean())
    finest = min(np.diff(site.columns.x_face).min() * along_x, np.diff(site.columns.y_face).min() * along_y)
    width = max(given("width", 0.0), _HAIR * finest)
    count = min(2 * math.ceil(_STRANDS_A_CELL * width / finest / 2), _MOST_STRANDS)
    across = (y[0] - y[1]) * along_y / along_x / length, (x[1] - x[0]) * along_x / along_y / length
    offsets = width * ((np.arange(count) + 0.5) / count - 0.5)
    strands = [site.crossed(x + offset * across[0], y + offset * across[1]) for offset in offsets]
    crossed, enters, leaves = map(np.concatenate, zip(*strands, strict=True))
    columns, place = np.unique(crossed, return_inverse=True)
    weights = np.bincount(place, (leaves - enters) * length / count).astype(float)
    return _in_air(given, site, yields, columns, weights, _layer(given))


def area_source(given: Listed, site: Site, yields: dict[int, float]) -> Source:
    """Weights are square metres."""
    names = AXES[2:] if given.geographic else AXES[:2]
    x, y = (given.pair(name, (-np.inf, np.inf)) for name in names)
    for name, edges in zip(names, (x, y), strict=True):
        if edges[0] >= edges[1]:
            raise given.refusal(name, "has edges that do not rise", "give the lower one first")
    if given.geographic:
        covered = _between_meridians(given, site, x, y)
    else:
        if np.isfinite([x, y]).any():
            given.positions(site, {"x": x, "y": y})
        covered = site.covered(x, y)
    return _in_air(given, site, yields, np.flatnonzero(covered), covered[covered > 0], _layer(given))


def _between_meridians(given: Listed, site: Site, longitude: Array, latitude: Array) -> Array:
    try:
        shared = grid_correspondences(longitude, latitude, *site.corners).toarray().ravel()
    except InputError as error:
        raise given.refusal(
            "longitude", f"cannot be placed ({error.faults[0].problem})", "check it"
        ) from None
    return shared * (site.area / cell_areas(*site.corners)).ravel()


def _layer(given: Listed) -> tuple[float, float]:
    return given("height", 0.0), given("height", 0.0) + given("depth", 0.0)


def _in_air(
    given: Listed,
    site: Site,
    yields: dict[int, float],
    columns: Indices,
    weights: Array,
    heights: tuple[float, float],
) -> Source:
    """The open air takes over the part that buildings cover, so the total does not depend on the grid."""
    if not columns.size:
        raise given.refusal(given.position_key, "lies outside the domain", site.extent())
    given.require_below(heights[1], site.lid.flat[columns].min())
    roof = site.roof.flat[columns]
    if not (free := (heights[0] >= roof) | (heights[1] > roof)).any():
        remedy = f"move it into the open, or raise it to the roof at {roof.min():g} m"
        raise given.refusal("height", "lies inside a building", remedy)
    weights = weights[free] * (weights.sum() / weights[free].sum())
    return Source(yields, columns[free], weights, heights, **given.window())
