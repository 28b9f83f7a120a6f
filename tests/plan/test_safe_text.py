"""Names stay text in a spreadsheet, and come back as they were."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from clsc_dsl.plan import read_safe_csv, safe_csv


def cell(name, delimiter=","):
    text = safe_csv(pd.DataFrame({"name": [name]})).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text), delimiter=delimiter))[1]


@pytest.mark.parametrize(
    "name", ["=1+1", "+A", "-A", "@A", " =A", "007", "1.10", "1e6", "2027-01", "Mar-27", "TRUE", "#N/A", "5%", "1" * 16]
)
def test_what_a_spreadsheet_would_run_or_change_is_guarded(name):
    assert cell(name) == ["'" + name]


@pytest.mark.parametrize("name", ["Porto", "NA", "2027", "Q1", "E1", "March", "a-b", "Évora"])
def test_other_names_are_left_alone(name):
    assert cell(name) == [name]


def test_no_formula_appears_where_semicolons_separate_cells():
    assert cell("a;=1+1", ";") == ["a", "'=1+1"]


@given(st.lists(st.text(alphabet="=+-@';,\"\t\r\n 0.1aNAÉ", max_size=6), min_size=1, max_size=4))
@example(["NA", "nan", "None", "", "'007", "007"])
@settings(max_examples=150, deadline=None, derandomize=True)
def test_any_names_come_back_intact(names):
    frame = pd.DataFrame({"=name": names, "number": 1.5})
    assert list(read_safe_csv(safe_csv(frame))["=name"]) == names


def test_numbers_keep_their_sign_and_every_digit():
    numbers = [-1.5, 0.1 + 0.2, 1e-300, np.nan]
    data = safe_csv(pd.DataFrame({"name": "x", "number": numbers}))
    assert b"x,-1.5\n" in data
    np.testing.assert_array_equal(read_safe_csv(data, ["number"])["number"], numbers)
