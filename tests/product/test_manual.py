"""The examples run, and so does the code of the manual, page by page.

A block after the comment `<!-- not run: reason -->` is left out, as it needs files or a cluster.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest

from msys._errors import InputError
from msys.cli import main
from msys.config._case import Case

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(<!-- not run: .+ -->\n)?```(\w+)\n((?s:.*?))```")

pytestmark = pytest.mark.usefixtures("hurried")


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for skipped, language, code in found if language in languages and not skipped]


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs_and_shows_something(script, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or list(Path().glob("*.png"))


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh", "python")], ids=lambda page: page.stem)
def test_commands_and_scripts(page):
    names = {}
    for language, code in blocks(page, "sh", "python", "fortran"):
        if named := re.match(r"! (\w+\.nml)\n", code):
            Path(named[1]).write_text(code)
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        if language != "sh":
            continue
        for line in code.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            if words[:1] == ["msys"]:
                assert main(words[1:]) == 0, line


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "fortran")], ids=lambda page: page.stem)
def test_namelists_read(page):
    for _, code in blocks(page, "fortran"):
        try:
            Case(code)
        except InputError as error:
            assert all(re.search(r"_files?$", fault.key) for fault in error.faults), error
