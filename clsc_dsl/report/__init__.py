"""Reports of a plan, made from its saved results alone: Markdown, one-file HTML and a workbook."""

from clsc_dsl.report.own_template import check_template
from clsc_dsl.report.rendering import render

__all__ = ["check_template", "render"]
