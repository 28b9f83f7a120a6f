"""Settings that keep the suite quick. The processes that tests start inherit them."""

import gc
import os
import re

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, on a core that another test could use
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of those processes would compile the package anew


def pytest_collection_finish():
    """The libraries' objects live to the end, so the garbage collector need not go through them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


SLOW = re.compile(
    r"test_cases\.py.*paper\]"
    r"|test_shapes\.py.*\[(setups|profit)\]"
    r"|test_bounds\.py::test_the_tree.*\[-1-"
    r"|test_scenarios\.py.*are_planned\[1\]"
    r"|test_page\.py::test_at_phone_width"
    r"|tests/benchmarks/test_(race|benchmarks)\.py"
    r"|tests/study/test_cluster\.py"
)
"""These run only on request, with `pytest -m slow`. The rest must fit CI's ten minutes."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW.search(item.nodeid):
            item.add_marker(pytest.mark.slow)
