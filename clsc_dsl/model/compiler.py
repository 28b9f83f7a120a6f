"""From networks to a compiled model."""

import math
from collections.abc import Callable, Mapping

from clsc_dsl.errors import ClscError, Problem, SpecError
from clsc_dsl.model.activity import Bounds
from clsc_dsl.model.assemble import assemble
from clsc_dsl.model.bounds import derive_bounds
from clsc_dsl.model.builder import Assembly, Builder
from clsc_dsl.model.compiled import Built
from clsc_dsl.model.trial import Trial
from clsc_dsl.network.design import Design
from clsc_dsl.network.outages import may_be_built, under_design, with_outages
from clsc_dsl.network.types import Network

FORMULATIONS = ("tight", "paper")
Scenarios = Mapping[str, tuple[float, Network]]
"""Name: probability and network."""


def compile_model(network: Network, *, formulation: str = "tight", design: Design | None = None) -> Built:
    """The model of one network. With a `design`, its facilities are fixed."""
    _check_formulation(formulation)
    alone = {"": (1.0, network if design is None else under_design(network, design))}
    return _bounded(alone, lambda bounds: _build(alone, bounds, formulation=formulation, design=design))


def compile_stochastic(scenarios: Scenarios, *, formulation: str = "tight") -> Built:
    """One model of several scenarios, each with its probability, that share their facilities.

    `open` means built and paid for, so a site that only some scenarios close is out of use in those.
    """
    _check_formulation(formulation)
    sites = may_be_built({name: network for name, (_, network) in scenarios.items()})
    whole = {name: (probability, with_outages(network, sites)) for name, (probability, network) in scenarios.items()}
    return _bounded(whole, lambda bounds: _build(whole, bounds, formulation=formulation))


def compile_elastic(compiled: Built) -> Built:
    """The model again, with each of the user's limits in rows of its own, and bounds that rest on none of them."""
    scenarios = {b.scenario: (1.0, b.network) for b in compiled.builders}
    bounds = {name: derive_bounds(network, limits=False).guessed() for name, (_, network) in scenarios.items()}
    return _build(scenarios, bounds, design=compiled.builders[0].design, elastic=True)


def check_bounds(network: Network) -> None:
    """Raise the error that compiling would, if some activity has no bound."""
    bounds = derive_bounds(network)
    if any(math.isinf(bounds.most[activity]) for activity in bounds.loose):
        compile_model(network)


def _build(
    scenarios: Scenarios,
    bounds: Mapping[str, Bounds],
    *,
    formulation: str = "tight",
    design: Design | None = None,
    elastic: bool = False,
) -> Built:
    assembly = Assembly()
    builders: list[Builder] = []
    for name, (probability, network) in scenarios.items():
        b = Builder(
            assembly, network, bounds[name], formulation=formulation, design=design, scenario=name,
            probability=probability, elastic=elastic,
        )  # fmt: skip
        builders.append(assemble(b))
        if b is not builders[0]:
            _share_sites(builders[0], b)
    return Built(assembly, builders)


def _bounded(scenarios: Scenarios, build: Callable[[Mapping[str, Bounds]], Built]) -> Built:
    """The model with bounds from the data alone, or else from the cost of a known plan, or else from the optimum."""
    bounds = {name: derive_bounds(network) for name, (_, network) in scenarios.items()}
    for settle in (Trial.within_budget, Trial.from_optimum):
        compiled = build({name: each.without_loose() for name, each in bounds.items()})
        if not compiled.untied:
            return compiled
        trial = Trial(compiled)
        known = settle(trial)
        if trial.settled:
            compiled.ray = trial.endless
            return compiled
        for name, found in known.items():
            bounds[name] = derive_bounds(scenarios[name][1], known=found)
    compiled = build(bounds)
    if compiled.untied:
        raise SpecError(problem for b in compiled.builders for problem in _limits_to_set(b.network, b.bounds))
    return compiled


def _check_formulation(formulation: str) -> None:
    if formulation not in FORMULATIONS:
        raise ClscError(f"There is no formulation {formulation!r}. Use tight or paper.")


def _share_sites(first: Builder, b: Builder) -> None:
    """Sites are chosen before the scenario is known."""
    for kind, name in b.variables:
        if kind in ("open", "sized"):
            b.require(f"shared_{kind}", name, b[kind, name] - first[kind, name], "=")


def _limits_to_set(network: Network, bounds: Bounds) -> list[Problem]:
    """The limits that would give every activity a bound: on supply, or else on production, or else on lanes."""
    echelons = network.facilities.items()
    keys: list[tuple[str, ...]] = [
        ("echelons", name, "supply", "max") for name, _ in echelons if math.isinf(bounds.bought[name])
    ]
    keys = keys or [
        ("echelons", name, "production", "max")
        for name, echelon in echelons
        if any(math.isinf(bounds.runs[recipe.name]) for recipe in echelon.recipes)
    ]
    keys = keys or [
        ("flows", name, "max")
        for name, flow in network.flows.items()
        if any(math.isinf(bounds.shipped(name, product)) for product in flow.products)
    ]
    message = (
        "no bound on activity can be derived: goods can go round a loop that neither a limit nor a cost holds back, "
        "and the model is too large to search for one. A bound is needed to tie activity to open sites."
    )
    hint = "Set this key to the most that is possible in one period."
    return [Problem(message, *network.locate(key), ".".join(key), hint) for key in keys]
