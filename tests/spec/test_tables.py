"""Each form in which planners keep a table gives the numbers of the clean file, or a message that names the cause."""

import codecs
import unicodedata

import pytest

from tests.helpers import load
from tests.spec.reading import edited, only_problem, problems, warnings

CLEAN = "site,value\nÉvora,1234.5\nNA,0.8\n"
SEMI = CLEAN.replace(",", ";")


def spec(options=""):
    return edited("fixed_cost: 7", f"fixed_cost: {{table: t.csv, {options}}}")


def costs(table, options=""):
    return load(spec(options), {"t.csv": table}).facilities["plants"].fixed_cost.values.tolist()


FORMS = {
    "clean": CLEAN,
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMI,
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + SEMI,
    "all quoted": '"site","value"\n"Évora" , "1234.5"\n"NA","0.8"\n',
    "decimal commas": SEMI.replace(".", ","),
    "quoted decimal commas": 'site,value\nÉvora,"1234,5"\nNA,"0,8"\n',
    "thousands commas": 'site,value\nÉvora,"1,234.5"\nNA,0.8\n',
    "thousands points": "site;value\nÉvora;1.234,5\nNA;0,8\n",
    "thousands spaces": "site;value\nÉvora;1\u202f234,5\nNA;0,8\n",
    "thousands apostrophes": "site;value\nÉvora;1'234.5\nNA;0.8\n",
    "per cent": CLEAN.replace("0.8", "80%"),
    "currency after": "site;value\nÉvora;1.234,50 €\nNA;0,80 €\n".encode("cp1252"),
    "currency before": 'site,value\nÉvora,"$1,234.50"\nNA, $ 0.80\n',
    "exponents": "site,value\nÉvora,1.2345E+03\nNA,8e-1\n",
    "title": "Rents; by site, 2027\nvalue\n\n" + CLEAN,
    "padded title": "Rents;\n;\n" + SEMI,
    "empty rows": "\nsite,value\n,\nÉvora,1234.5\n  \nNA,0.8\n,\n\n",
    "empty columns": ",site,value,,\n,Évora,1234.5,,\n,NA,0.8,,,,\n",
    "spaces and case": " SITE , Value \n évora\u00a0, 1234.5 \nna ,0.8\n",
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "other columns and order": 'note,value,site\n"two\nlines",0.8,NA\n#N/A,1234.5,Évora\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_as_the_clean_file(form):
    assert costs(FORMS[form]) == [1234.5, 0.8]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("City,Rent\nÉvora,1234.5\nNA,0.8\n", "columns: {site: city}, column: RENT"),
        ("City,site,Rent\nÉvora,x,1234.5\nNA,y,0.8\n", "columns: {site: City, value: Rent}"),
        ("case,site,value\nBase,Évora,1234.5\nhigh,Évora,n/a\nbase,NA,0.8\n", "where: {case: base}"),
        ("product,site,value\na,Évora,1234.5\nb,Évora,9\na,NA,0.8\n", "where: {product: a}"),
        ("Évora,NA\n1234.5,0.8\n", "across: site"),
        (CLEAN + "Total,1235.3\n", "skip: [4]"),
        ("site,value\n" + CLEAN, "header: 2"),
        (CLEAN.encode("cp850"), "encoding: cp850"),
        (SEMI, "delimiter: ';'"),
    ],
)
def test_table_keys(table, options):
    assert costs(table, options) == [1234.5, 0.8]


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ('site,value\nÉvora,"1,234"\nNA,5\n', "decimal: '.'", 1234),
        ('site,value\nÉvora,"1,234"\nNA,5\n', "decimal: ','", 1.234),
        ('site,value\nÉvora,"1,234"\nNA,5.5\n', "", 1234),
        ('site,value\nÉvora,"1,234"\nNA,"1,000,000"\n', "", 1234),
        ("site;value\nÉvora;1,234\nNA;0,125\n", "", 1.234),
        ("site;value;lat\nÉvora;1.234;38,57\nNA;5;-22,5\n", "", 1234),
        ("site,value\nÉvora,1.234\nNA,5\n", "", 1.234),
        ("site,value\nÉvora,1.234\nNA,5\n", "decimal: comma", 1234),
    ],
)
def test_what_settles_the_decimal_mark(table, options, expected):
    """A wrong guess here is an error of a factor of 1,000."""
    assert costs(table, options)[0] == expected


@pytest.mark.parametrize(
    ("table", "options", "line", "words"),
    [
        ('site,value\nÉvora,"1,234"\nNA,5\n', "", 2, ["'1,234' is ambiguous", "decimal:"]),
        ("site;value\nÉvora;1.234\nNA;5\n", "", 2, ["'1.234' is ambiguous", "decimal:"]),
        ("site;value\nÉvora;1.5\nNA;2,5\n", "", 3, ["decimal comma", "decimal point"]),
        ("site;value\nÉvora;1.5\nNA;2\n", "decimal: ','", 2, ["'1.5' is not a number"]),
        ("site,value\nÉvora,1,5\nNA,2\n", "", 2, ["more cells than headers", "decimal comma"]),
        ("site,value,,\nÉvora,1,5,\nNA,2,,\n", "", 2, ["digits under no header"]),
        ("site,value\nÉvora,€5\nNA,$5\n", "", 3, ["several currencies"]),
        ("site,value\nÉvora,\nNA,5\n", "", 2, ["row 2, column B", "empty", "site Évora"]),
        (CLEAN + "Total,99\n", "", 4, ["row 4, column A", "total row", "skip: [4]"]),
        (CLEAN + ",99\n", "", 4, ["label is empty"]),
        (CLEAN + "site,value\n", "", 4, ["header is repeated"]),
        (CLEAN.replace("0.8", "#N/A"), "", 3, ["row 3, column B ('value')", "#N/A"]),
        (CLEAN.replace("0.8", "=A1*2"), "", 3, ["formula"]),
        (CLEAN.replace("0.8", "NaN"), "", 3, ["not a finite number"]),
        (CLEAN.replace("0.8", "1e999"), "", 3, ["not a finite number"]),
        (CLEAN.replace("0.8", "(5)"), "", 3, ["-5 is negative"]),
        (CLEAN.replace("0.8", "5-"), "", 3, ["-5 is negative"]),
        (CLEAN.replace("0.8", "-"), "", 3, ["could mean 0", "dash: zero"]),
        (CLEAN.replace("0.8", "12 34"), "", 3, ["not a finite number"]),
        (CLEAN + "na,1\n", "", 4, ["site NA is given twice", "line 3"]),
        (CLEAN.replace("Évora", "Evora"), "", 2, ["not a site of plants", "Did you mean 'Évora'?"]),
        (CLEAN.replace("É", "Ő").encode("cp1250"), "", 2, ["encoding:"]),
        (CLEAN.encode() + b"\xe9,1\n", "", 4, ["encoding:"]),
        ('site,value,note\nÉvora,1,"oops\nNA,2,\n', "default: 0", 2, ["quote", "not closed"]),
        ("site,value,value\nÉvora,1,2\nNA,1,2\n", "", 1, ["has this header too"]),
        ("site,valeu\nÉvora,1\nNA,1\n", "", 1, ["no column 'value'", "Did you mean 'valeu'?"]),
        ("site,micro,value\nÉvora,1,1\nNA,1,1\n", "", 1, ["micro is not an index", "where:"]),
        ("Évora,NA,Total\n1,2,9\n", "across: site", 1, ["total column", "ignore: [Total]"]),
        ("Évora,NAA\n1,2\n", "across: site, default: 0", 1, ["'NAA' is not a site"]),
        ("NA,2\nsite,value\nÉvora,1\n", "default: 0", 1, ["above the header", "header: 2"]),
        ("", "", None, ["empty"]),
    ],
)
def test_fault_is_reported_where_it_lies(table, options, line, words):
    problem = only_problem(spec(options), {"t.csv": table})
    assert (problem.file[-5:], problem.line, problem.path) == ("t.csv", line, "echelons.plants.fixed_cost")
    assert all(word in str(problem) for word in words), problem


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("where: {site: Evra}", "No row"),
        ("columns: {City: site}", "other way round"),
        ("sheet: One", "not a workbook"),
        ("encoding: klingon", "no encoding"),
        ("across: micro", "not an index"),
        ("across: site, column: value", "Remove one"),
    ],
)
def test_wrong_table_key(options, words):
    assert words in str(only_problem(spec(options), {"t.csv": CLEAN}))


def test_doubtful_point_in_a_tab_separated_file_gets_a_warning():
    """German Excel saves "Unicode text" with tabs and thousands points."""
    assert "could be 1234" in warnings(load(spec(), {"t.csv": "site\tvalue\nÉvora\t1.234\nNA\t5\n"}))


@pytest.mark.parametrize(
    ("labels", "cell"),
    [("2026, 2027", cell) for cell in ("2027.0", "2,027", "2.027E+03")]
    + [("2027-01, 2027-02", cell) for cell in ("Feb-27", "1 Feb 2027", "01.02.2027", "2027/02/01", "2027-2")],
)
def test_periods_as_a_spreadsheet_prints_them(labels, cell):
    text = edited("2027, 2028", labels, "demand: 10", "demand: {table: t.csv}")
    assert load(text, {"t.csv": f"macro;value\n{cell};5\n"}).customers["shops"].demand.values[0, 0].tolist() == [0, 5]


def test_date_whose_order_depends_on_the_country_is_not_guessed():
    text = edited("2027, 2028", "2027-01, 2027-02", "demand: 10", "demand: {table: t.csv}")
    assert "`dates: dmy`" in str(only_problem(text, {"t.csv": "macro,value\n01/02/2027,5\n"}))


def test_wide_table_with_an_empty_cell():
    """A missing demand is 0, but an empty cell may be an oversight, so it is never silent."""
    table = "Forecast 2027\nsite,2028,2027,note\nFaro,2,1,x\nSt. Louis,,3,y\n"
    network = load(edited("demand: 10", "demand: {table: t.csv, across: macro}"), {"t.csv": table})
    assert network.customers["shops"].demand.values[:, 0].tolist() == [[1, 2], [3, 0]]
    assert "row 4, column B ('2028'): the cell is empty" in warnings(network)


@pytest.mark.parametrize("corner", ["", "from", "From \\ To"])
def test_distance_matrix(corner):
    table = f"{corner},St. Louis,Faro\nNA,4,3\nÉvora,2,1\n"
    text = edited("cost: 1", "cost_per_distance: 10, distance: {table: t.csv, across: to}")
    assert load(text, {"t.csv": table}).flows["road"].cost.values[:, 0, 0].tolist() == [10, 20, 30, 40]


def test_ignored_column_that_looks_like_an_index():
    """Ignoring it would spread one year's demand over every year."""
    table = "site,Year,value\nFaro,2027,1\nSt. Louis,2028,2\n"
    network = load(edited("demand: 10", "demand: {table: t.csv}"), {"t.csv": table})
    assert "looks like the index macro" in warnings(network)


def sites(table, options=""):
    return edited("sites: [Évora, NA]", f"sites: {{table: t.csv, {options}}}"), {"t.csv": table}


def test_sites_from_a_table_are_text_as_typed():
    network = load(*sites("site\nNA\n007\n Porto, Norte \nnull\nNA\n1.10\n"))
    assert list(network.facilities["plants"].sites) == ["NA", "007", "Porto, Norte", "null", "1.10"]


def test_sites_that_differ_only_in_case():
    table = "site\nPorto\nPORTO\n"
    assert "`case: ignore`" in str(only_problem(*sites(table)))
    assert list(load(*sites(table, "case: ignore")).facilities["plants"].sites) == ["Porto"]
    assert list(load(*sites(table, "case: exact")).facilities["plants"].sites) == ["Porto", "PORTO"]


def test_label_that_could_be_two_sites():
    text = edited("[Évora, NA]", "[Na, NA]", spec=spec())
    assert "differ only in case" in str(only_problem(text, {"t.csv": "site,value\nna,1\nNA,2\n"}))
    assert load(text, {"t.csv": "site,value\nNA,2\nNa,1\n"}).facilities["plants"].fixed_cost.values.tolist() == [1, 2]


@pytest.mark.parametrize("row", ["Total,4", "GRAND TOTAL,", "Porto Total,3", ",3", "#REF!,3", "site,size"])
def test_no_site_is_made_from_a_total_or_a_broken_row(row):
    assert only_problem(*sites(f"site,size\nPorto,1\nFaro,2\n{row}\n")).line == 4


def test_names_read_on_a_guess_get_a_warning():
    assert "`encoding:`" in warnings(load(*sites("site\nÉvora\n".encode("cp1252"))))
    assert "looks like a note" in warnings(load(*sites("site,size\nPorto,1\nFrom the census\n")))


def test_second_table_further_down_does_not_hide_the_first():
    table = "site,value\nFaro,1\n\nsite,macro,value\nFaro,2027,2\n"
    assert problems(edited("demand: 10", "demand: {table: t.csv}"), {"t.csv": table})[0].line == 4


def test_many_faults_are_counted_not_listed():
    found = problems(spec(), {"t.csv": CLEAN + "".join(f"s{n},1\n" for n in range(1000))})
    assert len(found) == 9 and any("992 more" in problem.message for problem in found)
