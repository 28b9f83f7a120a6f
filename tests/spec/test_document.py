"""YAML as people and editors write it: nothing is reinterpreted, and slips get a message that names them."""

import pytest

from tests.helpers import load
from tests.spec.reading import BASE, edited, only_problem


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "a.yaml").write_text(BASE, "utf-8")
    (tmp_path / "b.yaml").write_bytes(BASE.replace("\n", line_end).encode(encoding))
    assert load(tmp_path / "b.yaml").inputs_hash == load(tmp_path / "a.yaml").inputs_hash


def test_names_are_text_as_typed():
    names = ["NO", "on", "007", "1.10", "1.1", "1e6", "1_000", "null", "~", "true", "0x1F", "12:30", "2027-01-01"]
    values = ", ".join(f"{name}: {at}" for at, name in enumerate(names))
    spec = edited("Évora, NA", ", ".join(names), "cost: 7", f"cost: {{by: site, values: {{{values}}}}}")
    assert load(spec).facilities["plants"].fixed_cost.to_series().to_dict() == {n: at for at, n in enumerate(names)}


def test_dates_as_period_labels():
    spec = edited("2027, 2028", "2027-01-01, 2027-02-01", "demand: 10", "demand: {table: t.csv}")
    demand = load(spec, {"t.csv": "macro,value\n2027-02-01 00:00:00,4\n"}).customers["shops"].demand
    assert demand[0, 0].to_series().to_dict() == {"2027-01-01": 0, "2027-02-01": 4}


@pytest.mark.parametrize(
    ("text", "number"), [("1e6", 1e6), ("1_000", 1000), ("010", 10), (".5", 0.5), ("+2.", 2), ("7%", 0.07), ("'3'", 3)]
)
def test_numbers(text, number):
    assert load(edited("cost: 7", f"cost: {text}")).facilities["plants"].fixed_cost[0] == number


def test_anchors_and_merge_keys():
    """A key of the mapping itself beats a merged one, and an earlier merged one beats a later."""
    spec = edited("road: {", "road: &road {") + "  rail: {cost: 3, <<: [*slow, *road]}\n"
    rail = load("x-slow: &slow {time: 1, cost: 9, max: 5}\n" + edited("cost: 1", "cost: 1, max: 8", spec=spec)).flows[
        "rail"
    ]
    assert (rail.source, rail.cost.max(), rail.time.max(), rail.max.max()) == ("plants", 3, 1, 5)


def test_windows_path(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "rent.csv").write_text("value\n5\n")
    (tmp_path / "spec.yaml").write_text(edited("cost: 7", r"cost: {table: .\Data\Rent.CSV}"), "utf-8")
    assert load(tmp_path / "spec.yaml").facilities["plants"].fixed_cost[0] == 5


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("    fixed_cost", "\tfixed_cost", 7, "indented with a tab"),
        ("cost: 7", "cost:\u00a07", 7, "no-break"),
        ("cost: 2,", "cost: 0,5,", 8, "comma in 0,5"),
        ("cost: 7", "cost: 0,5", 7, "decimal comma"),
        ("cost: 7", "cost: 1,500", 7, "thousands separator"),
        ("cost: 7", "cost:", 7, "number is needed"),
        ("cost: 7", "cost: null", 7, "number is needed"),
        ("cost: 7", "cost: .inf", 7, "not a finite number"),
        ("cost: 7", "cost: .nan", 7, "not a finite number"),
        ("cost: 7", "cost: true", 7, "number is needed"),
        ("cost: 7", "cost: 7\n    fixed_cost: 8", 8, "given twice (first on line 7)"),
        ("cost: 2,", "cost:2,", 8, "space after the colon"),
        ("cost: 7", 'cost: {table: "data\\costs.csv"}', 7, "backslash"),
        ("cost: 7", "cost: {table: 'C:\\data\\costs.csv'}", 7, "drive letter"),
        ("[Évora, NA]", "[Évora, NA", 7, "opened on line 6"),
        ("[Évora, NA]", "Évora, NA", 6, "brackets"),
        ("cost: 7", "cost: *rent", 7, "no finished anchor"),
        ("cost: 7", "cost: &a [*a]", 7, "no finished anchor"),
        ("flows:", "---\nflows:", 14, "second document"),
        ("flows:", "<<<<<<< HEAD\nflows:", 13, "merge conflict"),
        ("clsc: 1", "clsc: 2", 1, "`clsc: 1`"),
    ],
)
def test_slip(old, new, line, words):
    problem = only_problem(edited(old, new))
    assert problem.line == line and words in str(problem), problem


def test_tags_build_nothing(tmp_path):
    spec = edited("cost: 7", f"cost: !!python/object/apply:os.mkdir ['{tmp_path}/made']")
    assert "tag" in only_problem(spec).message
    assert not (tmp_path / "made").exists()


def test_null_limit_is_none_and_empty_storage_is_storage():
    plants = load(edited("max: 100}", "max: null}\n    storage:")).facilities["plants"]
    assert plants.supply.max.min() == float("inf") and plants.storage is not None
