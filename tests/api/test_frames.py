"""A table may be a DataFrame, in any of the shapes and types that pandas leaves one in."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from clsc_dsl import SpecError, load, load_plan, solve, sweep, verify
from tests.cli.support import FIXED

LONG = pd.DataFrame({"site": ["E", "E", "W", "W"], "macro": [2027, 2028] * 2, "value": [1.5, 2, 3, 0.1]})
WANTED = [[1.5, 2], [3, 0.1]]
WIDE = LONG.pivot(index="site", columns="macro", values="value")
SERIES = LONG.set_index(["site", "macro"])["value"]
DAYS = pd.to_datetime(LONG["macro"].astype(str))


def network(demand, sites=("E", "W"), cost=1, **top):
    markets = {"kind": "customer", "sites": sites, "demand": demand}
    echelons = {"depots": {"sites": ["E", "W"], "supply": {"products": ["box"]}}, "markets": markets}
    flows = {"delivery": {"from": "depots", "to": "markets", "products": ["box"], "cost": cost}}
    time = {"macro": range(2027, 2029)}
    return load({"clsc": 1, "time": time, "products": ["box"], "echelons": echelons, "flows": flows, **top})


def demand_of(loaded):
    return loaded.customers["markets"].demand.sum("product").values.tolist()


SHAPES = {
    "long": {"table": LONG},
    "bare, shuffled": LONG.iloc[[3, 0, 2, 1]],
    "MultiIndex": LONG.set_index(["site", "macro"]),
    "index and column": LONG.set_index("site", drop=False),
    "series": SERIES.rename("tonnes"),
    "series, by its name": {"table": SERIES.rename("tonnes"), "column": "tonnes"},
    "series with no names": SERIES.rename_axis([None, None]).swaplevel(),
    "series as values": {"by": ["site", "macro"], "values": SERIES[::-1]},
    "pivot": WIDE,
    "pivot with no names": {"table": WIDE.rename_axis(index=None, columns=None), "across": "macro"},
    "pivot with numbered rows": {"table": WIDE.T.rename_axis(index=None, columns=None), "across": "site"},
    "pivot, reset": WIDE.reset_index(),
    "pivot with margins": LONG.pivot_table("value", "site", "macro", "sum", margins=True),
    "unstacked": LONG.set_index(["site", "macro"]).unstack(),
    "two rows of headers": LONG.assign(product="box").pivot(index="site", columns=["macro", "product"], values="value"),
    "categorical": LONG.astype({"site": pd.CategoricalDtype(["W", "unused", "E"]), "macro": "category"}),
    "nullable": LONG.convert_dtypes(),
    "float32": LONG.astype({"value": "float32", "macro": float}),
    "Decimal": LONG.assign(value=[Decimal(str(each)) for each in LONG["value"]]),
    "datetime": LONG.assign(macro=DAYS),
    "datetime with a zone": LONG.assign(macro=DAYS.dt.tz_localize("Asia/Tokyo")),
    "periods as headers": WIDE.set_axis(pd.period_range("2027", periods=2, freq="Y", name="macro"), axis=1),
    "an empty row": LONG.reindex([0, 1, 9, 2, 3]),
    "own headers": {
        "table": pd.concat([LONG.assign(on=True), LONG.assign(on=False, value=9)]).rename(columns={"site": "Town"}),
        "columns": {"site": "Town"},
        "where": {"on": True},
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_demand_and_is_left_as_it_was(shape):
    before = pickle.loads(pickle.dumps(SHAPES[shape]))
    assert demand_of(network(SHAPES[shape])) == WANTED
    assert repr(SHAPES[shape]) == repr(before)


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
def test_a_missing_number_is_an_empty_cell(gap):
    frame = LONG.assign(value=pd.Series([1.5, gap, 3, 0.1], dtype=object))
    assert demand_of(network({"table": frame, "default": 7})) == [[1.5, 7], [3, 0.1]]


def test_sites_locations_and_a_matrix_with_numbers_for_names():
    code = 10**17 + 1  # no float holds it
    towns = pd.DataFrame({"lat": [40.5, 41], "lon": [-8, -7.5]}, index=pd.Index([1001, code], name="name"))
    cost = pd.DataFrame([[1, 2], [3, 4]], index=["W", "E"], columns=towns.index.rename("to"))
    sites = {"table": towns, "column": "name"}
    loaded = network(pd.Series([5, 6], towns.index.rename("site")), sites, cost, locations=towns)
    assert list(loaded.customers["markets"].sites) == ["1001", str(code)] and demand_of(loaded) == [[5, 5], [6, 6]]
    assert loaded.locations.loc[str(code)].tolist() == [41, -7.5]
    assert solve(loaded).objective == 2 * (5 * 1 + 6 * 2)


@pytest.mark.parametrize(
    ("demand", "said"),
    [
        (LONG.assign(site=["E", "E", "Wets", "W"]), "In row 2, column 'site': 'Wets' is not a site"),
        (LONG.assign(value=[1, -2, 3, 4]).set_axis([10, 20, 30, 40]), "In row 1 (index '20'), column 'value'"),
        (LONG.assign(value=[1, 2, "many", 4]), "In row 2, column 'value': 'many' is not a finite number"),
        (LONG.assign(value=[1, 2, 3, np.inf]), "In row 3, column 'value': 'inf' is not a finite number"),
        (LONG.assign(value=True), "In row 0, column 'value': 'True' is not"),
        (LONG.assign(value=pd.Timedelta(days=2)), "In row 0, column 'value'"),
        (LONG.assign(site=["E", None, "W", None]), "In row 1, column 'site': the label is empty"),
        (pd.concat([LONG, LONG.tail(1)]), "In row 4 (index '3')"),
        (LONG.rename(columns={"value": "tonnes"}), "there is no column 'value'"),
        (WIDE.rename(columns={2028: 2082}), "In the headers, column '2082'"),
        (pd.Series({"Nowhere": 5}), "'Nowhere'"),
        (pd.DataFrame(), "has no columns"),
        ({"table": LONG, "sheet": "Demand"}, "`sheet` is for files"),
    ],
)
def test_an_error_names_the_key_and_the_row(demand, said):
    with pytest.raises(SpecError) as caught:
        network(demand)
    assert caught.value.problems[0].path == "echelons.markets.demand" and said in str(caught.value)


def test_an_index_that_could_be_either_end_of_a_lane_is_not_guessed():
    with pytest.raises(SpecError, match="no name.*from, to"):
        network(1, cost=pd.Series({"E": 1, "W": 2}))


def test_years_in_an_index_with_no_name_are_never_dropped_in_silence():
    assert demand_of(network(pd.DataFrame({"value": [4]}, index=[2028]))) == [[0, 4], [0, 4]]
    (warning,) = network(pd.DataFrame({"site": ["E", "W"], "value": 4}, index=[2028, 2028])).warnings
    assert "looks like macro" in warning.message


def test_the_hash_follows_the_cells_and_a_later_edit_changes_nothing():
    frame = LONG.copy()
    loaded = network(frame, scenarios={"only": {"probability": 1}})
    frame.loc[0, "value"] = 99
    assert network(LONG.convert_dtypes()).inputs_hash == loaded.inputs_hash != network(frame).inputs_hash
    assert solve(loaded, stochastic=True).objective == pytest.approx(6.6)


@pytest.mark.slow
def test_a_frame_in_a_scenario_or_a_change_goes_to_workers_and_is_saved(spec, cluster):
    """Only E wants any, 20: it is served from next door, for the fixed cost and 20."""
    east = pd.DataFrame({"site": ["E"], "value": [20]})
    changed = load(spec, set={"echelons.markets.demand.table": east})
    solve(changed, out="out")
    assert load_plan("out").objective == 50 and verify(changed, "out") == []
    given = {"extends": spec, "scenarios": {"more": {"set": {"echelons.markets.demand": east}}}}
    found = sweep(given, scenario="more", set={FIXED: [1, 2]}, scheduler=cluster.scheduler_address, cross_check=False)
    assert found.table["objective"].tolist() == [21, 22]


def test_a_pivot_gives_the_sites_as_well_as_their_demand():
    sales = pd.DataFrame({"site": ["E", "E", "W", "W"], "macro": [2027, 2028] * 2, "value": [1, 2, 4, 8]})
    wide = sales.pivot(index="site", columns="macro", values="value")
    shops = {"kind": "customer", "sites": wide, "demand": wide}
    spec = {"clsc": 1, "time": {"macro": [2027, 2028]}, "products": ["box"], "echelons": {"shops": shops}}
    assert load(spec).customers["shops"].demand.values.ravel().tolist() == [1, 2, 4, 8]
