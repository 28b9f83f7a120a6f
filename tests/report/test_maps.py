"""The maps that are files of their own, and those of a comparison."""

from xml.etree import ElementTree

import pytest

from clsc_dsl.report import network_svg, render
from clsc_dsl.report.studies import render_comparison
from clsc_dsl.study.compare import compare
from tests.helpers import variant
from tests.report.plans import AWKWARD, CANS, SIMPLE, Document, files_of, plan_of, solve


def drawn(svg, tag):
    return [each for each in ElementTree.fromstring(svg).iter() if each.tag.endswith(f"}}{tag}")]


def texts(svg):
    return [each.text for each in drawn(svg, "text")]


def test_the_markdown_shows_a_small_map_with_north_at_the_top():
    svg = files_of("cans")["network.svg"]
    assert b"](network.svg)" in files_of("cans")["report.md"]
    assert svg.decode() == network_svg(plan_of("cans")) and len(svg) < 20_000
    heights = {each.text: float(each.get("y")) for each in drawn(svg, "text")}
    assert heights["Braga"] < heights["Porto"] < heights["Evora"] < heights["Beja"] < heights["Faro"]
    assert {"plants, open", "plants, rejected", "markets, left out", "30 km"} <= set(heights)


def test_names_stay_text_in_a_map():
    svg = files_of("awkward")["network.svg"]
    assert {AWKWARD[name] for name in ("Porto", "Braga", "Evora", "Beja", "Faro")} <= set(texts(svg))
    tags = {each.tag.partition("}")[2] for each in ElementTree.fromstring(svg).iter()}
    assert tags == {"svg", "title", "rect", "g", "text", "path", "circle"}


def test_without_coordinates_the_picture_is_a_diagram_and_without_a_plan_there_is_none():
    assert {"depots", "shops", "A", "B", "S"} <= set(texts(files_of("simple")["network.svg"]))
    no_plan = solve(variant(SIMPLE, "echelons.depots.supply.max: 1"))
    assert network_svg(no_plan) == "" and set(render(no_plan)) == {"report.md", "report.html"}


@pytest.mark.parametrize("page", ["report.md", "report.html"])
def test_a_comparison_shows_the_saving_by_kind_and_both_maps(page):
    # Faro must open in the first, at 5,000, and can buy nothing. All else is the same but the ore, at 3 for 70.
    changes = (
        "echelons.plants: {open: [Faro], supply.cost: 3, production.max: {by: site, values: {Porto: 25, Faro: 0}}}"
    )
    plans = {"today": solve(variant(CANS, changes)), "best": plan_of("cans")}
    files = render_comparison(compare(plans), list(plans.values()))
    savings = Document(files, page).table("Saving (EUR)")
    assert savings[:2] == [["Opening sites", "5,140", "140", "5,000"], ["Supply", "210", "140", "70"]]
    assert savings[-1] == ["Total", "6,720", "1,650", "5,070"]
    titles = [text for text in texts(files["maps-1.svg"]) if text.endswith("flows")]
    assert titles == ["today: forward flows", "best: forward flows", "today: reverse flows", "best: reverse flows"]
    assert (files["maps-1.svg"] if page.endswith("html") else b"](maps-1.svg)") in files[page]
