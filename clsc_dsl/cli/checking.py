"""`clsc validate` and `clsc verify`."""

import dataclasses
from pathlib import Path

from clsc_dsl.api import validating
from clsc_dsl.api.request import Variant
from clsc_dsl.api.verifying import verify_saved
from clsc_dsl.api.wording import count
from clsc_dsl.cli import terminal
from clsc_dsl.cli.session import Session
from clsc_dsl.cli.statuses import FAULT

_MOST_SHOWN = 50


def validate(session: Session, variant: Variant) -> None:
    valid = validating.validate(variant, terminal.LISTENER)
    network, faults, counts = valid.network, valid.faults, valid.counts
    if session.json:
        warnings = [dataclasses.asdict(warning) for warning in network.warnings]
        facts = {"name": network.name, "inputs_hash": network.inputs_hash, "warnings": warnings, "diagnosis": faults}
        session.answer({"status": "valid", **facts, **{f"{noun}s": number for noun, number in counts.items()}})
        return
    size = ", ".join(count(number, noun) for noun, number in counts.items())
    terminal.say(f"{variant.path} is valid: {size}.")
    if any(fault.get("proves_infeasible") for fault in faults):
        terminal.say("It can have no plan, though, until the warnings above are dealt with.", "yellow")


def verify(session: Session, variant: Variant, folder: Path) -> int:
    verdict = verify_saved(variant, folder, terminal.LISTENER)
    faults = verdict.faults
    if session.json:
        violations = [{"rule": rule, "message": message} for rule, message in faults]
        found = {"objective": verdict.objective, "same_inputs": verdict.same_inputs, "violations": violations}
        session.answer({"status": "violated" if faults else "verified", **found})
    elif faults:
        terminal.say(f"The plan in {folder} fails {count(len(faults), 'check')}:", "bold red")
        for _, message in faults[:_MOST_SHOWN]:
            terminal.say(f"  {message}")
        if len(faults) > _MOST_SHOWN:
            terminal.say(f"  and {len(faults) - _MOST_SHOWN:,} more, which --json lists.")
    else:
        cost = terminal.amount(verdict.objective)
        terminal.say(f"Verified: the plan in {folder} keeps every rule, and its cost is {cost}.", "green")
    return FAULT if faults else 0
