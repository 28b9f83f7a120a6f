"""Settings that keep the suite quick. The processes that tests start inherit them."""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, on a core that another test could use
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of those processes would compile the package anew


def pytest_collection_finish():
    """The libraries' objects live to the end, so the garbage collector need not go through them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)
