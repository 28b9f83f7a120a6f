"""From networks to a compiled model."""

from collections.abc import Mapping

import numpy as np

from clsc_dsl.errors import ClscError, Problem, SpecError
from clsc_dsl.model.assemble import assemble
from clsc_dsl.model.bounds import Bounds, derive_bounds
from clsc_dsl.model.builder import Assembly, Builder
from clsc_dsl.model.compiled import Compiled
from clsc_dsl.model.totals import Totals
from clsc_dsl.model.trial import has_no_plan, some_plan, trial_bound
from clsc_dsl.network.design import Design
from clsc_dsl.network.types import Network

FORMULATIONS = ("tight", "paper")


def compile_model(network: Network, *, formulation: str = "tight", design: Design | None = None) -> Compiled:
    """The model of one network. With a `design`, its facilities are fixed."""
    _check_formulation(formulation)

    def build(bounds: Bounds) -> Compiled:
        assembly = Assembly()
        builder = Builder(assembly, network, bounds, formulation=formulation, design=design)
        return Compiled(assembly, [assemble(builder)])

    bounds = derive_bounds(network)
    compiled = build(bounds)
    if not compiled._builders[0].unbounded:
        return compiled

    # The data alone gives no bound. But no optimal plan costs more than a known plan, so find one.
    trial = build(bounds.or_else(trial_bound(network, bounds)))
    cost, program = some_plan(trial)
    if cost == -np.inf:
        compiled._ray = (program, trial)
        return compiled
    if cost < np.inf:
        bounds = derive_bounds(network, budget=cost + 1e-3 * abs(cost) + 1e-6)
        compiled = build(bounds)
    elif has_no_plan(compiled):  # even without the links that lack a bound, so none is needed
        return compiled
    if compiled._builders[0].unbounded:
        raise _no_bound(network, bounds)
    return compiled


def compile_stochastic(scenarios: Mapping[str, tuple[float, Network]], *, formulation: str = "tight") -> Compiled:
    """One model of several scenarios, each with its probability, that share their facilities."""
    _check_formulation(formulation)
    assembly = Assembly()
    builders: list[Builder] = []
    for name, (probability, network) in scenarios.items():
        bounds = derive_bounds(network)
        b = Builder(assembly, network, bounds, formulation=formulation, scenario=name, probability=probability)
        builders.append(assemble(b))
        if b.unbounded:
            raise _no_bound(network, bounds)
        if b is not builders[0]:
            _share_sites(builders[0], b)
    return Compiled(assembly, builders)


def compile_elastic(compiled: Compiled) -> Compiled:
    """The model again, with each of the user's limits in rows of its own, and bounds that rest on none of them."""
    assembly = Assembly()
    builders: list[Builder] = []
    for old in compiled._builders:
        bounds = derive_bounds(old.network, limits=False)
        bounds = bounds.or_else(trial_bound(old.network, bounds))
        builders.append(Builder(assembly, old.network, bounds, design=old.design, scenario=old.scenario, elastic=True))
        assemble(builders[-1])
        if len(builders) > 1:
            _share_sites(builders[0], builders[-1])
    return Compiled(assembly, builders)


def check_bounds(network: Network) -> None:
    """Raise the error that compiling would, if some activity has no bound."""
    if not derive_bounds(network).finite:
        compile_model(network)


def _check_formulation(formulation: str) -> None:
    if formulation not in FORMULATIONS:
        raise ClscError(f"There is no formulation {formulation!r}. Use tight or paper.")


def _share_sites(first: Builder, b: Builder) -> None:
    """Sites are chosen before the scenario is known."""

    def choices(builder: Builder) -> dict[tuple[str, str], dict[str, list[str]]]:
        return {
            key: {dim: list(axis) for dim, axis in expr.axes.items()}
            for key, expr in builder.variables.items()
            if key[0] in ("open", "sized")
        }

    if choices(first) != choices(b):
        raise ClscError(
            f"The scenarios {first.scenario} and {b.scenario} differ in their facility sites, sizes or staging, "
            "so they cannot share one design. Give them the same."
        )
    for kind, name in choices(b):
        b.require(f"shared_{kind}", name, b[kind, name] - first[kind, name], "=")


def _no_bound(network: Network, bounds: Bounds) -> SpecError:
    """Name the limits that would give every activity a bound: on supply, or else on production."""
    totals = Totals(network)
    echelons = network.facilities.items()
    keys: list[tuple[str, ...]] = [
        ("echelons", name, "supply", "max") for name, _ in echelons if np.isinf(bounds.bought[name])
    ]
    keys = keys or [
        ("echelons", name, "production", "max")
        for name, echelon in echelons
        if any(np.isinf(bounds.runs[recipe.name]) for recipe in echelon.recipes)
    ]
    keys = keys or [("flows", name, "max") for name in network.flows if totals.is_internal(("ship", name, ""))]
    cause = "salvage may pay for what is bought" if totals.can_profit(totals.cost) else "nothing limits the quantities"
    message = f"no bound on activity can be derived: {cause}, and a bound is needed to tie activity to open sites."
    hint = "Set this key to the most that is possible in one period."
    return SpecError(Problem(message, *network.locate(key), ".".join(key), hint) for key in keys)
