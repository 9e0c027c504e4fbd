"""Spreading independent runs over joblib's workers."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

from .study import Study

T = TypeVar("T")


class Runner:
    """Names no back end, so `joblib.parallel_config` can send the runs to a cluster."""

    def __init__(self, study: Study, jobs: int) -> None:
        self._study, self._jobs = study, jobs

    def map(self, label: str, run: Callable[..., T], cases: Sequence[tuple[Any, ...]]) -> list[T]:
        """Return `run(study, *case)` for each case, in order."""
        try:
            parallel = Parallel(self._jobs, return_as="generator")
        except ValueError:  # this back end only returns all results at once
            parallel = Parallel(self._jobs)
        results = parallel(delayed(_isolated)(run, self._study, case) for case in cases)
        return _collect(label, results, len(cases))

    def map_here(
        self, label: str, run: Callable[..., T], cases: Sequence[tuple[Any, ...]]
    ) -> list[T]:
        """Do the same one by one in this process, for runs that are timed."""
        return _collect(label, (run(self._study, *case) for case in cases), len(cases))


def _isolated(run: Callable[..., T], study: Study, case: tuple[Any, ...]) -> T:
    # The design fills caches as it is used, and a back end of threads would share them.
    return run(copy.deepcopy(study), *case)


def _collect(label: str, results: Iterable[T], total: int) -> list[T]:
    return list(tqdm(results, desc=f"{label:<20}", total=total, unit="run", mininterval=0.5))
