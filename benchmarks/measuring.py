"""Runs one whole command under a clock, and kills it if it overruns."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass

import psutil

CLSC = [sys.executable, "-m", "clsc_dsl"]

_WATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Measured:
    status: int
    killed: bool
    seconds: float
    gigabytes: float  # the peak resident size, of all its processes together
    stdout: str
    log: list[tuple[float, str]]  # each line of standard error, and when it came

    @property
    def complaint(self) -> str:
        return f"exit status {self.status}\n" + "".join(line for _, line in self.log[-10:])


def patience(limit: float) -> float:
    """When a command with this time limit is killed."""
    return 1.1 * limit + 10


def measure(command: list[str], kill_after: float = math.inf) -> Measured:
    with tempfile.TemporaryFile("w+") as stdout:
        started, ended, killed, sizes = time.monotonic(), threading.Event(), threading.Event(), []
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE, text=True, process_group=0
        )

        def kill() -> None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        def watch() -> None:
            while not ended.wait(_WATCH_SECONDS):
                with contextlib.suppress(psutil.Error):
                    family = [leader := psutil.Process(process.pid), *leader.children(recursive=True)]
                    sizes.append(sum(each.memory_info().rss for each in family))
                if time.monotonic() - started > kill_after:
                    killed.set()
                    kill()

        threading.Thread(target=watch, daemon=True).start()
        try:
            with process.stderr:
                log = [(time.monotonic() - started, line) for line in process.stderr]
            _, status, usage = os.wait4(process.pid, 0)
        except BaseException:  # Ctrl-C does not reach another process group
            kill()
            raise
        finally:
            ended.set()
        seconds, process.returncode = time.monotonic() - started, os.waitstatus_to_exitcode(status)
        peak = max([usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), *sizes])
        stdout.seek(0)
        return Measured(process.returncode, killed.is_set(), seconds, peak / 1e9, stdout.read(), log)
