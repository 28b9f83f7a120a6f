"""From a plan to the files of its report."""

from pathlib import Path

from clsc_dsl.plan import Plan
from clsc_dsl.report.context import build_context, table_rows
from clsc_dsl.report.environment import render_template
from clsc_dsl.report.own_template import render_own
from clsc_dsl.report.soundness import check_tables


def render(plan: Plan, *, template: Path | str | None = None, xlsx: bool = False) -> dict[str, bytes]:
    """``report.md`` and ``report.html``, the file that `template` gives, and with `xlsx` ``results.xlsx``."""
    check_tables(plan)
    context = build_context(plan)
    files = {name: render_template(f"{name}.j2", context) for name in ("report.md", "report.html")}
    if xlsx:
        from clsc_dsl.report.workbook import workbook

        files["results.xlsx"] = workbook(plan, context)
    if template is not None:
        files |= render_own(Path(template), context | {"tables": table_rows(plan)})
    return files
