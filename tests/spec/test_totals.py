"""A total never becomes a site without a word, and a real name is never lost because its number is a sum."""

import io
import re
import zipfile

import pytest

from clsc_dsl.errors import SpecError
from tests.helpers import load
from tests.spec.layouts import SPEC, YEARS, read, refusal
from tests.spec.reading import workbook

THREE = {"Ayr": 120, "Bath": 235, "Cork": 48}
ROWS = "Ayr,120|Bath,235|Cork,48"
FOUR = {**THREE, "Diss": 77}
BY_YEAR = {"Ayr": [120, 130], "Bath": [235, 210]}
LONG = "site,macro,value|Ayr,2027,120|Ayr,2028,130|Bath,2027,235|Bath,2028,210"


@pytest.mark.parametrize(
    "word",
    ["Total Result", "Eindtotaal", "Gesamtergebnis", "Total général", "TOTAL GERAL:", "Общий итог", "总计", "Yhteensä"],
)
def test_total_in_any_language(word):
    found, said = read(f"site,value|{ROWS}|{word},403")
    assert found == THREE and "total of other rows" in said


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (f"site,value|Total,403|{ROWS}", THREE),
        (f"site,value|{ROWS}||Total,403", THREE),
        (f"site,value|{ROWS}|Total,400", THREE),
        ("site,value|Ayr,3|Bath,3|Cork,3|Total,10", {"Ayr": 3, "Bath": 3, "Cork": 3}),
        ("site;value|Ayr;1.200,5|Bath;800|Summe;2.000,5", {"Ayr": 1200.5, "Bath": 800}),
        ("site,value|Ayr,120|Bath,235|Subtotal,355|Cork,48|Diss,77|Subtotal,125|Grand Total,480", FOUR),
        ("site,value|Total North,355|Ayr,120|Bath,235|Total West,48|Cork,48|Total East,77|Diss,77|Total,480", FOUR),
        ("region,site,value|N,Ayr,120|,Bath,235|N Total,,355|S,Cork,48|,Diss,77|S Total,,125|Grand Total,,480", FOUR),
        (
            "region,site,value|N,Ayr,120|,Bath,235|N Result,,355|S,Cork,48|,Diss,77|S Result,,125|Total Result,,480",
            FOUR,
        ),
        ("site,share,value|Ayr,30%,120|Bath,58%,235|Cork,12%,48|Total,100%,403", THREE),
    ],
)
def test_totals_that_words_and_numbers_agree_on_are_left_out(table, expected):
    found, said = read(table)
    assert found == expected and "left out" in said
    assert read(table, both="totals: skip") == (expected, "")


@pytest.mark.parametrize(
    "table",
    [
        f"{LONG}|Total,,695",
        f"{LONG}|All,2027,355|All,2028,340|All,All,695",
        f"{LONG}|Total,2027,355|Total,2028,340",
        "site,macro,value|Ayr,2027,120|,2028,130|Bath,2027,235|,2028,210|Total,2027,355|,2028,340|Total,Total,695",
        "site,macro,value|Ayr,2027,120|Bath,2027,235|Total,2027,355|Ayr,2028,130|Bath,2028,210|Total,2028,340",
        "site,macro,value|Ayr,2027,120|,2028,130|Ayr Total,,250|Bath,2027,235|,2028,210|Bath Total,,445|Total,,695",
        "site,macro,value|Ayr,2027,120|,2028,130|Ayr Result,,250|Bath,2027,235|,2028,210|Bath Result,,445",
        "site,macro,value|Ayr,2027,120|Ayr,2028,130|Ayr,All,250|Bath,2027,235|Bath,2028,210|Bath,All,445",
        "site,macro,value|Ayr,,250|,2027,120|,2028,130|Bath,,445|,2027,235|,2028,210|Grand Total,,695",
    ],
)
def test_totals_in_a_long_table(table):
    assert read(table, time=YEARS)[0] == BY_YEAR


@pytest.mark.parametrize("word", ["Grand Total", "Totale complessivo"])
def test_totals_in_the_rows_and_columns_of_a_wide_table(word):
    table = f"Sum of t,Year|site,2027,2028,{word}|Ayr,120,130,250|Bath,235,210,445|{word},355,340,695"
    found, said = read(table, "across: macro", time=YEARS)
    assert found == BY_YEAR and "total of other columns" in said


def test_total_column_under_any_other_header_is_refused():
    table = "site,2027,2028,Both|Ayr,120,130,250|Bath,235,210,445"
    assert "total column" in refusal(table, "across: macro", time=YEARS)
    assert read(table, "across: macro, totals: skip", time=YEARS) == (BY_YEAR, "")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (f"site,value|{ROWS}|All,403", THREE),
        (f"site,value|All shops,403|{ROWS}", THREE),
        (f"site,value|{ROWS}|Total demand,403", THREE),
        (f"site,value|{ROWS}|Total,999", THREE),
        (f"site,value|{ROWS}|Average,134", THREE),
        (f"site,value|{ROWS}|Jahressumme,403", THREE),
        (f"site,value|{ROWS}||Isles,403", THREE),
        (f"site,value|Isles,403||{ROWS}", THREE),
        ("site,region,value|Ayr,N,120|Bath,S,235|Cork,W,48|Cymru,,403", THREE),
        ("site,value|North,355|Ayr,120|Bath,235|South,125|Cork,48|Diss,77|Grand Total,480", FOUR),
        ("site,value|Ayr,120|Bath,235|North,355|Cork,48|Diss,77|South,125", FOUR),
        ("site,value|Isles,480|North,355|Ayr,120|Bath,235|South,125|Cork,48|Diss,77", FOUR),
        ("site,value|Ayr,120|Bath,235|North,356|Cork,48|Diss,77|South,125|Isles,481", FOUR),
        ("site,value|Ayr,120|Bath,235|Cork,48|North,403|Diss,77|Isles,480", FOUR),
        ("site,value|Ayr,120|Bath,235|Is-gyfanswm,355|Cork,48|Diss,77|Is-gyfanswm,125", FOUR),
    ],
)
def test_likely_totals_are_refused_until_a_key_settles_it(table, expected):
    said = refusal(table)
    assert "total row" in said and "`totals: skip`" in said and "`totals: none`" in said
    assert read(table, both="totals: skip")[0] == expected


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("site,2027,2028|Ayr,120,130|Bath,235,210|Cymru,355,340", "across: macro"),
        (f"{LONG}|Cymru,2027,355|Cymru,2028,340", ""),
    ],
)
def test_sums_in_two_years_are_no_chance(table, keys):
    assert "total row" in refusal(table, keys, time=YEARS)
    assert read(table, keys, "totals: skip", time=YEARS)[0] == BY_YEAR


def test_sum_of_many_is_no_chance():
    rows = "|".join(f"s{n},{n * n}" for n in range(1, 13))
    assert "total row" in refusal(f"site,value|{rows}|Cymru,650")


@pytest.mark.parametrize(
    ("table", "warned"),
    [
        (f"site,value|{ROWS}|Diss,403", True),
        (f"site,value|Diss,403|{ROWS}", True),
        ("site,value|Ayr,100|Bath,200|Diss,300", True),
        ("site,value|Ayr,100|Bath,200|Diss,300|Cork,50", False),
        ("site,value|Ayr,100|Diss,100", False),
        ("site,value|Ayr,10|Bath,10|Cork,10|Diss,10", False),
        ("site,lat,lon,value|Ayr,55.46,-4.63,120|Bath,51.38,-2.36,235|Diss,52.38,1.11,355", False),
        ("no,site,value|1,Ayr,5|2,Bath,7|3,Diss,9", False),
        ("site,value|Somme,5|Total Wine,2|Summerville,9|Diss,8|Sumy,1|All,3", False),
    ],
)
def test_name_whose_number_is_a_sum_by_chance_loads(table, warned):
    found, said = read(table)
    assert len(found) == table.count("|") and ("may be a total" in said) == warned
    assert read(table, both="totals: none") == (found, "")


def test_a_site_that_the_spec_lists_is_never_a_total():
    assert read("site,value|Ayr,1|Bath,2|Total,3", sites="[Ayr, Bath, Total]") == (
        {"Ayr": 1, "Bath": 2, "Total": 3},
        "",
    )


def test_unknown_label_is_not_dropped_for_being_a_sum():
    said = refusal("site,value|Ayr,100|Bath,200|Crok,300", sites="[Ayr, Bath, Cork]")
    assert "Did you mean 'Cork'?" in said and "`totals: skip`" in said


def test_totals_of_the_rows_that_where_keeps():
    table = "case,site,value|low,Ayr,1|low,Bath,2|low,Total,3|high,Ayr,5|high,Bath,6|high,Total,11"
    assert read(table, both="where: {case: high}")[0] == {"Ayr": 5, "Bath": 6}


@pytest.mark.parametrize(
    "table",
    [
        f"site,value|{ROWS}|Total,403|Last year,380|Growth,6%",
        f"site,value|{ROWS}||Varasto,2027|Oulu,5000|Pori,4000",
    ],
)
def test_what_follows_the_total_or_a_year_is_not_taken_for_sites(table):
    [cells] = set(re.findall(r"second table.* If it is, add `(range: \w+:\w+)`", refusal(table)))
    assert read(table, both=cells)[0] == THREE
    assert len(read(table, both="range: A1:B9")[0]) > len(THREE)


@pytest.mark.parametrize(("rest", "said"), [("Diss,403", "total row"), ("|Diss,24|Elgin,3", "second table")])
def test_doubtful_rows_are_refused_if_they_alone_have_no_location(rest, said):
    def shops(*placed):
        spec = SPEC.format(time="{macro: 1}", products="[box]", sites="{table: t.csv}", both="", keys="")
        spec += "locations:\n" + "".join(f"  {name}: {{lat: 52, lon: -1}}\n" for name in placed)
        return load(spec, {"t.csv": f"site,value|{ROWS}|{rest}|".replace("|", "\n")}).customers["shops"].demand.site

    with pytest.raises(SpecError, match=said):
        shops(*THREE)
    assert "Diss" in shops(*THREE, "Diss", "Elgin") and "Diss" in shops("Hub")


@pytest.mark.parametrize(
    ("formula", "is_total"), [("SUM(B2:B4)", True), ("SUBTOTAL(9,$B$2:B4)", True), ("SUM(C5:F5)", False)]
)
def test_a_formula_shows_whether_a_sum_is_chance(formula, is_total):
    book = io.BytesIO()
    plain = zipfile.ZipFile(io.BytesIO(workbook(t=[["site", "value"], *THREE.items(), ["Diss", 403]])))
    with zipfile.ZipFile(book, "w") as archive:
        for part in plain.namelist():
            archive.writestr(part, plain.read(part).replace(b"<v>403", f"<f>{formula}</f><v>403".encode()))
    if is_total:
        assert "total row" in refusal(book.getvalue())
    else:
        assert read(book.getvalue())[0] == {**THREE, "Diss": 403}
