"""Hands the whole model to another solver, through linopy."""

import contextlib
import importlib.metadata
import logging
import math
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import psutil

from clsc_dsl.errors import ClscError
from clsc_dsl.model.algebra import Array
from clsc_dsl.solve.scaling import Scaled
from clsc_dsl.solve.search import Search, holds
from clsc_dsl.solve.settings import Settings


@dataclass(frozen=True)
class Known:
    """How to install a solver, and what it calls the gap, the time limit and the number of threads."""

    install: str
    gap: str = ""
    seconds: str = ""
    threads: str = ""
    package: str = ""


SOLVERS = {
    "highs": Known("pip install highspy", package="highspy"),
    "scip": Known("pip install pyscipopt", "limits/gap", "limits/time", package="pyscipopt"),
    "cbc": Known("apt install coinor-cbc, or brew install cbc", "ratioGap", "seconds", "threads"),
    "glpk": Known("apt install glpk-utils, or brew install glpk", "mipgap", "tmlim"),
    "gurobi": Known("pip install gurobipy", "MIPGap", "TimeLimit", "Threads", "gurobipy"),
    "cplex": Known("pip install cplex", "mip.tolerances.mipgap", "timelimit", "threads", "cplex"),
    "xpress": Known("pip install xpress", "miprelstop", "timelimit", "threads", "xpress"),
    "copt": Known("pip install coptpy", "RelGap", "TimeLimit", "Threads", "coptpy"),
    "mosek": Known(
        "pip install mosek", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_IPAR_NUM_THREADS", "mosek"
    ),
    "mindopt": Known("pip install mindoptpy", "MIP/GapRel", "MaxTime", "NumThreads", "mindoptpy"),
    "knitro": Known("pip install knitro", "mip_opt_gap_rel", "maxtime", "numthreads", "knitro"),
}


def check_solver(name: str) -> None:
    if name == "highs" or name in linopy.available_solvers:
        return
    if name in SOLVERS:
        raise ClscError(f"The solver {name} is not installed. Install it ({SOLVERS[name].install}), or use highs.")
    raise ClscError(f"There is no solver {name!r}. Use one of {', '.join(SOLVERS)}.")


def version_of(name: str) -> str | None:
    """The version of the solver's Python package, if it has one."""
    try:
        return importlib.metadata.version(SOLVERS[name].package)
    except (KeyError, ValueError, importlib.metadata.PackageNotFoundError):
        return None


def solve_external(search: Search, model: linopy.Model, labels: Array, scaled: Scaled, settings: Settings) -> None:
    """Only the solver's integers are trusted: some write their solutions with as few as six digits."""
    search.stage = f"whole model on {settings.solver}"
    known = SOLVERS.get(settings.solver, Known(""))
    seconds = max(1, int(0.9 * search.left)) if math.isfinite(search.left) else None
    ours = {known.gap: settings.gap, known.seconds: seconds, known.threads: settings.threads}
    options: dict[str, Any] = {key: value for key, value in ours.items() if key and value is not None}
    options |= {key: _typed(value) for key, value in settings.solver_options.items()}
    with tempfile.TemporaryDirectory(prefix="clsc-") as folder, _silenced(), _stopped_in_time(search, folder):
        log, solution = Path(folder, "solver.log"), Path(folder, "model.sol")
        try:
            _, condition = model.solve(
                settings.solver, problem_fn=Path(folder, "model.lp"), solution_fn=solution, log_fn=log,
                keep_files=True, progress=False, **options,
            )  # fmt: skip
        except Exception as error:  # each solver has its own types of error
            if search.over:
                return
            raise ClscError(f"{settings.solver} failed: {error}. Check its options and its licence.") from error
        text = log.read_text(errors="replace") if log.exists() else ""
    if "No match for" in text or (settings.solver == "glpk" and not text and not search.over):
        raise ClscError(f"{settings.solver} refuses one of the options {', '.join(options)}. Check their spelling.")

    if "HAS NO INTEGER FEASIBLE" in text or "HAS NO PRIMAL FEASIBLE" in text:  # GLPK, whose words linopy lacks
        condition = "infeasible"
    if condition in ("infeasible", "unbounded"):
        search.verdict = condition
        return
    x = _values(model, labels) / scaled.unit
    if not (np.isfinite(x).all() and holds(search.matrix, np.where(np.abs(x) < 1e-5, 0.0, x), 1e-3)):
        return
    search.repair(x)
    bound = _bound(model, settings.solver, text, solved=condition == "optimal", gap=options.get(known.gap))
    if bound is not None:
        # A solver that prints a rounded objective must not cost a proven plan its status.
        rounded = abs(bound / scaled.money - search.objective) <= 1e-7 * abs(search.objective)
        search.raise_bound(search.objective if rounded else bound / scaled.money)


def _values(model: linopy.Model, labels: Array) -> Array:
    values = np.full(labels[-1] + 1, np.nan)
    for _, variable in model.variables.items():
        if "solution" in variable.data:
            exists = variable.labels.values >= 0
            values[variable.labels.values[exists]] = variable.data["solution"].values[exists]
    return values[labels]


def _bound(model: linopy.Model, solver: str, log: str, *, solved: bool, gap: Any) -> float | None:
    """The bound that the solver gives, or else the one that its stopping rule implies."""
    if solver == "scip":
        bound = model.solver_model.getDualbound()
        return float(bound) if abs(bound) < 1e19 else None
    reported = getattr(getattr(model.solver, "report", None), "dual_bound", None)
    if reported is not None and abs(reported) < 1e19:
        return float(reported)
    if solver == "cbc" and (printed := re.search(r"^Lower bound:\s+(-?[\d.]+)$", log, re.MULTILINE)):
        return float(printed[1]) - 0.001  # printed to three decimals
    if solver == "glpk" and (
        printed := re.search(r"mip = .*>= +(-?[\d.]+e[-+]\d+)[^\n]*\n[A-Z ]*(GAP|TIME LIMIT)", log)
    ):
        return float(printed[1])
    objective = model.objective.value
    if not solved or objective is None or gap is None:
        return None
    exact = solver == "glpk" or (solver == "cbc" and not re.search("gap tolerance|Exiting as integer gap", log))
    return float(objective - (0.0 if exact else float(gap)) * abs(objective))


def _typed(value: Any) -> Any:
    """Options arrive as text from the command line, and solvers want numbers."""
    if isinstance(value, str):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(value)
        return {"true": True, "false": False}.get(value.lower(), value)
    return value


@contextlib.contextmanager
def _stopped_in_time(search: Search, folder: str) -> Iterator[None]:
    """CBC does not look at the clock in its first linear program. So kill a program that overruns on our files."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.2):
            for child in psutil.Process().children() if search.left < -0.5 else ():
                with contextlib.suppress(psutil.Error):
                    if any(folder in word for word in child.cmdline()):
                        child.kill()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Solvers print from C, straight to standard output, which `--json` needs for itself."""
    logger = logging.getLogger("linopy")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with open(os.devnull, "w") as sink:
            os.dup2(sink.fileno(), 1)
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
        logger.setLevel(level)
