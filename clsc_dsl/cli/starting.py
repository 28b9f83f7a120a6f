"""`clsc init` and `clsc schema`."""

import shlex
from pathlib import Path

from clsc_dsl.api import starting
from clsc_dsl.cli import terminal


def init(folder: Path) -> None:
    files = starting.init(folder)
    terminal.say(f"The starter is in {', '.join(map(str, files))}.")
    terminal.say(f"Next: clsc solve {shlex.quote(str(folder / 'spec.yaml'))}")


def schema(output: Path | None, of_summary: bool) -> None:
    if output is None:
        print(starting.schema(of_summary), end="")
    else:
        starting.write_schema(output, of_summary)
