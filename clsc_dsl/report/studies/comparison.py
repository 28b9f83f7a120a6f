"""The report of a comparison."""

from typing import Any

from clsc_dsl.report import charts, formats
from clsc_dsl.report.studies.page import Block, Chart, Page, Rows, Section
from clsc_dsl.report.table import Column, make_table
from clsc_dsl.study.compare import on_cost
from clsc_dsl.study.results import in_words


def render_comparison(comparison: dict[str, Any]) -> dict[str, bytes]:
    results, differences = comparison["results"], comparison["differences"]
    baseline = results[0]
    lead = [f"{each['name']} against {baseline['name']}: {on_cost(each)}" for each in differences]
    lead += [f"{each['name']} has no plan ({each['status']})." for each in results if each["objective"] is None]
    sections = [_side_by_side(results)]
    sections += [_difference(at, each, baseline) for at, each in enumerate(differences, 1)]
    title = formats.listing(each["name"] for each in results)
    subtitle = f"The baseline is {baseline['name']}."
    return Page("Comparison", title, subtitle, lead + comparison["warnings"], sections).files()


def _side_by_side(results: list[dict[str, Any]]) -> Section:
    solved, money = [each for each in results if each["objective"] is not None], results[0]["units"].get("money")
    names = [each["name"] for each in solved]
    kinds = dict.fromkeys(kind for each in solved for kind, cost in each["costs"].items() if cost)
    costs = {kind: [each["costs"].get(kind, 0.0) for each in solved] for kind in kinds}
    by_kind = make_table(
        ["Kind", *(Column(name, "number", money) for name in names)],
        [[kind, *amounts] for kind, amounts in costs.items()],
        total=["Total", *(each["objective"] for each in solved)],
    )
    columns: list[Column | str] = ["Result", "Status", Column("Gap", "gap"), Column("Facilities", "number")]
    columns += [Column("Demand delivered", "percent"), Column("Returns collected", "percent")]
    columns += [Column("Emissions", "number"), "Facilities fixed to"]
    emitting = any(each["totals"]["emissions"] for each in solved)
    rows = [
        [each["name"], each["status"], each["gap"], sum(map(len, each["facilities"].values()))]
        + [each["service"], each["collection"], each["totals"]["emissions"] if emitting else None, each["design"]]
        for each in solved
    ]
    blocks: list[Block] = [
        Rows("results", make_table(columns, rows, drop_empty=True)),
        Chart("kinds", "Cost by kind", charts.stacked_bars(names, costs, money)),
        Rows("cost-table", by_kind),
    ]
    return Section("side-by-side", "Side by side", blocks)


def _difference(at: int, difference: dict[str, Any], baseline: dict[str, Any]) -> Section:
    blocks: list[Block] = [f"Facilities: {'; '.join(map(in_words, difference['sites'])) or 'the same'}."]
    for label, served in (("Now served", True), ("No longer served", False)):
        if names := [each["site"] for each in difference["customers"] if each["served"] == served]:
            blocks.append(f"{label}: {formats.listing(names, 30)}.")
    unit = baseline["units"].get("quantity")
    columns: list[Column | str] = [
        "Flow",
        "From",
        "To",
        "Product",
        *(Column(name, "number", unit) for name in ("Before", "After", "Change")),
    ]
    if difference["flows"]:
        table = make_table(columns, [list(flow.values()) for flow in difference["flows"]])
        blocks.append(Rows(f"flows-{at}", table, "The largest changes in flows, over the horizon"))
    else:
        blocks.append("Every lane carries the same over the horizon.")
    return Section(f"difference-{at}", f"{difference['name']} against {baseline['name']}", blocks)
