"""From networks to a compiled model."""

from collections.abc import Mapping

import highspy
import numpy as np

from clsc_dsl.errors import ClscError, Problem, SpecError
from clsc_dsl.model.assemble import assemble
from clsc_dsl.model.bounds import Bounds, derive_bounds
from clsc_dsl.model.builder import Assembly, Builder
from clsc_dsl.model.compiled import Compiled
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.model.totals import Totals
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
    trial = build(bounds.or_else(_trial_bound(network, bounds)))
    if (found := _some_plan(trial)) is not None:
        cost, plan_fixed = found
        if _is_unbounded(plan_fixed):
            compiled._ray = (plan_fixed, trial)
            return compiled
        bounds = derive_bounds(network, budget=cost + 1e-3 * abs(cost) + 1e-6)
        compiled = build(bounds)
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
        bounds = bounds.or_else(_trial_bound(old.network, bounds))
        builders.append(Builder(assembly, old.network, bounds, design=old.design, scenario=old.scenario, elastic=True))
        assemble(builders[-1])
        if len(builders) > 1:
            _share_sites(builders[0], builders[-1])
    return Compiled(assembly, builders)


def check_bounds(network: Network) -> None:
    """Raise the error that compiling would, if some activity has no bound."""
    if not derive_bounds(network).finite:
        compile_model(network)


def _trial_bound(network: Network, bounds: Bounds) -> float:
    """A quantity far above any in the spec. It serves to look for a plan, never to prove one optimal."""
    known = [value for part in (bounds.bought, bounds.runs, bounds.volume) for value in part.values()]
    for customers in network.customers.values():
        known += [float(customers.demand.sum()), float(customers.arisings.sum())]
    for echelon in network.facilities.values():
        known += [float(echelon.production_min.sum()), float(echelon.throughput_min.sum())]
        known += [float(echelon.supply.min.sum())] if echelon.supply else []
    known += [float(flow.min.values.sum()) for flow in network.flows.values()]
    return 1000 * max([1.0, *(value for value in known if np.isfinite(value))])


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


def _some_plan(trial: Compiled) -> tuple[float, Matrix] | None:
    """The cost of a good plan, and the program with that plan's binaries and no derived bound on what they allow."""
    extracted = trial._extract()
    highs = extracted.matrix.to_highs(mip_rel_gap=0.05, mip_max_nodes=200)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    x = np.array(highs.getSolution().col_value)
    fixed = extracted.matrix.fixed(x)
    highs = fixed.to_highs()
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    links = [family.labels for family in trial._assembly.rows.values() if family.link]
    is_link = np.isin(extracted.row_labels, np.concatenate([np.empty(0), *links]))
    opened = fixed.a @ np.where(fixed.lower == fixed.upper, fixed.lower, 0.0) < 0
    fixed.row_upper[is_link & opened] = np.inf
    return highs.getObjectiveValue(), fixed


def _is_unbounded(feasible: Matrix) -> bool:
    highs = feasible.to_highs()
    highs.run()
    status = highspy.HighsModelStatus
    return highs.getModelStatus() in (status.kUnbounded, status.kUnboundedOrInfeasible)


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
