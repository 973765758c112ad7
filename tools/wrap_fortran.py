"""Build step: write f2py's wrappers for one extension.

Usage: wrap_fortran.py NAME OUTPUT_DIR INCLUDE_DIR SOURCE...
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path


def _f2py(folder: Path, *arguments: str) -> None:
    result = subprocess.run(
        [sys.executable, "-m", "numpy.f2py", *arguments], cwd=folder, capture_output=True, text=True
    )
    if result.returncode:
        sys.exit(result.stdout + result.stderr)


def _forbid_copies(signatures: str) -> str:
    """f2py silently copies an unsuitable intent(in) array, but refuses an intent(inout) one."""
    # Vectors of a few fixed elements may still be copied, so that tuples serve for them.
    return "".join(
        line.replace("intent(in)", "intent(inout)") if re.search(r"dimension\((?!\d\))", line) else line
        for line in signatures.splitlines(keepends=True)
    )


def _in_c_order(subroutine: str) -> str:
    """Declare arrays by their [k, j, i] shapes: the same memory, with no transposed view in each call."""
    ranks: dict[str, int] = {}

    def reverse(found: re.Match[str]) -> str:
        extents, attributes, name = re.split(r",(?![^(]*\))", found[1]), found[2], found[3]
        if len(extents) == 1 or "intent(out)" in attributes:
            return found[0]
        ranks[name] = len(extents)
        return f"dimension({','.join(extents[::-1])}),intent(c){attributes} :: {name}"

    def renumber(found: re.Match[str]) -> str:
        return f"shape({found[1]}, {ranks.get(found[1], 1) - 1 - int(found[2])})"

    declared = re.sub(r"dimension\(((?:[^()]|\([^()]*\))*)\)(.*) :: (\w+)", reverse, subroutine)
    return re.sub(r"shape\((\w+), *(\d)\)", renumber, declared)


def main(name: str, output_dir: str, include_dir: str, *sources: str) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / ".f2py_f2cmap").write_text("{'real': {'wp': 'double'}}")
        signatures = folder / "signatures.pyf"
        paths = [str(Path(source).resolve()) for source in sources]
        _f2py(folder, "-m", name, "-h", signatures.name, "--include-paths", include_dir, *paths)
        subroutines = _forbid_copies(signatures.read_text()).split("end subroutine")
        signatures.write_text("end subroutine".join(map(_in_c_order, subroutines)))
        _f2py(folder, signatures.name)
        for file_name in (f"{name}module.c", f"{name}-f2pywrappers2.f90"):
            text, target = (folder / file_name).read_text(), Path(output_dir) / file_name
            # An untouched file spares the compiler when only a kernel's body has changed.
            if not target.exists() or target.read_text() != text:
                target.write_text(text)


if __name__ == "__main__":
    main(*sys.argv[1:])
