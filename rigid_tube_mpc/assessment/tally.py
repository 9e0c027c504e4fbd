"""Sums over random runs. They grow with the runs that went wrong, and not with the others."""

from __future__ import annotations

from collections import Counter
from typing import Any

from scipy.special import betaincinv

from .runs import Result, TubeCounts

CONFIDENCE = 0.95
_SPEED_BINS = 12


def upper_bound(count: int, runs: int) -> float:
    """Return the highest rate that `count` in `runs` allows, by Clopper and Pearson."""
    return 1.0 if count >= runs else float(betaincinv(count + 1, runs - count, CONFIDENCE))


class Tally:
    """The results of one family of runs, added in a fixed order so that sums are the same."""

    def __init__(self, set_speed: float) -> None:
        self._bin_width = set_speed / _SPEED_BINS
        self._kinds: dict[str, Counter[str]] = {}
        self._findings: Counter[str] = Counter()
        self._closest: dict[int, tuple[float, float]] = {}
        self._tube, self._metres, self._largest_margin = TubeCounts(), 0.0, 0.0

    def add(self, result: Result) -> None:
        """Count one run."""
        is_lost = result.rescued_gap is not None and result.rescued_gap <= 0
        counts = self._kinds.setdefault(result.kind, Counter())
        counts.update(
            {"runs": 1, "wrong": int(bool(result.findings)), "beyond_saving": int(is_lost)}
        )
        self._findings.update(result.findings.keys())
        self._tube = TubeCounts._make(map(sum, zip(self._tube, result.tube, strict=True)))
        self._metres += result.metres
        self._largest_margin = max(self._largest_margin, result.largest_margin)
        if result.least_distance is not None and not is_lost:
            place = min(int(result.speed / self._bin_width), _SPEED_BINS - 1)
            closest = result.least_distance, result.speed
            self._closest[place] = min(self._closest.get(place, closest), closest)

    def report(self) -> dict[str, Any]:
        """Return the sums as plain values."""
        total, tube = sum(self._kinds.values(), Counter()), self._tube
        return {
            "runs": total["runs"],
            "wrong": total["wrong"],
            "rate": _share(total["wrong"], total["runs"]),
            "rate_upper_bound": upper_bound(total["wrong"], total["runs"]),
            "beyond_saving": total["beyond_saving"],
            "kilometres": self._metres / 1000,
            "findings": dict(self._findings.most_common()),
            "kinds": {kind: dict(counts) for kind, counts in self._kinds.items()},
            "closest": [
                {"speed": speed, "least_distance": distance}
                for _, (distance, speed) in sorted(self._closest.items())
            ],
            "tube": {
                "following_steps": tube.steps,
                "guaranteed_share": _share(tube.guaranteed, tube.steps),
                "gathering_share": _share(tube.gathering, tube.steps),
                "escape_rate": _share(tube.escapes, tube.samples),
                "mean_margin": _share(tube.summed_margin, tube.steps),
                "largest_margin": self._largest_margin,
            },
        }


def _share(part: float, whole: int) -> float | None:
    return part / whole if whole else None
