"""The `msys` command. Heavy imports wait until they are needed, so that help comes at once."""

import argparse
import os
import shlex
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, TextIO

import msys
from msys._errors import Fault, InputError, InputWarning, NumericalError

_BAD_INPUT, _NUMERICAL_FAILURE, _OTHER_FAILURE = 2, 3, 1
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LARGEST_TRIAL = 1e9  # bytes that `check` may allocate


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    arguments = _parser().parse_args(argv)
    for name in _BLAS_THREADS:
        os.environ.setdefault(name, "1")  # idle BLAS threads would spin against OpenMP's
    console = _Console()
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = console.warn
        try:
            arguments.command(arguments, console)
        except InputError as error:
            return console.fail(_BAD_INPUT, "\n".join(f"error: {fault}" for fault in error.faults))
        except NumericalError as error:
            return console.fail(_NUMERICAL_FAILURE, f"error: {error}")
        except KeyboardInterrupt:
            return console.fail(128 + signal.SIGINT, "interrupted")
        except SystemExit as request:
            return console.fail(int(request.code or 0), "terminated")
        except MemoryError:
            return console.fail(_OTHER_FAILURE, "error: out of memory; use fewer cells, or more machines")
        except OSError as error:
            return console.fail(_OTHER_FAILURE, f"error: {error}")
        except Exception:
            return console.fail(
                _OTHER_FAILURE, f"{traceback.format_exc()}error: this is a fault in msys itself"
            )
    _print("", sys.stderr, end="")  # lines of progress may still wait for a reader that has gone
    return 0


def _print(text: str, stream: TextIO, end: str = "\n") -> None:
    """A run goes on when the reader of a pipe has gone, as `head` does."""
    try:
        print(text, end=end, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Console:
    """Under MPI, rank 0 speaks for all."""

    def __init__(self) -> None:
        self.speaks = True
        self.parallel = False
        self.warnings: list[str] = []
        self.log: Callable[[str], None] = lambda text: None
        self.checkpoint: Path | None = None

    def join_ranks(self) -> None:
        from msys.grid._ranks import world
        from msys.simulation._failure import guard_ranks

        self.speaks, self.parallel = world().rank == 0, world().size > 1
        guard_ranks()

    def say(self, text: str) -> None:
        if self.speaks:
            _print(text, sys.stdout)

    def warn(self, message: Warning | str, *details: Any, **more: Any) -> None:
        if self.speaks and (text := f"warning: {message}") not in self.warnings:
            self.warnings.append(text)
            self.log(text)
            _print(text, sys.stderr)

    def fail(self, status: int, text: str) -> int:
        if self.checkpoint and status != _BAD_INPUT and self.checkpoint.exists():
            text += f"\n--resume continues from {self.checkpoint}"
        if self.parallel:
            from msys.simulation._failure import fail

            fail(status, lambda: _print(text, sys.stderr))
        else:
            _print(text, sys.stderr)
        return status


def _plan(arguments: argparse.Namespace, console: _Console) -> Any:
    from msys.config._case import Case, parse_override

    console.join_ranks()
    from msys.simulation._plans import plan_for

    return plan_for(Case.load(arguments.case, dict(map(parse_override, arguments.set))))


def _run(arguments: argparse.Namespace, console: _Console) -> None:
    began = perf_counter()
    if arguments.threads is not None:
        msys.set_threads(arguments.threads)
        os.environ["OMP_NUM_THREADS"] = str(arguments.threads)
    plan = _plan(arguments, console)
    folder = (arguments.output or Path(f"{plan.case.name}_output")).expanduser()
    simulation = msys.Simulation._from_plan(plan, folder, arguments.resume, arguments.overwrite)
    console.log = simulation._log
    simulation._log("\n".join(console.warnings))
    console.say(f"{plan.summary()}\n{'threads':<10} {msys.get_threads()}")
    if arguments.resume:
        console.say(f"{'resuming':<10} at {simulation.time:g} s")
    try:
        with plan.case.located():
            simulation.run(progress=True)
    finally:
        if simulation._begun:
            console.checkpoint = folder / "checkpoint.nc"
    if arguments.profile:
        console.say(f"\n{simulation._time_report()}\n")
    if simulation.steady:
        console.say(f"steady after {simulation.steps} steps")
    console.say(f"done: {simulation.time:g} s of model time in {perf_counter() - began:.1f} s")
    console.say(f"see it with: msys plot {shlex.quote(str(folder / 'output.nc'))}")


def _check(arguments: argparse.Namespace, console: _Console) -> None:
    plan = _plan(arguments, console)
    verdict = "the input is valid"
    if plan.memory < _LARGEST_TRIAL:
        msys.Simulation._from_plan(plan, None, False, False)
    else:
        verdict += "; on a grid this large, the variables of &output are checked when the run starts"
    console.say(f"{plan.summary()}\n{verdict}")
    if arguments.plot is not None and console.speaks:
        picture = Path(arguments.plot or f"{plan.case.name}_domain.png").expanduser()
        plan.plot(picture)
        console.say(f"wrote {picture}")


def _new(arguments: argparse.Namespace, console: _Console) -> None:
    from msys.config._case import description, shipped_cases
    from msys.config._key import suggestion

    cases = shipped_cases()
    if arguments.list or not arguments.name:
        for name, path in cases.items():
            console.say(f"{name:<{max(map(len, cases))}}  {description(path)}")
        return
    name = arguments.name.removesuffix(".nml")
    if name not in cases:
        raise InputError(Fault("", f"'{name}' is no shipped case", suggestion(name, cases)))
    copy = Path(cases[name].name)
    try:
        with copy.open("xb") as file:
            file.write(cases[name].read_bytes())
    except FileExistsError:
        raise InputError(Fault("", "already exists", "rename or remove it first", str(copy))) from None
    console.say(f"wrote {copy}; edit it, then: msys run {copy}")


def _plot(arguments: argparse.Namespace, console: _Console) -> None:
    from msys.io._plot import Request, plot

    options = {name: value for name, value in vars(arguments).items() if name != "command"}
    console.say(f"wrote {plot(Request(**options))}")


def _export(arguments: argparse.Namespace, console: _Console) -> None:
    options = {name: value for name, value in vars(arguments).items() if name != "command"}
    console.say(f"wrote {msys.export_geotiff(**options)}")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *ignored: Any) -> None:  # type: ignore[override]
        print(f"msys {msys.__version__}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="msys",
        description="The M-SYS atmospheric models. To begin: msys run demo",
        epilog="Exit status: 0 done, 2 bad input, 3 numerical failure.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version and exit"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, function: Callable[..., None], summary: str) -> Any:
        added = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", allow_abbrev=False
        )
        added.set_defaults(command=function)
        return added

    run = command("run", _run, "run a case")
    check = command("check", _check, "validate a case; print its grid, time step and memory; run nothing")
    for reader in (run, check):
        reader.add_argument("case", metavar="CASE", help="a namelist file, or the name of a shipped case")
        reader.add_argument(
            "--set",
            action="extend",
            nargs="+",
            default=[],
            metavar="GROUP.KEY=VALUE",
            help="override keys; values are written as in a namelist, quotes optional",
        )
    run.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="folder of the results (default: CASE_output)"
    )
    run.add_argument(
        "--threads", type=int, metavar="N", help="on each rank (default: OMP_NUM_THREADS, else its cores)"
    )
    earlier = run.add_mutually_exclusive_group()
    earlier.add_argument(
        "--resume", action="store_true", help="continue from DIR's checkpoint to run.duration"
    )
    earlier.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    run.add_argument("--profile", action="store_true", help="print the time spent by component")
    check.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="PICTURE",
        help="draw the domain, terrain, cover and levels (default: CASE_domain.png)",
    )

    new = command("new", _new, "copy a shipped case here, to edit").add_mutually_exclusive_group()
    new.add_argument("name", nargs="?", metavar="NAME", help="the case to copy")
    new.add_argument("--list", action="store_true", help="list the shipped cases")

    _add_plot_options(
        command("plot", _plot, "draw maps, sections, profiles or animations; by default an overview")
    )
    _add_export_options(command("export", _export, "write a map of a field or the wind as GeoTIFF"))
    return parser


def _add_export_options(export: Any) -> None:
    export.add_argument("source", metavar="OUTPUT.nc", help="output.nc or means.nc of a run, or its folder")
    export.add_argument(
        "-o", "--output", dest="destination", metavar="MAP.tif", help="the GeoTIFF (default: beside the file)"
    )
    export.add_argument(
        "-v", "--variable", default="wind", metavar="NAME", help="a field, wind_speed, or wind (the default)"
    )
    export.add_argument("--height", type=float, metavar="M", help="above the ground (default for wind: 10)")
    export.add_argument("--level", type=int, metavar="K", help="instead of a height; 1 is the lowest")
    export.add_argument(
        "--time", type=float, metavar="S", help="the record nearest to S seconds (default: the last)"
    )
    export.add_argument("--crs", help="of the map, as EPSG:4326 (default: the model's plane)")
    export.add_argument("--resolution", type=float, metavar="SIZE", help="of a pixel, in the unit of the CRS")


def _add_plot_options(plot: Any) -> None:
    plot.add_argument("file", type=Path, metavar="OUTPUT.nc", help="a file of a run, or its folder")
    plot.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="PICTURE",
        help=".png, .pdf, .svg or .gif (default: beside the file)",
    )
    plot.add_argument("-v", "--variable", metavar="NAME", help="a variable of the file, or wind_speed")
    plot.add_argument(
        "--time", type=float, metavar="S", help="the record nearest to S seconds (default: the last)"
    )
    view = plot.add_mutually_exclusive_group()
    view.add_argument("--height", type=float, metavar="M", help="a map at M metres above the ground")
    view.add_argument("--level", type=int, metavar="K", help="a map of level K; 1 is the lowest")
    view.add_argument("--section", choices=("x", "y"), help="a vertical section along this axis")
    view.add_argument(
        "--profile", action="store_true", help="profiles at --x and --y, or else of the horizontal mean"
    )
    plot.add_argument("--x", type=float, metavar="M", help="position of a section along y, or of a profile")
    plot.add_argument("--y", type=float, metavar="M", help="position of a section along x, or of a profile")
    plot.add_argument("--top", type=float, metavar="M", help="highest altitude of sections and profiles")
    plot.add_argument("--animate", action="store_true", help="all records, as a GIF")
