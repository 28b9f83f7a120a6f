"""The method for large networks: choose the design on a relaxation, and then plan in full detail.

docs/method.md describes it. `team.py` lists the parts, and `schedule.py` shares the threads among them.
"""

from clsc_dsl.solve.decompose.build.scenarios import Spread, load_kernels
from clsc_dsl.solve.decompose.program import Program
from clsc_dsl.solve.decompose.team import workers

__all__ = ["Program", "Spread", "load_kernels", "workers"]
