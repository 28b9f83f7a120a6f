"""What holds for the network as a whole: the carbon cap, the targets and the planner's own rules."""

from collections import defaultdict
from math import inf

from tests.reference.linear import add_up
from tests.reference.reading import listed


def add_policy(mip):
    carbon, targets, total = mip.spec.get("carbon", {}), mip.spec.get("targets", {}), mip.total
    for m in range(len(mip.macros)):
        t = m * mip.n
        mip.model.at_most(total("emitted", m), mip.get(carbon, "cap", inf, t=t))
        inputs = total("recycled", m) + total("virgin", m)
        for part, whole, share in (
            ("delivered", total("demand", m), mip.get(targets, "service_level", t=t)),
            ("collected", total("returns", m), mip.get(targets, "collection_rate", t=t)),
            ("recycled", inputs, mip.get(targets.get("recycled_content", {}), "share", t=t)),
        ):
            if share:
                mip.model.at_most(share * whole, total(part, m))


def add_rule(mip, rule):
    each = _each(rule)
    if "per" in rule:
        per = {key: rule.get(key) for key in ("of", "at", "all_years")} | {"each": each} | rule["per"]
        wholes = _sums(mip, per)
    for labels, part in _sums(mip, rule).items():
        cell = dict(zip(each, labels, strict=True))
        whole = wholes.get(tuple(cell[index] for index in _each(per)), 0) if "per" in rule else 1
        for key, sign in (("min", -1), ("max", 1)):
            if (limit := mip.get(rule, key, inf, **cell)) == inf:
                continue
            missed = mip.model.variable() if "penalty" in rule else 0
            mip.model.at_most(sign * (part - limit * whole), missed)
            for year in _years_of_penalty(mip, rule, cell):
                mip.charge(missed * mip.get(rule, "penalty", **cell), year)


def _counts_every_year(terms):
    return terms["of"] == "cost" if terms.get("all_years") is None else terms["all_years"]


def _years_of_penalty(mip, rule, cell):
    if "macro" not in cell:
        return [0]
    years = mip.years_of(cell["macro"])
    return years[:1] if _counts_every_year(rule) else years


def _each(terms):
    each = listed(terms.get("each", []))
    return [*each, "macro"] if terms["of"] == "open" and "macro" not in each else each


def _sums(mip, terms):
    """The sum at each of the labels of `each`.

    Only a filter on an index of `each` takes a label away. A sum that other filters leave empty is 0, and its rule
    holds: a customer with no lane from a site does not get half of its goods from there.
    """
    each, where, sums = _each(terms), terms.get("where", {}), defaultdict(list)
    for at, labels, year, amount in mip.books[terms["of"]]:
        if terms.get("at") is not None and at not in listed(terms["at"]):
            continue
        if "kind" in where and labels["kind"] not in listed(where["kind"]):
            continue
        the_one_year = mip.years_of(labels["macro"])[-1 if labels.get("kind") == "residual" else 0]
        if not _counts_every_year(terms) and year != the_one_year:
            continue
        failed = {index for index in where if index != "max_distance" and labels[index] not in listed(where[index])}
        if labels.get("distance", 0) > where.get("max_distance", inf):
            failed.add("to" if {"from", "to"} <= set(each) else "distance")
        if not failed & set(each):
            sums[tuple(labels[index] for index in each)].append(0 if failed else amount)
    return {labels: add_up(amounts) for labels, amounts in sums.items()}
