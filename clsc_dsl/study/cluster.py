"""Solves on Dask. A job carries its whole spec out and its whole plan back, so workers need no shared disk."""

import contextlib
import logging
import signal
import tempfile
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from clsc_dsl.errors import ClscError
from clsc_dsl.model import compile_model
from clsc_dsl.network import build_network
from clsc_dsl.network.design import Design
from clsc_dsl.plan import Plan
from clsc_dsl.solve import Settings, solve_model
from clsc_dsl.spec import Spec
from clsc_dsl.version import version

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Machines:
    """Where the runs go: to `jobs` processes here, or to the cluster at `scheduler`."""

    jobs: int | None = None
    scheduler: str | None = None
    threads: int | None = None

    def processes(self, runs: int, cores: int) -> int:
        return min(runs, self.jobs or max(1, cores // (self.threads or 1)))


@dataclass(frozen=True)
class Job:
    spec: Spec
    max_size: int | None
    formulation: str
    settings: Settings
    design: Design | None


def execute(job: Job, wanted: str, slots: Mapping[str, int]) -> Plan | str:
    """Runs on a worker, and gives the plan or the cause of its failure. `slots` is the runs at a time on each host."""
    from dask.system import CPU_COUNT
    from distributed import get_worker

    started = time.monotonic()
    if wanted != version():
        return f"The worker has clsc {version()}, and the client {wanted}. Install the same on both."
    worker = get_worker()
    threads = job.settings.threads or max(1, CPU_COUNT // slots.get(worker.ip, CPU_COUNT))
    try:
        network = build_network(job.spec, max_size=job.max_size)
        compiled = compile_model(network, formulation=job.formulation, design=job.design)
        return solve_model(compiled, replace(job.settings, threads=threads), started=started)
    except ClscError as error:
        return str(error)


class Cluster(contextlib.ExitStack):
    """Starts or connects on first use, so that a sweep with nothing left to do needs no cluster."""

    def __init__(self, machines: Machines, tell: Callable[[str], None]) -> None:
        super().__init__()
        self.machines, self.tell = machines, tell
        self._client: Client | None = None

    def solve(self, work: list[tuple[T, Job]]) -> Iterator[tuple[T, Plan | str]]:
        """Each job's plan or failure, as it ends. Dask redoes the job of a worker that is lost.

        No more is handed over than can run at once: Dask blames a worker's death on every job that waits there.
        """
        if not work:
            return
        client = self._client = self._client or self._connect(len(work))
        waiting, running, idle = deque(work), dict["Future", T](), False
        while waiting or running:
            slots = self._slots(client)
            if not slots and not idle and self.machines.scheduler:  # local workers restart by themselves
                self.tell("The cluster has no workers. Waiting for one; Ctrl-C stops.")
            idle = not slots
            room = min(slots.total(), self.machines.jobs or slots.total(), len(waiting) + len(running))
            busy = {host: min(count, room) for host, count in slots.items()}
            while waiting and len(running) < room:
                key, job = waiting.popleft()
                running[client.submit(_Sealed(job, busy), pure=False)] = key
            look_again = time.monotonic() + 1  # workers may have come or gone by then
            while time.monotonic() < look_again and not any(future.done() for future in running):
                time.sleep(0.02)
            for future in [future for future in running if future.done()]:
                outcome = self._outcome(client, future)
                yield running.pop(future), outcome

    def _outcome(self, client: "Client", future: "Future") -> Plan | str:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return "The process died each time that it tried this run. It may be out of memory: try fewer --jobs."
        except Exception as error:
            self._slots(client)  # it is not the run's fault if the scheduler is gone
            return f"The run crashed ({type(error).__name__}: {error})."

    def _slots(self, client: "Client") -> Counter[str]:
        from distributed.comm import get_address_host

        try:
            if client.status != "running":
                raise ConnectionError(client.status)
            threads = client.nthreads()
        except (OSError, AttributeError) as error:
            raise ClscError("The Dask scheduler is gone. Finished runs are saved: run the command again.") from error
        return Counter(get_address_host(address) for address, count in threads.items() for _ in range(count))

    def _connect(self, runs: int) -> "Client":
        import dask
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        logger = logging.getLogger("distributed")
        self.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        if address := self.machines.scheduler:
            try:
                return self.enter_context(Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
            except (OSError, ValueError) as error:
                raise ClscError(
                    f"No Dask scheduler answers at {address} ({error}). "
                    "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
                ) from error
        scratch = self.enter_context(tempfile.TemporaryDirectory(prefix="clsc-", ignore_cleanup_errors=True))
        config: dict[str, Any] = {"temporary-directory": scratch, "distributed.scheduler.http.routes": []}
        config |= {"distributed.worker.http.routes": [], "distributed.worker.profile.enabled": False}
        self.enter_context(dask.config.set(config))
        try:
            with _ctrl_c_ignored():
                cluster = LocalCluster(
                    n_workers=self.machines.processes(runs, CPU_COUNT),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
                self.enter_context(cluster)
        except (OSError, RuntimeError) as error:
            raise ClscError(
                f"The processes for the runs did not start ({error}). "
                "They need to open ports on 127.0.0.1. Try fewer --jobs, or a cluster with --scheduler."
            ) from error
        return self.enter_context(Client(cluster, set_as_default=False))


class _Sealed:
    """A call that Dask does not look into. It would take the tuples and mappings of a spec for a graph of tasks."""

    __name__ = "clsc-run"

    def __init__(self, job: Job, slots: Mapping[str, int]) -> None:
        self.arguments = job, version(), slots

    def __call__(self) -> Plan | str:
        return execute(*self.arguments)


@contextlib.contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Processes started meanwhile ignore Ctrl-C for good, and leave it to this one to stop them in order."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
