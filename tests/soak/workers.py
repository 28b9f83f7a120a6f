"""Compares cases in other processes, so that a crash or a hang costs one case and not the run."""

import multiprocessing
import signal
import time
from contextlib import suppress
from multiprocessing.connection import wait

from tests.soak.comparing import Result


def results_of(cases, compare, jobs, patience):
    """Each case with its `Result`, as they come. A case is given up if one stage takes over `patience` seconds."""
    workers = [_Worker(compare, patience) for _ in range(jobs)]
    try:
        while True:
            for worker in workers:
                if worker.case is None and (case := next(cases, None)) is not None:
                    worker.begin(case)
            if not (busy := [worker for worker in workers if worker.case is not None]):
                return
            wait([worker.pipe for worker in busy], timeout=0.2)
            for worker in busy:
                if (result := worker.result()) is not None:
                    case, worker.case = worker.case, None
                    yield case, result
    finally:
        for worker in workers:
            worker.end()


class _Worker:
    def __init__(self, compare, patience):
        self.compare, self.patience, self.process, self.case = compare, patience, None, None

    def begin(self, case):
        if self.process is None:
            context = multiprocessing.get_context("spawn")  # a fork would copy the solvers' locks but not their threads
            self.pipe, theirs = context.Pipe()
            self.process = context.Process(target=_serve, args=(theirs, self.compare), daemon=True)
            self.process.start()
            theirs.close()
        self.case, self.stage, self.deadline = (
            case,
            "the start of a process",
            time.monotonic() + max(self.patience, 120),
        )
        self.pipe.send(case)

    def result(self):
        """None while the case is under way."""
        try:
            while self.pipe.poll():
                if isinstance(message := self.pipe.recv(), Result):
                    return message
                self.stage, self.deadline = message, time.monotonic() + self.patience
        except (EOFError, ConnectionError):
            self.process.join(5)
            return Result(failures=[f"The process died, with the code {self.end()}. In {self.stage}."])
        if time.monotonic() < self.deadline:
            return None
        self.end()
        return Result(failures=[f"It hung for {self.patience:g} s. In {self.stage}."])

    def end(self):
        """Gives the exit code, if there was a process."""
        process, self.process = self.process, None
        if process is None:
            return None
        process.kill()
        process.join()
        self.pipe.close()
        return process.exitcode


def _serve(pipe, compare):
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C, and ends this process
    with suppress(EOFError, BrokenPipeError):  # the parent is gone
        while True:
            pipe.send(compare(pipe.recv(), tell=pipe.send))
