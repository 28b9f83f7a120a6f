"""Tables as people lay them out: among notes and other tables, as pivots, and with headers of several rows."""

import pytest

from tests.helpers import load
from tests.spec.layouts import YEARS, read, refusal
from tests.spec.reading import edited, only_problem, warnings

TOP = "site,value|Ayr,120|Bath,235"
TWO = {"Ayr": 120, "Bath": 235}
BY_YEAR = {"Ayr": [1, 2], "Bath": [4, 8]}


@pytest.mark.parametrize("sites", [None, "[Ayr, Bath]"])
@pytest.mark.parametrize(
    "below",
    [
        "|Assumptions,|growth,3",
        ",|Produkt,Preis|Kiste,3",
        "|product,price,weight|box,3,1",
        "|Rates|growth,3,%",
        "Annahmen|Wachstum,3",
        "|Confidential",
        "|site,value|Cork,3",
    ],
)
def test_second_table_below(below, sites):
    said = refusal(f"{TOP}|{below}", sites=sites)
    assert "second table" in said and "`range: A1:B3`" in said
    assert read(f"{TOP}|{below}", both="range: A1:B3", sites=sites) == (TWO, "")


def test_second_table_under_the_same_years():
    table = "site,2027,2028|Ayr,1,2|Bath,4,8||price,2027,2028|box,5,6"
    assert "second table" in refusal(table, "across: macro", time=YEARS)


@pytest.mark.parametrize("below", ["|Growth,30", "Key figures,|growth,3"])
def test_rows_set_apart_from_the_others_get_a_warning(below):
    assert "second table" in read(f"{TOP}|{below}")[1]


@pytest.mark.parametrize("below", ["Diesel price,1.7", "Diesel price,1.7|VAT %,20", "Budget in €,2500000"])
def test_figures_directly_under_the_data_get_a_warning(below):
    said = read(f"{TOP}|{below}")[1]
    assert "may be a note" in said and "`range: A1:B3`" in said
    assert read(f"{TOP}|{below}", both="range: A1:B3") == (TWO, "")


@pytest.mark.parametrize("last", ["Cork,2", "Cork docks,150", "Newcastle upon Tyne,9000", "Cork docks,0"])
def test_a_last_row_that_differs_in_one_way_is_data(last):
    assert read(f"{TOP}|{last}")[1] == ""


@pytest.mark.parametrize("sites", [None, "[Ayr, Bath]"])
@pytest.mark.parametrize(
    "below", ["|Source: ERP", "Quelle: SAP,", "|Notes|Ask Finance", "* estimate", "|All figures are in tonnes a year"]
)
def test_notes_below_are_left_out(below, sites):
    found, said = read(f"{TOP}|{below}", sites=sites)
    assert found == TWO and "taken as a note" in said


@pytest.mark.parametrize("name", ["Bron", "Castel di sotto e di sopra", "DC: North"])
def test_name_with_no_number_is_not_lost_as_a_note(name):
    assert read(f"{TOP}|{name},", "default: 5")[0] == {**TWO, name: 5}


def test_empty_rows_between_groups_end_nothing():
    assert read(f"{TOP}||Cork,70")[0] == {**TWO, "Cork": 70}
    assert read(f"{TOP}||Cork,70", both="skip: [4]") == ({**TWO, "Cork": 70}, "")
    assert read(f"{TOP}||Cork,|Diss,9", "default: 0", sites="[Ayr, Bath, Cork, Diss]")[0]["Diss"] == 9
    assert read(f"{TOP}||Cork,|Diss,9", "default: 0", "range: A1:B6") == ({**TWO, "Cork": 0, "Diss": 9}, "")


def test_misspelt_or_unlimited_row_after_a_gap_is_data():
    assert "Did you mean" in refusal(f"{TOP}||Vila Nova de Gaja,", sites="[Ayr, Bath, Vila Nova de Gaia]")
    assert read(f"{TOP}||Cork,unlimited|Diss,9")[0] == {**TWO, "Cork": float("inf"), "Diss": 9}


def test_headings_of_groups_get_a_warning():
    assert "`skip: [2, 4]`" in read("site,value|North,|Ayr,120|South,|Bath,235", "default: 0")[1]


@pytest.mark.parametrize(
    ("table", "both"),
    [
        ("site,value,,site,value|Cork,1,,Ayr,120|Diss,2,,Bath,235", "range: D:E"),
        ("Old,,,New|site,value,,site,value|Cork,1,,Ayr,120|Diss,2,,Bath,235|Ely,3,,,", "range: $D$2:$E$40"),
        ("site,value,,product,price|Ayr,120,,box,1|Bath,235,,bag,2|,,,tin,3", ""),
        ("product,price,,site,value|box,1,,Ayr,120|,,,Bath,235", ""),
        ("site,value,,rate,5|Ayr,120,,,|Bath,235,,,|,,,tax,2", ""),
        ("site,,value|Ayr,,120|Bath,,235", ""),
    ],
)
def test_tables_side_by_side(table, both):
    assert read(table, both=both) == (TWO, "")


def test_tables_side_by_side_that_could_both_be_meant():
    assert "`range: A:B` or `range: D:E`" in refusal("site,value,,site,value|Cork,1,,Ayr,120")
    assert "`range: A:B`" in refusal("site,value,,product,price|Ayr,120,,box,1|Bath,235,,bag,2", products="[box, bag]")


def test_range_that_stops_short_of_the_data():
    assert "looks like more data" in read(f"{TOP}|Cork,5", both="range: A1:B3")[1]
    assert "row 3, column C" in refusal(",site,value|,Ayr,1|,Bath,oops", both="range: B1:C3")
    assert "not a range" in refusal(TOP, both="range: Sales")


@pytest.mark.parametrize(
    ("table", "both"),
    [
        ("site,macro,value|Ayr,2027,1|,2028,2|Bath,2027,4|,2028,8", ""),
        ("macro,site,value|2027,Ayr,1|,Bath,4|2028,Ayr,2|,Bath,8", ""),
        ("site,macro,value|Ayr,,|,2027,1|,2028,2|Bath,,|,2027,4|,2028,8", ""),
        ("site,product,macro,value|Ayr,box,2027,1|,,2028,2|Bath,box,2027,4|,,2028,8", ""),
        ("site,Jahr,value|Ayr,2027,1|,2028,2|Bath,2027,4|,2028,8", "columns: {macro: Jahr}"),
        ("c,site,macro,value|a,Ayr,2027,9|,,2028,9|b,Ayr,2027,1|,,2028,2|,Bath,2027,4|,,2028,8", "where: {c: b}"),
    ],
)
def test_pivot_table_gives_each_label_once(table, both):
    assert read(table, both=both, time=YEARS) == (BY_YEAR, "")


@pytest.mark.parametrize(
    "table",
    [
        "site,macro,value|Ayr,2027,1|Ayr,2028,2|Bath,2027,4|,2028,8",
        "site,macro,value|Ayr,2027,1|,2027,9",
        "site,macro,value|,2027,1|Ayr,2028,9",
        "site,value|Ayr,1|,9",
        "site,macro,value|A,2027,1|B,2028,3|C,2027,9|D,2027,4|E,2028,2|,2027,70",
    ],
)
def test_forgotten_label_is_not_filled_in(table):
    assert "label is empty" in refusal(table, time=YEARS)


def test_blank_under_where_may_mean_no():
    table = "new,site,value|yes,Ayr,120|,Cork,1|yes,Bath,235"
    assert read(table, both="where: {new: yes}")[0] == TWO
    assert len(read(table, both="where: {new: yes}, fill_down: true")[0]) == 3


@pytest.mark.parametrize("corner", ["Distance (km)", "km", "Von / Nach", "to"])
def test_title_in_the_corner_of_a_matrix(corner):
    text = edited("cost: 1", "cost: {table: t.csv, across: to}")
    network = load(text, {"t.csv": f"{corner},St. Louis,Faro\nNA,4,3\nÉvora,2,1\n"})
    assert network.flows["road"].cost.values[:, 0, 0].tolist() == [1, 2, 3, 4] and not network.warnings


@pytest.mark.parametrize("across", ["micro", "macro", "[macro, micro]", "period"])
@pytest.mark.parametrize(
    "header",
    [
        ",2027,,2028,|site,Q1,Q2,Q1,Q2",
        "site,2027,,2028|,Q1,Q2,Q1,Q2",
        "Plan|Year,2027,2027,2028,2028|Plant,Q1,Q2,Q1,Q2",
        "macro,2027,2027,2028,2028|micro,Q1,Q2,Q1,Q2|site,,,,",
        "site,2027,,2028,|,1,2,1,2",
    ],
)
def test_years_over_quarters(header, across):
    micro = "[Q1, Q2]" if "Q1" in header else "2"
    text = edited("micro: 2", f"micro: {micro}", "max: 100", f"max: {{table: t.csv, across: {across}}}")
    network = load(text, {"t.csv": f"{header}|Évora,1,2,3,4|NA,5,6,7,8|".replace("|", "\n")})
    assert network.facilities["plants"].supply.max.values.tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert not network.warnings


@pytest.mark.parametrize(
    "table",
    [
        "site,box,,,bag,,|,2027,2028,Total,2027,2028,Total|Ayr,1,2,3,4,5,9",
        "site,box 2027,box 2028,2027-bag,2028 bag|Ayr,1,2,4,5",
    ],
)
def test_products_over_years_in_a_table_that_also_lists_the_sites(table):
    found, _ = read(table, "across: [product, macro]", time=YEARS, products="[box, bag]")
    assert found == {"Ayr": [1, 2, 4, 5]}


def test_years_over_quarters_that_together_name_a_period():
    time = "{macro: [2027-Q1, 2027-Q2, 2028-Q1]}"
    assert read(",2027,,2028|site,Q1,Q2,Q1|Ayr,1,2,4", "across: macro", time=time) == ({"Ayr": [1, 2, 4]}, "")


def test_row_of_units_under_the_headers():
    assert read("site,value|,tonnes|Ayr,120|Bath,235") == (TWO, "")
    assert read("site,macro,value|,year,t|Ayr,2027,1|Ayr,2028,2", time=YEARS) == ({"Ayr": [1, 2]}, "")
    assert "label is empty" in refusal("site,region,value|,North,|Ayr,South,120")


@pytest.mark.parametrize(
    "dates",
    ["1/1/2027,2/1/2027", "01/01/2027,01/02/2027", "1/31/27,2/28/27", "1/1/2027 0:00,2/1/2027 0:00", "1/2027,2/2027"],
)
def test_dates_in_the_order_that_gives_the_periods(dates):
    assert read(f"site,{dates}|Ayr,1,2", "across: macro", time="{macro: [2027-01, 2027-02]}") == ({"Ayr": [1, 2]}, "")


def test_dates_that_fit_in_either_order():
    table, time = "site,macro,value|Ayr,1/2/2027,1|Ayr,2/1/2027,2", "{macro: [2027-01, 2027-02]}"
    assert "`dates: mdy`" in refusal(table, time=time)
    assert [read(table, f"dates: {order}", time=time)[0]["Ayr"] for order in ("mdy", "dmy")] == [[1, 2], [2, 1]]


@pytest.mark.parametrize("zero", ['" $-   "', "- €", "£ -", '" -   "', "–"])
def test_dash_for_zero(zero):
    assert read(f"site,value|Ayr,{zero}|Bath,5") == ({"Ayr": 0, "Bath": 5}, "")


def test_lone_dash_where_no_value_is_not_zero():
    table = "site,value|Ayr,-|Bath,5"
    assert "`dash: empty`" in refusal(table, "default: 7")
    assert [read(table, f"default: 7, dash: {dash}")[0]["Ayr"] for dash in ("zero", "empty")] == [0, 7]


@pytest.mark.parametrize(
    "table",
    [
        "site;lat;lon;value|Ayr;55.46;-4.63;1.200|Bath;51.38;-2.36;800",
        "site;Breite;Länge;value|Ayr;55.4627;-4.6339;1.234|Bath;51.3751;-2.3617;2.345",
        "site;N;O;value|Ayr;55.46;-4.63;1.200|Bath;51.38;-2.36;800",
        "site;lat;lon;value|Ayr;55.46;-4.63;1,250|Bath;51.38;-2.36;8",
    ],
)
def test_coordinates_do_not_settle_the_decimal_mark(table):
    assert "`decimal:" in refusal(table)


@pytest.mark.parametrize(
    "table",
    [
        "site,value,note|Ayr,1,200|Bath,800",
        "site,value,sylw|Ayr,1,200|Bath,800",
        "site,value,sylw|Ayr,1,200|Bath,800,",
        "site,value,comment|Ayr,1,200|Bath,2,500",
        "site,value,note|Ayr,1,200,|Bath,800,",
        "site,value,x|Ayr,$1,200.50|Bath,$800,big",
        "site,value,region,note|Ayr,1,200,North|Bath,800,South,",
        "site,value,cost,note|Ayr,1,200,5|Bath,800,6,",
        "site,cost,value,note|Ayr,1,200,5|Bath,800,6",
        "site,value,x,y|Ayr,1,200,000|Bath,800,,",
    ],
)
def test_number_split_at_its_comma(table):
    assert "split at its comma" in refusal(table)


def test_number_split_in_a_wide_table():
    assert "split at its comma" in refusal("site,2027,2028,note|Ayr,1,200,900|Bath,4,8", "across: macro", time=YEARS)


def test_numbers_that_only_look_split():
    assert read("site,value,max|Ayr,120,200|Bath,235,500") == (TWO, "")
    assert read("site,value,max|Ayr,120,200|Bath,235,")[0] == TWO
    assert read("site,value,max|Ayr,120,200|Bath,235", "ignore: max") == (TWO, "")


def test_places_may_repeat_unless_the_spec_uses_them():
    text = edited("products:", "locations: {table: t.csv}\nproducts:")
    table = "name,lat,lon\nFaro,37,-8\nLagos,37.1,-8.7\nLagos,6.5,3.4\nLAGOS,38,-8\nTotal,38,-8\nFaro,37,-8\n"
    network = load(text, {"t.csv": table})
    assert list(network.locations.index) == ["Faro", "Total"] and not warnings(network)
    problem = only_problem(text, {"t.csv": table + "faro,62.2,-133.3\n"})
    assert problem.line == 8 and "first in row 2" in problem.message
