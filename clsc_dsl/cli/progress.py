"""Shows how a solve is going, on standard error: one live line on a terminal, and a log anywhere else."""

import contextlib
import math
from collections.abc import Callable, Iterator

from rich.live import Live

from clsc_dsl.cli import terminal
from clsc_dsl.solve import Progress

_QUIET_SECONDS = 10
"""The longest that a log goes without a line."""


def describe(progress: Progress) -> str:
    return (
        f"{progress.seconds:6.1f} s  best plan {terminal.amount(progress.objective):>12}"
        f"  bound {terminal.amount(progress.bound):>12}  gap {terminal.percent(progress.gap):>7}  {progress.stage}"
    )


class Log:
    """A line for the first plan, for better ones at most once a second, and for the last state."""

    def __init__(self) -> None:
        self._written = self._latest = Progress(-math.inf, None, None, None, "")

    def __call__(self, progress: Progress) -> None:
        self._latest, before = progress, self._written
        waited = progress.seconds - before.seconds
        better = progress.objective != before.objective
        if waited >= _QUIET_SECONDS or (better and (waited >= 1 or before.objective is None)):
            self._write()

    def close(self) -> None:
        if (self._latest.objective, self._latest.bound) != (self._written.objective, self._written.bound):
            self._write()

    def _write(self) -> None:
        self._written = self._latest
        terminal.note(describe(self._latest))


@contextlib.contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    screen = terminal.console(stderr=True)
    if not screen.is_interactive:
        with contextlib.closing(Log()) as log:
            yield log
        return
    with Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False) as live:

        def show(progress: Progress) -> None:
            hint = "\nCtrl-C stops and keeps the best plan." if progress.objective is not None else ""
            live.update(terminal.text(describe(progress) + hint), refresh=True)

        yield show
