"""Applies a scenario's `set` and `scale`. Its key paths must be plain: no `*`, no quotes and no single cells."""

import copy


def weighted_specs(spec):
    """For each scenario that has a probability: its name, that probability and its spec."""
    chosen = {name: each["probability"] for name, each in spec["scenarios"].items() if each.get("probability")}
    return [(name, probability, in_scenario(spec, name)) for name, probability in chosen.items()]


def in_scenario(spec, name):
    spec = copy.deepcopy(spec)
    scenario = spec.pop("scenarios")[name]
    for path, value in scenario.get("set", {}).items():
        section, key = holder_of(spec, path)
        if key == "closed":
            raise NotImplementedError("The second implementation knows no outages.")
        section[key] = value
    for path, factor in scenario.get("scale", {}).items():
        section, key = holder_of(spec, path)
        section[key] = _scaled(section[key], factor)
    return spec


def holder_of(spec, path):
    """The mapping that holds the last key of a path, and that key."""
    *parents, key = path.split(".")
    for parent in parents:
        spec = spec[parent]
    return spec, key


def _scaled(value, factor):
    if isinstance(value, dict):
        return value | {"times": _scaled(value.get("times", 1), factor)}
    return {"default": value, "times": factor} if isinstance(value, str) else value * factor
