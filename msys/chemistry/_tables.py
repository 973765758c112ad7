"""The tables in tables/. Each file names its origin."""

from functools import partial
from pathlib import Path

from msys.atmodata import _tables

rows = partial(_tables.rows, package=Path(__file__).parent)


def known_substance(name: str) -> dict[str, str]:
    """Its row of substances.csv, or an empty one."""
    return next((row for row in rows("substances") if row["name"].upper() == name.upper()), {})
