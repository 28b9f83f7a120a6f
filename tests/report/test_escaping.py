"""Whatever users call things, the names stay text."""

import io
import re

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clsc_dsl.plan import load_plan
from clsc_dsl.report import render
from clsc_dsl.report.escaping import markdown, mermaid
from tests.report.plans import AWKWARD, Document, files_of, plan_of, with_summary

SIGNS = ["a", "1", " ", "www.", "http://", "&lt;", *"\\`*_[]()<>|~$#{}@:!&-+=.\"'"]
names = st.lists(st.sampled_from(SIGNS), min_size=1, max_size=8).map("".join).filter(lambda name: name == name.strip())


@pytest.mark.parametrize("file", ["report.md", "report.html"])
def test_names_read_as_typed_and_add_no_markup(file):
    report = Document(files_of("awkward"), file)
    shown = [name for plain, name in AWKWARD.items() if plain != "Faro" or file == "report.html"]  # Faro is rejected
    assert [name for name in shown if name not in report.text] == []
    assert report.tags == Document(files_of("cans"), file).tags
    assert [row[:2] for row in report.table("Customer", "State")] == [["</script>", "short"], ["{{7*7}}", "left out"]]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(names)
def test_a_markdown_renderer_gives_back_any_name(name):
    text = markdown(name)
    document = Document({"x.md": f"- {text}\n\n| h |\n| - |\n| {text} |\n".encode()}, "x.md")
    assert document.tables == [[["h"], [name]]]
    assert document.tags == {"ul", "li", "table", "thead", "tbody", "tr", "th", "td"}


@settings(derandomize=True)
@given(names)
def test_a_mermaid_label_holds_only_words_and_character_codes(name):
    label = str(mermaid(name))
    assert re.fullmatch(r"([\w ,.']|#\d+;)*", label)
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label) == name


def test_the_workbook_has_no_formula_or_link():
    book = openpyxl.load_workbook(io.BytesIO(files_of("awkward")["results.xlsx"]))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=1+1", "007", "<script>", "{{7*7}}", "<r><</r>"} <= {cell.value for cell in cells if cell.data_type == "s"}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_saved_results_give_the_same_report(tmp_path):
    plan_of("awkward").save(tmp_path)
    assert render(load_plan(tmp_path), xlsx=True) == files_of("awkward")


@pytest.mark.parametrize("file", ["report.md", "report.html"])
def test_keys_in_a_warning_are_set_as_code_and_stay_text(file):
    plan = with_summary(plan_of("cans"), warnings=["Add `skip: [<blink>*3*]` to <blink>."])
    report = Document(render(plan), file)
    assert "Add skip: [<blink>*3*] to <blink>." in report.text
    assert "code" in report.tags and "blink" not in report.tags
