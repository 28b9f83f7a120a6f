"""The figures in a report are those of the plan: checked against hand derivations and against the saved tables."""

import csv
import io
from collections import Counter

import openpyxl
import pytest

from clsc_dsl.errors import ClscError
from clsc_dsl.plan import load_plan
from clsc_dsl.report import render, workbook
from clsc_dsl.report.costs import KINDS
from tests.helpers import SPECS, variant
from tests.report.plans import CANS, SIMPLE, Document, files_of, plan_of, solve, with_summary
from tests.rules.bases import CHAIN

both_reports = pytest.mark.parametrize("file", ["report.md", "report.html"])


@both_reports
def test_the_report_leads_with_the_decision(file):
    lead = Document(files_of("cans"), file).text.partition("The network")[0]
    for fact in (
        "Open 2 of 3 candidate sites, at a total cost of 1,650 EUR",
        "Demand served 71.4% 100 of 140 tonnes",
        "Returns collected 100% 50 of 50 tonnes",
        "Recovery 60.0% against a target of 60.0%",
        "Proven optimal.",
        "1,030 EUR of penalties",
    ):
        assert fact in lead


@both_reports
def test_costs_by_kind_echelon_and_macro_period(file):
    report = Document(files_of("cans"), file)
    by_kind = {row[0]: row[1] for row in report.table("Kind", "Amount (EUR)")}
    assert by_kind == {
        "Opening sites": "140",
        "Supply": "140",
        "Transport": "340",
        "Unmet demand": "1,000",
        "Customers left out": "30",
        "Total": "1,650",
    }
    assert report.table("Kind", "plants")[-1] == ["Total", "380", "1,080", "190", "1,650"]
    assert report.table("Kind", "Y1")[-1] == ["Total", "910", "740", "1,650"]


@both_reports
def test_who_is_short_and_which_limits_bind(file):
    report = Document(files_of("cans"), file)
    assert report.table("Customer", "State") == [
        ["Evora", "short", "40", "20", "50.0%"],
        ["Beja", "left out", "20", "20", "100%"],
    ]
    assert report.table("Limit", "Where") == [
        ["Maximum production", "plants", "Porto", "4", "4", "100%", "echelons.plants.production.max"],
        ["Minimum recovery", "sorters", "Porto", "2", "2", "100%", "echelons.sorters.disposal.recovery_target"],
    ]
    use = {row[2]: row[3:5] for row in report.table("Limit", "Average use")}
    assert use == {"Maximum production": ["25", "100%"], "Maximum supply": ["70", "25.0%"]}


@both_reports
def test_sizes_schedule_discounting_emissions_targets_and_resources(file):
    report = Document(files_of("staged"), file)
    assert "140.8 present value at 25%" in report.text
    assert "large, from 2028" in report.text
    assert report.table("Size", "2027") == [["North", "plants", "large", "", "opens", "open"]]
    assert [row[-3:] for row in report.table("Cap (tCO2)")[1:3]] == [["20", "40", "50.0%"], ["40", "40", "100%"]]
    assert report.table("Required")[0] == ["Service level", "2028", "90.0%", "100%", "met"]
    use = {row[2]: row[4] for row in report.table("Limit", "Average use")}
    assert use == {"Maximum hours": "45.0%", "Maximum throughput (large)": "37.5%"}


def test_the_sankey_carries_the_volumes_of_the_loop():
    (sankey,) = Document(files_of("cans"), "report.html").figures["chart-sankey"]["data"]
    names = [
        label.replace("</b><br><b>", " ").split("</b>")[0].removeprefix("<b>") for label in sankey["node"]["label"]
    ]
    link = sankey["link"]
    links = {(names[a], names[b]): v for a, b, v in zip(link["source"], link["target"], link["value"], strict=True)}
    assert links == pytest.approx(
        {
            ("Bought", "plants"): 70,
            ("↻ Recovered", "plants"): 30,
            ("plants", "markets"): 100,
            ("markets", "sorters"): 50,
            ("sorters", "Disposed of"): 20,
            ("sorters", "↻ Back to plants"): 30,
        }
    )


def test_tables_and_charts_equal_the_saved_csv_files(tmp_path):
    """Figures that are not round, summed here from the CSV files with no code of the report's."""
    solve(SPECS / "starter" / "spec.yaml").save(tmp_path)
    files = render(load_plan(tmp_path))

    def totals(table, column, *keys):
        sums = Counter()
        for row in csv.DictReader(io.StringIO((tmp_path / f"{table}.csv").read_text(encoding="utf-8-sig"))):
            sums[tuple(KINDS[row[key]] if key == "kind" else row[key] for key in keys)] += float(row[column])
        return sums

    def shown(rows, column):
        return {(row[0],): float(row[column].replace(",", "")) for row in rows if row[0] != "Total"}

    for file in ("report.md", "report.html"):
        report = Document(files, file)
        for rows, column, expected in (
            (report.table("Share of costs"), 1, totals("costs", "amount", "kind")),
            (report.table("Lanes used"), 6, totals("flows", "quantity", "flow")),
            (report.table("Served"), 2, totals("demand", "delivered", "macro")),
            (report.table("Served"), 5, totals("returns", "collected", "macro")),
        ):
            assert shown(rows, column) == pytest.approx(expected, abs=0.5)
    for across in ("echelon", "macro"):
        figure = report.figures[f"chart-costs-by-{across}"]
        labels = figure["layout"]["xaxis"]["ticktext"]
        bars = {(t["name"], labels[x]): y for t in figure["data"] for x, y in zip(t["x"], t["y"], strict=True) if y}
        assert bars == pytest.approx(totals("costs", "amount", "kind", across))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"bound": 1649.0, "gap": 1 / 1650},
            "Within 0.061% of the best possible. No plan can beat this one by more than 1 EUR",
        ),
        (
            {"status": "feasible", "bound": 1485.0, "gap": 0.1},
            "more than 165 EUR, or 10% of its total cost. The search stopped",
        ),
        ({"status": "feasible", "bound": 0.0, "gap": 1.0}, "Far from proven optimal."),
        ({"status": "feasible", "bound": None, "gap": None}, "how far it is from the best one is not known"),
        ({"design": "today"}, "The sites were given, not chosen"),
        ({"shared_design": True, "bound": None, "gap": None}, "chosen for all the scenarios together"),
    ],
)
def test_only_what_the_bound_proves_is_claimed(changes, said):
    text = Document(render(with_summary(plan_of("cans"), **changes)), "report.md").text
    assert said in text
    assert "Proven optimal." not in text


def test_a_site_that_is_open_only_because_it_must_be_is_pointed_out():
    text = Document(
        render(solve(variant(SIMPLE, "echelons.depots.open: [A, B]\nflows.delivery.lanes: [[A, S]]"))), "report.md"
    ).text
    assert "Open, but with nothing to do in this plan: B (depots)." in text


def test_a_profit_is_called_a_gain():
    """Revenue of 5 x 9, less costs of 10 + 5 + 10."""
    text = Document(render(solve(variant(SIMPLE, "echelons.shops.price: 9"))), "report.md").text
    assert "for a net gain of 20" in text


@both_reports
@pytest.mark.parametrize(
    ("status", "said"),
    [("infeasible", "No plan meets"), ("unbounded", "no best plan"), ("no_solution", "stopped before")],
)
def test_no_plan_is_said_and_never_shown_as_zeros(file, status, said):
    plan = solve(variant(SIMPLE, "echelons.depots.supply.max: 1"))
    plan = with_summary(plan, status=status, diagnosis=[{"kind": "limit", "message": "supply.max is 3 short"}])
    report = Document(render(plan, xlsx=True), file)
    assert said in report.text
    assert "supply.max is 3 short" in report.text
    assert not report.tables and not report.figures and "Total cost" not in report.text


@both_reports
def test_a_plan_that_serves_nobody_comes_with_its_explanation(file):
    plan = solve(variant(CANS, "echelons.markets.exclusion_cost: 1"))
    plan = with_summary(plan, diagnosis=[{"kind": "nobody", "message": "Leaving out is cheaper."}])
    text = Document(render(plan), file).text
    assert "Open no site, at a total cost of 3 EUR" in text
    assert text.index("Leaving out is cheaper.") < text.index("Demand served 0%")


def test_markdown_is_the_same_however_long_the_solve_took(tmp_path):
    with_summary(solve(CANS), seconds=4321.0).save(tmp_path)
    again = render(load_plan(tmp_path))
    assert again["report.md"] == files_of("cans")["report.md"]
    assert again["report.md"].count(b"```mermaid\nflowchart") == 2
    assert b"4,321 s" in again["report.html"]


def test_the_workbook_holds_every_table_in_full():
    book, plan = openpyxl.load_workbook(io.BytesIO(files_of("cans")["results.xlsx"])), plan_of("cans")
    assert set(book.sheetnames) == {"summary", *plan.tables}
    assert ("Total cost", pytest.approx(1650), "EUR") in list(book["summary"].values)
    for name, frame in plan.tables.items():
        header, *body = book[name].values
        assert (list(header), book[name].freeze_panes) == (list(frame.columns), "A2")
        assert [["" if v is None else v for v in row] for row in body] == [
            pytest.approx(r) for r in frame.astype(object).where(frame.notna(), "").values.tolist()
        ]


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 4)
    book = openpyxl.load_workbook(io.BytesIO(render(plan_of("cans"), xlsx=True)["results.xlsx"]))
    assert [book[name].max_row - 1 for name in ("sites", "sites 2")] == [4, 2]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("flows", "Braga", "Bruges", r"flows.csv:\d+: (to|from) 'Bruges' is not in sites.csv"),
        ("demand", "Y2", "Y3", r"demand.csv:3: macro 'Y3' is unknown"),
        ("costs", "100.0", "lots", r"costs.csv:2: amount is not a number"),
        ("costs", "100.0", "900.0", r"does not add up to the objective"),
    ],
)
def test_edited_tables_that_no_longer_fit_are_refused(tmp_path, table, old, new, message):
    plan_of("cans").save(tmp_path)
    file = tmp_path / f"{table}.csv"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(ClscError, match=message):
        render(load_plan(tmp_path))


def test_customers_who_get_nothing_are_not_called_served():
    files = render(solve(variant(CHAIN, "echelons.markets.unmet_cost: 0")))
    assert "markets, 1 of 1 in the plan, with 0% of their demand delivered" in files["report.md"].decode()
    assert b"1 of 1 served" not in files["report.html"]


def test_waste_with_no_target_is_not_shown_as_a_failure_to_recover():
    spec = CANS.replace("{products: [metal], recovery_target: 0.6}", "{products: [metal]}")
    report = Document(
        render(solve(spec.replace("products: [metal], cost: 5,", "products: [metal], cost: 500,"))), "report.md"
    )
    assert [row[1] for row in report.table("Echelon", "Product")] == ["metal"]
    assert "0%" not in report.table("Echelon", "Product")[0]


def test_the_cost_per_unit_names_the_unit():
    assert "Each unit (tonnes) delivered costs" in Document(files_of("cans"), "report.md").text
