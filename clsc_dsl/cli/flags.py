"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

CHANGES, SOLVING, RUNS, OUTPUT = "Changes to the spec", "Solving", "Runs", "Output"

SpecPath = Annotated[Path, Argument(metavar="SPEC", help="The spec, a YAML file.", show_default=False)]
Results = Annotated[Path, Argument(metavar="DIR", help="A folder of saved results.", show_default=False)]

Scenario = Annotated[
    str | None, Option("--scenario", metavar="NAME", help="Apply one of the spec's scenarios.", rich_help_panel=CHANGES)
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Set a key. * matches any name. Repeatable.", rich_help_panel=CHANGES),
]
Scale = Annotated[
    list[str] | None,
    Option("--scale", metavar="PATH=FACTOR", help="Multiply a value or a table. Repeatable.", rich_help_panel=CHANGES),
]
MaxSize = Annotated[
    float | None,
    Option("--max-size", metavar="N", help="Raise the limit on the model's estimated size.", rich_help_panel=CHANGES),
]

Solver = Annotated[
    str | None,
    Option("--solver", metavar="NAME", help="highs (default), or any other of linopy's.", rich_help_panel=SOLVING),
]
Gap = Annotated[
    float | None,
    Option(
        "--gap",
        metavar="FRACTION",
        help="Stop once the plan is proven this close to the best (default 0.001).",
        rich_help_panel=SOLVING,
    ),
]
TimeLimit = Annotated[
    float | None,
    Option("--time-limit", metavar="SECONDS", help="Stop then, with the best plan so far.", rich_help_panel=SOLVING),
]
Stall = Annotated[
    float | None,
    Option(
        "--stall",
        metavar="SECONDS",
        help="Stop once the gap has hardly narrowed for this long.",
        rich_help_panel=SOLVING,
    ),
]
Start = Annotated[
    Path | None,
    Option("--start", metavar="DIR", help="Go on from the plan of an earlier result.", rich_help_panel=SOLVING),
]
Formulation = Annotated[
    str | None,
    Option("--formulation", metavar="NAME", help="tight (default) or paper.", rich_help_panel=SOLVING),
]
Method = Annotated[
    str | None,
    Option(
        "--method",
        metavar="NAME",
        help="auto (default), decompose, or direct: the whole model goes to the solver.",
        rich_help_panel=SOLVING,
    ),
]
Threads = Annotated[
    int | None, Option("--threads", metavar="N", help="How many cores a solve may use.", rich_help_panel=SOLVING)
]
SolverOptions = Annotated[
    list[str] | None,
    Option("--solver-option", metavar="KEY=VALUE", help="Passed to the solver. Repeatable.", rich_help_panel=SOLVING),
]
Design = Annotated[
    Path | None,
    Option("--design", metavar="DIR", help="Keep the facilities of an earlier result.", rich_help_panel=SOLVING),
]
Stochastic = Annotated[
    bool,
    Option("--stochastic", help="One set of facilities for all scenarios with a probability.", rich_help_panel=SOLVING),
]

Jobs = Annotated[
    int | None,
    Option("--jobs", "-j", metavar="N", min=1, help="Runs at a time (default: one a core).", rich_help_panel=RUNS),
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.", rich_help_panel=RUNS)
]

Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Where results go (default: under results/).", rich_help_panel=OUTPUT),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.", rich_help_panel=OUTPUT)]
Template = Annotated[
    Path | None,
    Option("--template", metavar="FILE", help="Your own jinja2 template for the report.", rich_help_panel=OUTPUT),
]
Xlsx = Annotated[bool, Option("--xlsx", help="Also write the tables as one workbook.", rich_help_panel=OUTPUT)]
