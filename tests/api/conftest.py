import pytest

from tests.study.conftest import clsc, loopback_cluster, spec

__all__ = ["clsc", "spec"]


@pytest.fixture(scope="session")
def cluster():
    """One for all these files, as its process takes seconds to start."""
    with loopback_cluster(1) as started:
        yield started
