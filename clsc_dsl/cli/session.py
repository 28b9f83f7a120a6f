"""What one command line knows about itself."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass
class Session:
    started: float  # time.monotonic() when the command began
    json: bool = False
    answered: bool = False

    def begin(self, as_json: bool) -> "Session":
        self.json = as_json
        return self

    def answer(self, content: Mapping[str, Any]) -> None:
        """Print the one object that `--json` promises."""
        print(json.dumps(content, indent=2, allow_nan=False), flush=True)
        self.answered = True
