"""The method for large networks: choose the design on a relaxation, and then plan in full detail.

docs/method.md describes it.
"""

from clsc_dsl.solve.decompose.build.scenarios import Spread
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.decompose.team import workers

__all__ = ["Program", "Spread", "workers"]
