"""`clsc explain`."""

import json
import time
from pathlib import Path
from typing import Any

from clsc_dsl.api.explaining import Explanation, Questions, explain_saved, reasons
from clsc_dsl.api.request import Machines, Variant
from clsc_dsl.cli import terminal
from clsc_dsl.cli.session import Session
from clsc_dsl.errors import ClscError


def share(text: str | None) -> float | None:
    """`--within`. A bare 2 is more likely a slip for 2% than meant as 200%."""
    if text is None:
        return None
    number = text.strip().removesuffix("%")
    try:
        if (value := float(number)) >= 0 and (number != text.strip() or value < 1):
            return value if number == text.strip() else value / 100
    except ValueError:
        pass
    raise ClscError(f"--within cannot be {text}. Give a percentage, such as 2%, or a fraction below 1, such as 0.02.")


def explain(session: Session, variant: Variant, folder: Path, questions: Questions, machines: Machines) -> None:
    with terminal.only_results_on_stdout():
        found = explain_saved(variant, folder, questions, machines, terminal.LISTENER, session.started)
    seconds = time.monotonic() - session.started
    if session.json:
        session.answer(
            {"status": "finished" if found.finished else "unfinished", "seconds": seconds, **_as_json(found)}
        )
        return
    terminal.say(f"{found.plan.summary['name']}: why this design", "bold")
    for sentence in reasons(found):
        terminal.say(f"- {sentence}")
    terminal.say()
    terminal.say(f"The tables are in {folder} ({seconds:.0f} s). Open {folder / 'report.html'}")


def _as_json(found: Explanation) -> dict[str, Any]:
    tables = {"site_values": found.site_values, "limit_savings": found.limit_savings}
    search = found.record.alternatives
    return {
        "reasons": reasons(found),
        **{name: json.loads(table.to_json(orient="records", double_precision=15)) for name, table in tables.items()},
        "alternatives": [{"objective": plan.objective, "open": plan.open} for plan in found.alternatives],
        "alternatives_proven": search and search.proven,
        "shared_sites": found.shared_sites if found.alternatives else None,
        "better_objective": found.better_plan and found.better_plan.objective,
    }
