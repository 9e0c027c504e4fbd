"""Who drives the runs: this machine's cores through joblib, or a Dask cluster."""

from __future__ import annotations

import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed

from .runs import Result, Run, carry_out
from .store import code_version
from .subject import Subject

Finished = tuple[Run, Result]
# Yields each run with its result, as soon as it has finished.
Workers = Callable[[Subject, list[Run]], Iterator[Finished]]

_CONNECTION_TIMEOUT = 10.0  # s
_ATTEMPTS = 3  # in a row in which no run finishes
_GO_ON = "The finished runs are kept, and the same command goes on from there"


@contextmanager
def workers_for(jobs: int = 1, scheduler: str | None = None) -> Iterator[Workers]:
    """Give `jobs` local workers, or else those of the Dask scheduler at this address."""
    if scheduler is None:
        yield partial(_on_cores, jobs)
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "--scheduler: needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler: cannot reach {scheduler!r:.80}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"note: {scheduler} has no workers yet. Waiting for one", file=sys.stderr)
        yield partial(_on_a_cluster, client)


def _finish(subject: Subject, run: Run, version: str) -> Finished:
    if version != code_version():
        raise ValueError("a worker has another version of rigid_tube_mpc. Install the same on all")
    return run, carry_out(subject, run)


def _on_cores(jobs: int, subject: Subject, runs: list[Run]) -> Iterator[Finished]:
    """One lost worker breaks joblib's whole pool, so what is left goes to a new one."""
    left, attempts, version = dict.fromkeys(runs), 0, code_version()
    while left:
        pool = Parallel(
            jobs, return_as="generator_unordered", batch_size=1, initializer=_leave_ctrl_c
        )
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*tasks .* cancelled", module="joblib")
                for run, result in pool([delayed(_finish)(subject, run, version) for run in left]):
                    del left[run]
                    attempts = 0
                    yield run, result
        except BrokenExecutor:
            if (attempts := attempts + 1) == _ATTEMPTS:
                raise ValueError(
                    f"the workers keep dying, perhaps for lack of memory. {_GO_ON}"
                ) from None


def _leave_ctrl_c() -> None:
    """Ignore it: a terminal interrupts every worker too, and each would print its traceback."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _on_a_cluster(client: Any, subject: Subject, runs: list[Run]) -> Iterator[Finished]:
    """Dask itself gives a lost worker's runs to another."""
    from distributed import as_completed

    work = partial(_finish, subject, version=code_version())
    try:
        for future in as_completed(client.map(work, runs, key="run", pure=False), loop=client.loop):
            yield future.result()
    except ValueError:
        raise
    except Exception as error:  # a lost scheduler, or a worker that cannot import us
        raise ValueError(f"--scheduler: the cluster failed: {error!r:.300}. {_GO_ON}") from None
