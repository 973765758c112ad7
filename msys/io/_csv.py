"""What the readers of users' tables share."""

import csv
from pathlib import Path

from msys._errors import Fault, InputError
from msys._text import decoded

DELIMITERS = ",;\t|"


def read_text(path: Path, key: str) -> str:
    """`key` is the namelist key to blame."""
    try:
        text = decoded(path.read_bytes())
    except OSError as error:
        raise InputError(
            Fault(key, f"cannot be read ({error.strerror})", "check the path", str(path))
        ) from None
    if text is None:
        raise InputError(Fault(key, "is not a text file", "save the table as CSV", str(path)))
    return text


def split_cells(line: str, delimiter: str) -> list[str]:
    try:
        return [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return [line]
