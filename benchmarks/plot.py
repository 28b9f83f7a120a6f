"""Draws a race: a panel for each network, with each solver's proven gap against time."""

import math
from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.records import SOLVERS, Race, gap_at

_LINES = {  # Okabe and Ito's colours, which colour-blind readers can tell apart
    "clsc": {"color": "#0072b2", "linewidth": 2.4, "zorder": 4},
    "highs": {"color": "#d55e00", "linewidth": 1.6, "linestyle": (0, (4, 1.5)), "zorder": 3},
    "scip": {"color": "#009e73", "linewidth": 1.6, "linestyle": (0, (1, 1)), "zorder": 2},
}
_TICKS = {0.001: "≤ 0.1%", 0.01: "1%", 0.1: "10%", 1.0: "≥ 100%"}
_NO_PLAN = {"clsc": 3.0, "highs": 4.5, "scip": 6.75}  # heights in a band above the scale, so that no line hides another
_COLUMNS = 4


def plot(races: dict[str, Race], file: Path) -> None:
    columns = min(_COLUMNS, len(races))
    rows = math.ceil(len(races) / columns)
    with rc_context({"font.size": 10, "svg.hashsalt": "clsc"}):
        figure = Figure(figsize=(max(5, 2.3 * columns + 0.7), 1.9 * rows + 0.8), layout="constrained")
        panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for panel, (name, race) in zip(panels, races.items(), strict=False):
            _draw(panel, name, race)
        for panel in panels[len(races) :]:
            panel.set_visible(False)
        entered = [solver for solver in SOLVERS if any(solver in race.runs for race in races.values())]
        keys = [Line2D([], [], label=SOLVERS[solver], **_LINES[solver]) for solver in entered]
        figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, handlelength=3)
        starred = any(race.costs for race in races.values())
        figure.supxlabel("Seconds" + starred * "        * gap as a share of the costs before revenue", size=10)
        figure.supylabel("Proven gap", size=10)
        file.parent.mkdir(parents=True, exist_ok=True)
        undated = {"Date": None} if file.suffix == ".svg" else None
        figure.savefig(file, dpi=160, facecolor="white", metadata=undated)


def _draw(panel: Axes, name: str, race: Race) -> None:
    for solver, run in race.runs.items():
        points = [(0.0, None, None), *run.trace, (run.seconds, *run.last[1:])]
        gaps = [gap_at(point, race.costs) for point in points]
        heights = [_NO_PLAN[solver] if gap is None else min(max(gap, min(_TICKS)), max(_TICKS)) for gap in gaps]
        panel.step([point[0] for point in points], heights, where="post", **_LINES[solver])
        panel.plot(run.seconds, heights[-1], "o", color=_LINES[solver]["color"], markersize=4, zorder=5)
    panel.set(yscale="log", ylim=(0.0006, 10), xlim=(0, 1.06 * race.limit))
    panel.set_title(name + (" *" if race.costs else ""), loc="left", size=10, weight="bold", parse_math=False)
    panel.set_yticks([*_TICKS, _NO_PLAN["highs"]], [*_TICKS.values(), "no plan"])
    panel.set_xticks([race.limit * quarter / 4 for quarter in range(5)])
    panel.xaxis.set_major_formatter("{x:g}")
    panel.minorticks_off()
    panel.axhspan(2, 10, color="#f0f0f0", zorder=0)
    panel.hlines(list(_TICKS), *panel.get_xlim(), color="#dddddd", linewidth=0.7, zorder=0)
    panel.spines[["top", "right", "left"]].set_visible(False)
    panel.tick_params(axis="y", length=0)
