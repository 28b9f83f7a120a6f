"""The example notebook runs, each cell can be shown, and its answers are those of trying every design."""

import ast
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import ROOT


def cost(cities, depots, rent=20_000, demand=1.0):
    lat, lon = np.radians(cities["lat"]), np.radians(cities["lon"])
    cosines = [np.sin(lat) * np.sin(lat[d]) + np.cos(lat) * np.cos(lat[d]) * np.cos(lon - lon[d]) for d in depots]
    km = 6371 * np.arccos(np.minimum(np.max(cosines, axis=0), 1))
    return rent * len(depots) + demand * (cities["kegs"] * (40 + 0.05 * km)).sum()


@pytest.mark.slow
def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, shown = {}, []
    for cell in json.loads((ROOT / "docs/notebook.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
            value = eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)
            shown.append(value._repr_html_() if hasattr(value, "_repr_html_") else repr(value))

    cities, candidates = names["cities"], names["spec"]["echelons"]["depots"]["sites"]
    designs = [each for size in range(1, 5) for each in itertools.combinations(candidates, size)]
    best = [min(cost(cities, each, rent) for each in designs) for rent in (10_000, 20_000, 40_000)]
    assert [names["plan"].objective, *names["rents"].table["objective"]] == pytest.approx([best[1], *best], 1e-5)
    assert names["shared"].objective == pytest.approx(min(cost(cities, each, demand=0.85) for each in designs), 1e-5)
    assert "<svg" in shown[1] and Path("results/kegs/report.html").is_file()
