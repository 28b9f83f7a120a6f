import dask
import pytest
from distributed import LocalCluster

from tests.cli.support import clsc, spec

__all__ = ["clsc", "spec"]


def loopback_cluster(workers, memory_limit=0, **settings):
    """A scheduler in this process, and workers that are threads of it."""
    with dask.config.set({"distributed.worker.profile.enabled": False, **settings}):
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=memory_limit,
        )


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster(1) as started:
        yield started


@pytest.fixture
def empty_cluster():
    with loopback_cluster(0) as started:
        yield started


@pytest.fixture
def sweep(clsc, spec, cluster):
    """`clsc sweep` on the depots, into the folder `out`, without the cost of starting processes."""
    return lambda *flags: clsc(
        "sweep", spec, "--gap", 0, "--out", "out", "--scheduler", cluster.scheduler_address, *flags
    )
