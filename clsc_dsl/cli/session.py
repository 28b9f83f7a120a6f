"""What one command line knows about itself."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from clsc_dsl.cli import terminal


@dataclass
class Session:
    started: float  # time.monotonic() when the command began
    arguments: Sequence[str] = ()
    json: bool = False
    answered: bool = False

    def begin(self, as_json: bool) -> "Session":
        self.json = as_json
        return self

    def answer(self, content: Mapping[str, Any]) -> None:
        """Print the one object that `--json` promises."""
        with terminal.reader_may_leave(sys.stdout):
            print(json.dumps(content, indent=2, allow_nan=False), flush=True)
        self.answered = True
