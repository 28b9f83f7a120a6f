"""`clsc validate` and `clsc verify`."""

import dataclasses
from pathlib import Path

from clsc_dsl import plan as plans
from clsc_dsl.cli import inputs, terminal
from clsc_dsl.cli.failures import FAULT
from clsc_dsl.cli.session import Session
from clsc_dsl.errors import ClscError
from clsc_dsl.model import check_bounds
from clsc_dsl.solve import structural_faults
from clsc_dsl.study.results import load_result
from clsc_dsl.study.shared import SharedPlan
from clsc_dsl.study.variant import Variant

_MOST_SHOWN = 50


def validate(session: Session, variant: Variant) -> None:
    network = inputs.network(variant)
    check_bounds(network)
    faults = structural_faults(network)
    for fault in faults:
        terminal.warn(fault["message"])
    counts = {
        "echelon": len(network.echelon_order),
        "site": sum(len(network.echelon(name).sites) for name in network.echelon_order),
        "product": len(network.products),
        "lane": sum(len(flow.origin) for flow in network.flows.values()),
        "period": network.horizon.length,
    }
    if session.json:
        warnings = [dataclasses.asdict(warning) for warning in network.warnings]
        facts = {"name": network.name, "inputs_hash": network.inputs_hash, "warnings": warnings, "diagnosis": faults}
        session.answer({"status": "valid", **facts, **{f"{noun}s": number for noun, number in counts.items()}})
        return
    size = ", ".join(terminal.count(number, noun) for noun, number in counts.items())
    terminal.say(f"{variant.path} is valid: {size}.")
    if any(fault.get("proves_infeasible") for fault in faults):
        terminal.say("It can have no plan, though, until the warnings above are dealt with.", "yellow")


def verify(session: Session, variant: Variant, folder: Path) -> int:
    result = load_result(folder)
    summary = result.summary
    if summary["objective"] is None:
        raise ClscError(f"{folder} holds no plan to verify: its solve ended as {summary['status']}.")
    if not (variant.scenario or variant.set or variant.scale):
        source = summary.get("source") or {}
        changes = {key: source[key] for key in ("scenario", "set", "scale") if source.get(key)}
        variant = dataclasses.replace(variant, **changes)
        if changes:
            terminal.note(f"With the changes that the plan was solved with: {_as_flags(variant)}")

    if isinstance(result, SharedPlan):
        scenarios = inputs.scenarios(variant)
        faults = result.faults(scenarios)
        hashes = {name: network.inputs_hash for name, (_, network) in scenarios.items()}
        same = hashes == {name: plan.summary["inputs_hash"] for name, plan in result.plans.items()}
    else:
        network = inputs.network(variant)
        faults = [(fault.rule, str(fault)) for fault in plans.verify(network, result)]
        same = network.inputs_hash == summary.get("inputs_hash")
    if not same:
        terminal.warn("The plan was solved from other inputs than these, so its bound and gap may not hold for them.")

    if session.json:
        violations = [{"rule": rule, "message": message} for rule, message in faults]
        found = {"objective": summary["objective"], "same_inputs": same, "violations": violations}
        session.answer({"status": "violated" if faults else "verified", **found})
    elif faults:
        terminal.say(f"The plan in {folder} fails {terminal.count(len(faults), 'check')}:", "bold red")
        for _, message in faults[:_MOST_SHOWN]:
            terminal.say(f"  {message}")
        if len(faults) > _MOST_SHOWN:
            terminal.say(f"  and {len(faults) - _MOST_SHOWN:,} more, which --json lists.")
    else:
        cost = terminal.amount(summary["objective"])
        terminal.say(f"Verified: the plan in {folder} keeps every rule, and its cost is {cost}.", "green")
    return FAULT if faults else 0


def _as_flags(variant: Variant) -> str:
    flags = [f"--scenario {variant.scenario}"] if variant.scenario else []
    flags += [f"--set {path}={value}" for path, value in variant.set.items()]
    return " ".join(flags + [f"--scale {path}={factor}" for path, factor in variant.scale.items()])
