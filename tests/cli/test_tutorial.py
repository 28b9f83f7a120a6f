"""The tutorial and the study are true: each command runs, and prints the lines that the page shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.helpers import ROOT


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("name", ["tutorial", "network-study"])
def test_a_page_of_commands(clsc, monkeypatch, name):
    monkeypatch.setattr("dask.system.CPU_COUNT", 1)  # each process of the sweep takes seconds to start
    shutil.copytree(ROOT / "specs/paint", "specs/paint")
    page = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
    commands = 0
    for language, block in re.findall(r"^```(console|yaml)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        if language == "yaml":
            Path(block.splitlines()[0].removeprefix("# ")).write_text(block)
            continue
        for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, *shown = step.splitlines()
            done = clsc(*shlex.split(command)[1:])
            printed = words(done.out + done.err).replace("\\", "/")
            assert [line for line in shown if words(line.removesuffix("...")) not in printed] == [], printed
            assert (done.status == 0) == (not re.search("error:|infeasible", step)), printed
            commands += 1
    assert commands == page.count("\n$ clsc ") > 0


def test_every_flag_is_in_the_reference():
    from typer.main import get_command

    from clsc_dsl.cli.app import app

    pages = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("commands.md", "studies.md"))
    for name, command in get_command(app).commands.items():
        assert f"clsc {name}" in pages
        flags = [flag for each in command.params for flag in each.secondary_opts or each.opts if flag.startswith("--")]
        assert [flag for flag in flags if flag not in pages] == []
