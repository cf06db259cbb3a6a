"""Where jobs run: in this process, in a pool of processes, or on a Dask cluster."""

import os
import shutil
import signal
import tempfile
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from threading import Thread
from typing import Any

import loky
import psutil

from scenarios.experiments.jobs import Job, Outcome, run_job, run_packed
from simulator.common.errors import InputError, InputWarning

Outcomes = Generator[tuple[Job, Outcome], None, None]
# Is given the runs as they end, how many there are, and how many were finished before.
Watcher = Callable[[Iterable[Any], int, int], Iterable[Any]]

_CONNECT_SECONDS = 10
# Each core has a worker already, so more threads would only get in each other's way.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


class Workers:
    """Where runs are made, and who is told of their progress. Processes last until `close`."""

    def __init__(
        self,
        processes: int | None = None,
        scheduler: str | None = None,
        watch: Watcher = lambda outcomes, total, done: outcomes,
    ) -> None:
        self._processes, self._scheduler = processes or loky.cpu_count(), scheduler
        self.watch = watch
        self._idle: list[loky.Executor] = []
        self._scratch: str | None = None

    def run(self, jobs: Sequence[Job]) -> Outcomes:
        """Each job with its outcome, as it ends. Closing the generator stops those under way."""
        if not jobs:
            return
        if self._scheduler is not None:
            yield from _on_dask(jobs, self._scheduler)
        elif self._processes == 1:
            yield from ((job, run_job(job)) for job in jobs)
        else:
            yield from self._in_a_pool(jobs)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().shutdown(kill_workers=True)
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
        self._scratch = None

    def _in_a_pool(self, jobs: Sequence[Job]) -> Outcomes:
        """Each process has an executor to itself, so its death costs only its own job one try."""
        waiting = deque((job, False) for job in jobs)
        busy: dict[Future[Outcome], tuple[loky.Executor, Job, bool]] = {}
        try:
            while waiting or busy:
                while waiting and len(busy) < self._processes:
                    worker = self._idle.pop() if self._idle else self._new_worker()
                    job, is_retry = waiting.popleft()
                    busy[_submit(worker, job)] = worker, job, is_retry
                for future in wait(busy, return_when=FIRST_COMPLETED).done:
                    worker, job, is_retry = busy.pop(future)
                    if not (died := isinstance(error := future.exception(), BrokenExecutor)):
                        self._idle.append(worker)
                    if died and not is_retry:
                        waiting.appendleft((job, True))
                    elif died:
                        yield job, Outcome({}, "its worker died twice. Is there enough memory?")
                    else:
                        yield job, _failed(error) if error else future.result()
        finally:
            for worker, _, _ in busy.values():
                worker.shutdown(kill_workers=True)

    def _new_worker(self) -> loky.Executor:
        """Unlike the standard library's workers, loky's do not run the user's script again."""
        self._scratch = self._scratch or tempfile.mkdtemp(prefix="gateclosure-")
        return loky.ProcessPoolExecutor(
            1, initializer=_set_up, initargs=(os.getpid(), self._scratch), env=_ONE_THREAD
        )


def _submit(worker: loky.Executor, job: Job) -> "Future[Outcome]":
    """A worker can also die between two jobs."""
    try:
        return worker.submit(run_packed, job.packed())
    except BrokenExecutor as error:
        future: Future[Outcome] = Future()
        future.set_exception(error)
        return future


def _set_up(parent_id: int, scratch: str) -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that is killed."""

    def follow_parent() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tempfile.tempdir = scratch
    Thread(target=follow_parent, daemon=True).start()


def _on_dask(jobs: Sequence[Job], scheduler: str) -> Outcomes:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "scheduler: Dask is not installed. Add the extra, as in pip install '.[dask]'."
        ) from error
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: nothing answers at '{scheduler}' ({error}). Give the address that "
            "'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            message = f"{scheduler} has no workers yet. The runs wait until one joins."
            warnings.warn(message, InputWarning, stacklevel=2)
        futures = {client.submit(run_packed, job.packed(), pure=False): job for job in jobs}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = _failed(error)
            job = futures.pop(future)
            future.release()
            yield job, outcome


def _failed(error: BaseException) -> Outcome:
    return Outcome({}, f"{type(error).__name__}: {error}")
