"""The tables in tables/. Each file names its origin."""

import csv
from functools import cache
from pathlib import Path


@cache
def rows(table: str) -> list[dict[str, str]]:
    text = (Path(__file__).parent / "tables" / f"{table}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def known_substance(name: str) -> dict[str, str]:
    """Its row of substances.csv, or an empty one."""
    return next((row for row in rows("substances") if row["name"].upper() == name.upper()), {})
