"""One workbook, saved by LibreOffice in each format, reads the same in all. Each sheet of data/book.* is one case."""

from pathlib import Path

import pytest

from tests.spec.layouts import YEARS, read, refusal

DATA = Path(__file__).parent / "data"
TWO = {"Ayr": 120, "Bath": 235}


@pytest.fixture(params=["xlsx", "xls", "ods"])
def book(request):
    return (DATA / f"book.{request.param}").read_bytes()


def test_postcodes_keep_their_zeros(book):
    assert read(book, both="sheet: Postcodes") == ({"01067": 10, "80331": 20, "1000-001": 30, "02134": 40}, "")
    assert read(book, both="sheet: Postcodes", sites="[1067, 80331, 1000-001, 02134]")[0]["1067"] == 10


def test_merged_number(book):
    assert "100 is merged over B2:C2" in refusal(book, "across: macro", "sheet: Merged", time=YEARS)
    for rule, each in (("each", 100), ("split", 50)):
        found, _ = read(book, f"across: macro, merged: {rule}", "sheet: Merged", time=YEARS)
        assert found == {"Ayr": [each, each], "Bath": [4, 8]}
    assert read(book, both="sheet: Looks") == (TWO, "")


def test_merged_labels_and_a_total_by_formula(book):
    assert read(book, both="sheet: Pivot, totals: skip", time=YEARS) == ({"Ayr": [1, 2], "Bath": [4, 8]}, "")


def test_merged_headers_of_two_rows(book):
    found = read(book, "across: macro", "sheet: Zwei Zeilen é", time=YEARS, products="[box, bag]")
    assert found == ({"Ayr": [1, 2, 4, 5]}, "")


def test_errors_are_not_empty_cells(book):
    said = refusal(book, "default: 0", "sheet: Errors")
    assert "#DIV/0!" in said and "#N/A" in said and "row 4" not in said


def test_dates_and_formatted_numbers(book):
    assert read(book, "across: macro", "sheet: Dates", time="{macro: [2027-01, 2027-02]}") == ({"Ayr": [0, 0.5]}, "")


def test_range_with_its_sheet(book):
    assert read(book, both="range: Beside!D1:E3") == (TWO, "")


@pytest.mark.parametrize("form", ["xlsx", "ods"])
def test_named_tables_and_ranges(form):
    book = (DATA / f"book.{form}").read_bytes()
    assert read(book, both="range: sales") == (TWO, "")
    assert read(book, both="range: Old") == ({"Cork": 1, "Diss": 2}, "")
    assert "Did you mean 'Sales'?" in refusal(book, both="range: Sails")


def test_damaged_workbook(book):
    assert "not a readable" in refusal(book[: len(book) // 2], both="sheet: Looks")
