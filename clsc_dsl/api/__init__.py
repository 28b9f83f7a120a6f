"""Every job that a user can ask for, one to a file. The command line and `clsc_dsl` itself both come through here.

Only the names in `HOMES` are public. A job's file is imported on first use, so that it pays only for its own libraries.
"""

import importlib
from typing import Any

HOMES = {
    "Comparison": "comparing",
    "Compiled": "compiling",
    "Explanation": "explaining",
    "Network": "loading",
    "Plan": "loading",
    "Progress": "solving",
    "SharedPlan": "loading",
    "SweepResult": "sweeping",
    "compare": "comparing",
    "compile": "compiling",
    "explain": "explaining",
    "load": "loading",
    "load_plan": "loading",
    "report": "reporting",
    "solve": "solving",
    "sweep": "sweeping",
    "verify": "verifying",
}

__all__ = list(HOMES)


def __getattr__(name: str) -> Any:
    if name not in HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{HOMES[name]}"), name)
