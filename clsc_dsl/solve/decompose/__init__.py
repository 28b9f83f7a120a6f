"""The method for large networks: choose the design on a relaxation, and then plan in full detail.

docs/performance.md describes it.
"""

from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.decompose.schedule import workers

__all__ = ["Program", "workers"]
