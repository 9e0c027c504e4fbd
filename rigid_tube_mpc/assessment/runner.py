"""Results in a fixed order, from the store where it has them, and else from the workers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from .runs import Run
from .store import Store, fingerprint
from .subject import Subject
from .workers import Finished, Workers

_BATCH = 2000  # runs that are under way at once


class Runner:
    """`on_run` is told of each run that is finished, and whether that was so before."""

    def __init__(self, store: Store, workers: Workers, on_run: Callable[[bool], object]) -> None:
        self._store, self._workers, self._on_run = store, workers, on_run

    def results(self, subject: Subject, runs: Iterable[Run]) -> Iterator[Finished]:
        """Yield each run with its result. Only a batch of them is ever held."""
        name, waiting = fingerprint(subject), iter(runs)
        while batch := list(islice(waiting, _BATCH)):
            missing = [run for run in batch if self._store.get(name, run) is None]
            for _ in range(len(batch) - len(missing)):
                self._on_run(True)
            for run, result in self._workers(subject, missing):
                self._store.add(name, run, result)
                self._on_run(False)
            yield from ((run, kept) for run in batch if (kept := self._store.get(name, run)))
