"""Rounding must never change what a figure says."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clsc_dsl.report.formats import gap_percent, listing, number, percent, round_up
from clsc_dsl.report.table import Column, make_table


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (12.5, "12.5"), (0.00041234, "0.0004123"), (-3, "−3"), (-0.0, "0"), (math.nan, "–")],
)
def test_numbers_keep_four_figures_and_missing_is_not_zero(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("share", "text"), [(1, "100%"), (0.99999, ">99.9%"), (0, "0%"), (1e-5, "<0.1%"), (0.7143, "71.4%"), (None, "–")]
)
def test_a_small_shortfall_is_not_rounded_away(share, text):
    assert percent(share) == text


def test_a_gap_is_rounded_up_because_it_is_a_guarantee():
    assert [gap_percent(gap) for gap in (0.01001, 0.01, 0.000123, 0)] == ["1.1%", "1%", "0.013%", "0%"]


@given(st.floats(1e-9, 1e12))
def test_rounding_up_stays_above_and_close(value):
    assert value * (1 - 1e-9) <= round_up(value, 3) <= value * 1.0101


def test_a_small_amount_in_a_column_of_large_ones_is_not_shown_as_zero():
    table = make_table([Column("Cost", "number")], [[25000.0], [0.19], [0.0]])
    assert [row[0].text for row in table.rows] == ["25,000", "0.19", "0"]


def test_rows_left_out_are_counted():
    table = make_table(["Name"], [[name] for name in "abcde"], most=4, total=["all"]).head(2)
    assert (len(table.rows), table.omitted, table.total[0].text) == (2, 3, "all")
    assert listing("abcde", 2) == "a, b and 3 more"
