"""Shows how a solve is going, on standard error: one live line on a terminal, and a log anywhere else."""

import contextlib
import math
from collections.abc import Callable, Iterator

from rich.live import Live

from clsc_dsl.api.solving import Progress
from clsc_dsl.cli import terminal

_QUIET_SECONDS = 10
"""The longest that a log goes without a line."""


def describe(progress: Progress) -> str:
    """Programs read these lines: docs/commands.md gives their form."""
    in_money = ""
    if progress.gap_of_costs is not None and progress.objective is not None and progress.bound is not None:
        amount, share = terminal.amount(progress.objective - progress.bound), terminal.percent(progress.gap_of_costs)
        in_money = f" ({amount}, or {share} of costs)"
    return (
        f"{progress.seconds:6.1f} s  best plan {terminal.amount(progress.objective):>12}"
        f"  bound {terminal.amount(progress.bound):>12}  gap {terminal.percent(progress.gap):>7}{in_money}"
        f"  {progress.stage}"
    )


class Log:
    """A line for the first plan, for a better plan or bound at most once a second, and for the last state."""

    def __init__(self) -> None:
        self._written = self._latest = Progress(-math.inf, None, None, None, "")

    def __call__(self, progress: Progress) -> None:
        self._latest, before = progress, self._written
        waited = progress.seconds - before.seconds
        first = before.objective is None and progress.objective is not None
        better = (progress.objective, progress.bound) != (before.objective, before.bound)
        if waited >= _QUIET_SECONDS or first or (better and waited >= 1):
            self._write()

    def close(self) -> None:
        if (self._latest.objective, self._latest.bound) != (self._written.objective, self._written.bound):
            self._write()

    def _write(self) -> None:
        self._written = self._latest
        terminal.note(describe(self._latest))


@contextlib.contextmanager
def showing() -> Iterator[Callable[[Progress], None]]:
    """Gives the function that follows the solves of one command."""
    noted: set[str] = set()
    with _display() as show:

        def follow(progress: Progress) -> None:
            if progress.note and progress.note not in noted:  # a shared design's solves may repeat it
                noted.add(progress.note)
                show(None)
                terminal.note(progress.note)
            show(progress)

        yield follow


@contextlib.contextmanager
def _display() -> Iterator[Callable[[Progress | None], None]]:
    """Gives a function that shows a state, or with None makes room for other text."""
    screen = terminal.console(stderr=True)
    if not screen.is_interactive:
        with contextlib.closing(Log()) as log:
            yield lambda progress: log(progress) if progress else None
        return
    with Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False) as live:

        def show(progress: Progress | None) -> None:
            hint = "\nCtrl-C stops and keeps the best plan." if progress and progress.objective is not None else ""
            live.update(terminal.text(describe(progress) + hint if progress else ""), refresh=True)

        yield show
