"""Watching a run: its progress, where its time goes, and the signals that end it."""

import signal
import sys
import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any

from tqdm import tqdm

from msys._fortran import seconds

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_BESIDE_STEPS = ("start-up", "output", "callbacks")
_LINE_SECONDS = 30.0
_SMALLEST_SHARE = 0.005


class Progress:
    """A bar on a terminal or in a notebook; else, and in the log, a line every half minute."""

    def __init__(self, label: str, unit: str, shown: bool, log: Callable[[str], None]) -> None:
        self._label, self._log, self._shown = label, log, shown
        self._counts = "{n:.0f}/{total:.0f} " + unit + ", {elapsed} spent, {remaining} left{postfix}"
        self._redraws = shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._bar: Any = None
        self._began = self._told = perf_counter()
        self._first: float | None = None
        self._latest: tuple[float, float, str] | None = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.close()
        self._tell()

    def update(self, done: float, total: float, note: str = "") -> None:
        done = min(done, total)
        if self._first is None:
            self._first = done
            if self._redraws:
                form = "{desc:<8} {percentage:3.0f}%|{bar}| " + self._counts
                self._bar = tqdm(desc=self._label, initial=done, total=total, bar_format=form, smoothing=0.05)
        if self._bar is not None:
            self._bar.total = total
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(done - self._bar.n)
        self._latest = (done, total, note)
        if perf_counter() - self._told > _LINE_SECONDS:
            self._tell()

    def _tell(self) -> None:
        if self._latest and self._latest[1] > 0:
            done, total, note = self._latest
            self._told, self._latest = perf_counter(), None
            form = f"{self._label:<8} {{percentage:3.0f}}%  {self._counts}"
            elapsed = self._told - self._began
            line = tqdm.format_meter(done, total, elapsed, bar_format=form, postfix=note, initial=self._first)
            self._log(line)
            if self._shown and not self._redraws:
                with suppress(BrokenPipeError):  # the log has the line, and the run goes on
                    tqdm.write(line, file=sys.stderr)


class Stopwatch:
    """Wall time by part of the run, and the kernels' time within the steps."""

    def __init__(self) -> None:
        self._parts: defaultdict[str, float] = defaultdict(float)
        self._elsewhere = defaultdict(float, seconds)  # of the kernels

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        began, before = perf_counter(), dict(seconds) if part in _BESIDE_STEPS else seconds
        yield
        self._parts[part] += perf_counter() - began
        if before is not seconds and before != seconds:
            for name, spent in seconds.items():
                self._elsewhere[name] += spent - before.get(name, 0.0)

    def report(self, steps: int, cells: int) -> str:
        kernels = Counter(seconds) - Counter(self._elsewhere)
        total = sum(self._parts.values()) or 1.0
        stepping = sum(spent for part, spent in self._parts.items() if part not in _BESIDE_STEPS)
        rows = [(name, spent) for name, spent in self._parts.items() if spent]
        rows.append(("", 0))
        families: Counter[str] = Counter()
        for name, spent in kernels.items():
            families[name.partition(".")[0]] += spent
        for family, spent in families.most_common():
            if spent < 1e-9:
                continue
            rows.append((f"{family} kernels", spent))
            rows += [
                (f"  {name.partition('.')[2]}", own)
                for name, own in kernels.most_common()
                if name.startswith(f"{family}.") and own > _SMALLEST_SHARE * total
            ]
        rows.append(("Python, libraries and MPI in steps", max(stepping - kernels.total(), 0)))
        lines = [
            f"{name:<36}{spent:9.2f} s {100 * spent / total:5.1f} %" if name else "" for name, spent in rows
        ]
        if steps:
            each = stepping / steps
            lines += [
                "",
                f"{steps} steps of {1e3 * each:.3g} ms, {1e9 * each / cells:.0f} ns a cell",
            ]
        return "\n".join(lines)


class Signals:
    """Holds back Ctrl-C, SIGTERM and SIGUSR1 until the step is done. A second Ctrl-C acts at once."""

    def __init__(self) -> None:
        self.received = 0
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> "Signals":
        if threading.current_thread() is threading.main_thread():
            for number in _STOP_SIGNALS:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                    self._handlers[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def _note(self, number: int, frame: object) -> None:
        if self.received and number == signal.SIGINT:
            raise KeyboardInterrupt
        self.received = number


def ending(number: int) -> BaseException:
    """What the signal would have done, had it not been held back."""
    return KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)
