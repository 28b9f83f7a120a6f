"""The report of a network that is already there. The plan is worked out by hand below."""

import json
from functools import cache

import pytest

from clsc_dsl.report import render
from tests.helpers import variant
from tests.report.plans import SIMPLE, Document, plan_of, solve

# One year and then three, of two halves each. N wants 10 in each half, and S 10 and then 30 in each year.
# West's running cost closes it at once (4). Only East reaches N, and only New, which opens (50), reaches S.
# East must add 4 to its 6 (8). Nobody reaches Far, whose 8 a year go unmet at 5. Spot takes the 20 that New has spare
# in each first half, at 1 over a cost of 0. So a year has 68 of demand, of which 60 are met: 20 from 100 away, and 40
# from 300. East's 10 go in 3 vehicles of 4, at 2 each. S's lane costs 3 a unit, and N and S pay 2.
SPEC = """
units: {money: EUR, distance: km}
time: {macro: [now, later], micro: [H1, H2], years: {by: macro, values: [1, 3]}}
products: [box]
locations:
  East: {lat: 52, lon: 13}
  West: {lat: 51, lon: 7}
  New: {lat: 48, lon: 11}
  N: {lat: 53, lon: 10}
  S: {lat: 47, lon: 8}
  Far: {lat: 55, lon: 12}
  Spot: {lat: 49, lon: 14}
echelons:
  depots:
    sites: [East, West, New]
    existing: [East, West]
    opening: staged
    fixed_cost: 50
    closing_cost: 4
    operating_cost: {by: site, values: {West: 99}, default: 0}
    supply: {products: [box], emissions: 1}
    throughput: {max: {by: site, values: {East: 6}, default: 30}}
    expansion: {throughput: {cost: {by: site, values: {East: 2}, default: 99}}}
  shops:
    kind: customer
    sites: [N, S, Far]
    demand: {by: [site, micro], values: {N: [10, 10], S: [10, 30], Far: [4, 4]}}
    price: 2
    unmet_cost: 5
  markets: {kind: customer, sites: [Spot], demand: unlimited, price: 1}
flows:
  north: {from: depots, to: shops, products: [box], lanes: [[East, N]], distance: 100, vehicle: {capacity: 4, cost: 2}}
  south: {from: depots, to: shops, products: [box], lanes: [[New, S]], distance: 300, cost: 3}
  spot: {from: depots, to: markets, products: [box], lanes: [[New, Spot]], distance: 900}
rules:
  lean: {description: "No *more* than <one>", of: open, at: depots, max: 1, penalty: 0.5}
  near: {of: shipped, at: [north, south], where: {max_distance: 100}, per: {}, min: 25%}
"""


@cache
def files():
    return render(solve(SPEC))


@pytest.fixture(params=["report.md", "report.html"])
def report(request):
    return Document(files(), request.param)


def test_sites_are_marked_by_what_becomes_of_them(report):
    # 4 + 50 + 8, and in each of 4 years 40 unmet, 12 vehicles, 120 to S and 0.5 of penalty, less 140 of revenue.
    assert "Expand 1 site, open 1 and close 1, at a total cost of 192 EUR" in report.text
    states = {row[0]: row[2] for row in report.table("State", "Shipped")}
    assert states == {"East": "expanded", "West": "closed", "New": "opened"}
    schedule = [row[-2:] for row in report.table("Site", "now", "later")]
    assert schedule == [["expands", "open"], ["closed", ""], ["opens", "open"]]
    assert report.table("Added") == [["East", "depots", "throughput", "now", "4"]]
    assert all(f"depots, {state}<".encode() in files()["network.svg"] for state in states.values())


def test_totals_count_every_year_and_no_unlimited_demand(report):
    assert report.table("Demand", "Served") == [
        ["now", "68", "60", "88.2%"],
        ["later (3 years)", "68", "60", "88.2%"],
        ["Total", "272", "240", "88.2%"],
    ]
    assert "240 of 272" in report.text and "standing for 4 years" in report.text
    assert report.table("Sold") == [["Spot (markets)", "box", "80"]]
    assert report.table("Macro period", "Supply")[-1] == ["Total", "320", "320"]
    assert report.table("whole network")[-1][-2:] == ["2", "192"]


def test_distances_vehicles_and_demand_by_period(report):
    bands = [row for row in report.table("Share of demand") if row[1] != "0"]
    assert bands == [
        ["over 50, up to 100", "80", "29.4%", "29.4%"],
        ["over 250, up to 300", "160", "58.8%", "88.2%"],
        ["not delivered", "32", "11.8%", ""],
    ]
    assert report.table("Lanes used")[0][-4:] == ["80", "100", "24", "3.333"]
    assert report.table("Due")[:2] == [["now", "H1", "24", "20", "4", "83.3%"], ["now", "H2", "44", "40", "4", "90.9%"]]


def test_rules_say_how_they_stand(report):
    assert report.table("Rule") == [
        ["lean", "No *more* than <one>", "missed in all 2", "now", "at most 1", "2", "2"],
        ["near", "", "met", "", "at least 25.0%", "33.3%", "–"],
    ]


def test_the_customers_that_lose_money(report):
    # New's 50 is shared by S's 160 and Spot's 80. S also bears 480 of transport, against 320 of revenue.
    (loser,) = next(table for table in report.tables if "Margin (EUR)" in table[0])[1:]
    assert loser == ["S (shops)", "160", "513.3", "3.208", "320", "−193.3", "Transport", "93.5%"]
    assert "1 of 4 customers loses money" in report.text
    assert "6 EUR belongs to no customer (closing sites 4 and rules missed 2)" in report.text
    assert b">loses money<" in files()["cost_to_serve.svg"]


def test_the_cost_of_a_unit_is_a_steady_price_under_discounting():
    # 5 units in each of two years cost 1 + 2 each, and the second year counts half: the depot's 15 is over 7.5 units.
    spec = variant(SIMPLE, "{time: {macro: 2, discount_rate: 1}, echelons.depots.fixed_cost: 15}")
    assert "Each unit delivered costs 5." in Document(render(solve(spec)), "report.md").text


def features(files):
    return json.loads(files["network.geojson"])["features"]


def test_geojson_has_the_sites_and_the_lanes_in_use():
    found = {(each["properties"].get("site") or each["properties"]["flow"]): each for each in features(files())}
    assert found["West"] == {
        "type": "Feature",
        "properties": {"feature": "site", "site": "West", "echelon": "depots", "kind": "facility"}
        | {"open": False, "state": "closed"},
        "geometry": {"type": "Point", "coordinates": [7, 51]},
    }
    assert found["north"]["geometry"] == {"type": "LineString", "coordinates": [[13, 52], [10, 53]]}
    assert {"quantity": 80, "vehicles": 24, "distance": 100}.items() <= found["north"]["properties"].items()
    assert found["S"]["properties"]["margin"] == pytest.approx(320 - 480 - 100 / 3)


def test_geojson_cuts_a_lane_at_the_date_line_and_keeps_what_has_no_place():
    spec = variant(SIMPLE, "locations: {A: {lat: -20, lon: 170}, S: {lat: -10, lon: -150}}")
    a, b, _, lane = (each["geometry"] for each in features(render(solve(spec))))
    assert (a["coordinates"], b) == ([170, -20], None)
    assert lane == {
        "type": "MultiLineString",
        "coordinates": [[[170, -20], [180, -17.5]], [[-180, -17.5], [-150, -10]]],
    }
    assert [each["geometry"] for each in features(render(plan_of("simple")))] == [None] * 4
