"""Any function on a cluster, all on loopback. The calls are Python source for `eval`, which every process has."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest
from distributed import Status

from clsc_dsl.errors import ClscError
from clsc_dsl.study.cluster import Cluster, Failure, Machines
from tests.study.conftest import loopback_cluster
from tests.study.test_cluster import has_ended, wait_for

PID = "__import__('os').getpid()"


def on(dask_cluster, tell=print):
    return Cluster(Machines(scheduler=dask_cluster.scheduler_address), tell)


def endless(mark):
    """Makes the file `mark`, and then holds the GIL."""
    return f"open({str(mark)!r}, 'w').close(), __import__('ctypes').PyDLL(None).sleep(600)"


@contextmanager
def dask_worker(address, folder, first=""):
    """A worker in a process of its own, which runs the code `first` first."""
    command = [sys.executable, "-c", f"{first}\nfrom distributed.cli.dask_worker import main; main()", address]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", "."]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def test_each_call_gives_its_result_or_its_failure_to_any_thread(tmp_path):
    mark = str(tmp_path / "tried")
    dies_once = f"6 if __import__('os').path.exists({mark!r}) else (open({mark!r}, 'w'), __import__('os')._exit(1))"
    calls = ["print('noise') or 2 + 2", "1 / 0", "__import__('os')._exit(1)", dies_once, PID, PID]
    with Cluster(Machines(jobs=1), print) as cluster, ThreadPoolExecutor() as pool:
        found = pool.submit(dict, cluster.map(eval, calls)).result()
    assert (found[0], found[3]) == (4, 6)
    assert found[1] == Failure("The run crashed (ZeroDivisionError: division by zero).")
    assert "died each time" in found[2].cause
    assert found[4] == found[5] != os.getpid()
    wait_for(lambda: not psutil.pid_exists(found[4]))


def test_stop_frees_the_workers_of_a_cluster_that_lives_on(cluster, tmp_path):
    with on(cluster) as ours:
        [(_, pid)] = ours.map(eval, [PID])
        marks = [tmp_path / "first", tmp_path / "second"]
        assert not list(ours.map(eval, [endless(mark) for mark in marks], stop=marks[0].exists))
        assert list(ours.map(abs, [-3])) == [(0, 3)]
    assert not psutil.pid_exists(pid) and not marks[1].exists()


def test_closing_ends_a_map_in_another_thread(tmp_path):
    with ThreadPoolExecutor() as pool, Cluster(Machines(jobs=1), print) as cluster:
        found = pool.submit(list, cluster.map(eval, [PID, endless(tmp_path / "begun")]))
        wait_for((tmp_path / "begun").exists)
    for _, pid in found.result():
        wait_for(lambda: not psutil.pid_exists(pid))  # noqa: B023


def test_a_worker_is_heard_while_its_call_holds_the_gil_and_takes_the_call_with_it(empty_cluster, tmp_path):
    with ThreadPoolExecutor() as pool, on(empty_cluster) as ours:
        with dask_worker(empty_cluster.scheduler_address, tmp_path) as worker:
            pool.submit(list, ours.map(eval, [endless(tmp_path / "begun")]))
            wait_for((tmp_path / "begun").exists)
            [state], heartbeats = empty_cluster.scheduler.workers.values(), set()
            wait_for(lambda: heartbeats.add(state.last_seen) or len(heartbeats) > 3)
            [child] = psutil.Process(worker.pid).children()
        wait_for(lambda: has_ended(child))


def test_a_paused_worker_is_told_of_once_and_used_when_it_resumes():
    with loopback_cluster(1) as cluster:
        worker, told = cluster.workers[0], []
        [state] = cluster.scheduler.workers.values()
        worker.loop.add_callback(setattr, worker, "status", Status.paused)
        wait_for(lambda: state.status == Status.paused)

        def resume(message):
            told.append(message)
            worker.loop.add_callback(setattr, worker, "status", Status.running)

        with on(cluster, resume) as ours:
            assert list(ours.map(abs, [-1])) == [(0, 1)]
    assert len(told) == 1 and "paused 1 of 1 workers for lack of memory" in told[0]


def test_a_call_is_held_to_the_memory_limit_of_its_worker():
    never = {f"distributed.worker.memory.{step}": False for step in ("target", "spill", "pause")}  # it is this process
    with loopback_cluster(1, memory_limit="100MB", **never) as cluster, on(cluster) as ours:
        found = dict(ours.map(eval, ["b'x' * 150_000_000, __import__('time').sleep(600)", "1"]))
    assert "memory limit of 0.1 GB" in found[0].cause and found[1] == 1


def test_a_worker_without_clsc_is_named(empty_cluster, tmp_path):
    without = "import sys; sys.modules['clsc_dsl'] = None"
    with (
        dask_worker(empty_cluster.scheduler_address, tmp_path, without),
        on(empty_cluster) as ours,
        pytest.raises(ClscError, match="worker cannot load clsc"),
    ):
        list(ours.map(abs, [1]))
