"""Rough solves that settle what the data alone cannot: a budget for the optimum, or that there is no optimum."""

from dataclasses import replace

import highspy
import numpy as np

from clsc_dsl.model.algebra import Array
from clsc_dsl.model.bounds import Bounds
from clsc_dsl.model.compiled import Compiled
from clsc_dsl.model.matrix import Matrix
from clsc_dsl.network.types import Network

Status = highspy.HighsModelStatus


def trial_bound(network: Network, bounds: Bounds) -> float:
    """A quantity far above any in the spec. It serves to look for a plan, never to prove one optimal."""
    known = [value for part in (bounds.bought, bounds.runs, bounds.volume) for value in part.values()]
    for customers in network.customers.values():
        known += [float(customers.demand.sum()), float(customers.arisings.sum())]
    for echelon in network.facilities.values():
        known += [float(echelon.production_min.sum()), float(echelon.throughput_min.sum())]
        known += [float(echelon.supply.min.sum())] if echelon.supply else []
    known += [float(flow.min.values.sum()) for flow in network.flows.values()]
    return 1000 * max([1.0, *(value for value in known if np.isfinite(value))])


def some_plan(trial: Compiled) -> tuple[float, Matrix]:
    """The least cost with the binaries of a good plan, and the linear program that gives it.

    That program has no derived bound on what the binaries allow. The cost is +∞ if no plan was found, and −∞ if the
    plan can earn without end.
    """
    extracted = trial._extract()
    m = extracted.matrix
    x = _rough(m)[1]
    if x is None and (x := _rough(_without_costs(m))[1]) is None:
        return np.inf, m
    fixed = m.fixed(x)
    links = [family.labels for family in trial._assembly.rows.values() if family.link]
    is_link = np.isin(extracted.row_labels, np.concatenate([np.empty(0), *links]))
    opened = fixed.a @ np.where(fixed.lower == fixed.upper, fixed.lower, 0.0) < 0
    freed = replace(fixed, row_upper=np.where(is_link & opened, np.inf, fixed.row_upper))
    if _rough(_without_costs(freed))[0] != Status.kOptimal:  # the plan leaned on binaries that were nearly 0
        return np.inf, m
    status, x = _rough(freed)
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        return -np.inf, freed
    return (np.inf if x is None else float(m.cost @ x)), freed


def has_no_plan(compiled: Compiled) -> bool:
    return _rough(_without_costs(compiled._extract().matrix))[0] == Status.kInfeasible


def _without_costs(m: Matrix) -> Matrix:
    return replace(m, cost=np.zeros(len(m.cost)))


def _rough(m: Matrix) -> tuple[Status, Array | None]:
    """The limits count nodes and not seconds, so that the same spec always compiles to the same model."""
    highs = m.to_highs(mip_rel_gap=0.05, mip_max_nodes=200, mip_feasibility_tolerance=1e-9)
    highs.run()
    found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return highs.getModelStatus(), np.array(highs.getSolution().col_value) if found else None
