"""The exit statuses. docs/commands.md says what each means."""

from collections.abc import Iterable

FAULT, BAD_INPUT, NO_OPTIMUM, NO_PLAN, INTERRUPTED = 1, 2, 3, 4, 130


def exit_status(statuses: Iterable[str]) -> int:
    """The exit status for the statuses of one or more solves."""
    seen = set(statuses)
    if seen & {"optimal", "feasible"}:
        return 0
    return NO_OPTIMUM if seen <= {"infeasible", "unbounded"} else NO_PLAN
