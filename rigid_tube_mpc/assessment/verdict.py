"""A whole assessment: its runs, held against the rules."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from .findings import CAPPED, CONTACT, PASSED, SLAMMED
from .runner import Runner
from .runs import EMERGENCY, TRIP, Run
from .speed_limit import is_unsafe, speed_limit
from .subject import Subject
from .tally import CONFIDENCE, Tally
from .workers import Finished

PASS, FAIL = "pass", "fail"
DEFAULT_RUNS, MAX_RUNS = 300, 100_000_000
_TRIP_EVERY = 4  # random runs; the others are emergencies
_TRIPS_PER_NUISANCE = 50
_GRAVE = {CONTACT, PASSED, SLAMMED}
_RULES = (
    "No standard manoeuvre ends in a contact, passes a stop, rolls back or fails to start.",
    "In steady following, time_gap sets the gap, and not the braking cap.",
    "No emergency ends in a contact that prompt full braking would have avoided.",
    "No ordinary trip has a contact, passes a stop, or slams the brakes for nothing.",
    f"At most one trip in {_TRIPS_PER_NUISANCE}, rounded up, brakes hard for nothing, surges, "
    "stands for nothing or reports a fault.",
)


class Assessment(NamedTuple):
    """`report` has plain values. `failures` break a rule, and `tolerated` trips break none.

    closest: the manoeuvre and the emergency that came nearest to a contact without having one.
    """

    subject: Subject
    report: dict[str, Any]
    failures: list[Finished]
    tolerated: list[Finished]
    closest: list[Finished]


def random_runs(count: int, seed: int) -> Iterator[Run]:
    """Yield trips and emergencies. More runs begin with the same ones."""
    for index in range(count):
        trips, place = divmod(index, _TRIP_EVERY)
        yield Run(EMERGENCY, seed, index - trips - 1) if place else Run(TRIP, seed, trips)


def assess(subject: Subject, count: int, seed: int, runner: Runner) -> Assessment:
    """Drive the manoeuvres and `count` random runs, and judge them."""
    limit, set_speed = speed_limit(subject, seed, runner), subject.controller.set_speed
    tallies = {family: Tally(set_speed) for family in (TRIP, EMERGENCY)}
    wrong: dict[str, list[Finished]] = {TRIP: [], EMERGENCY: []}
    close_call: list[Finished] = []
    for run, result in runner.results(subject, random_runs(count, seed)):
        if run.family == EMERGENCY:
            close_call = _closest([*close_call, (run, result)])
        tallies[run.family].add(result)
        if result.findings:
            wrong[run.family].append((run, result._replace(scenario="")))

    trips, manoeuvres = tallies[TRIP].report(), sorted(limit.runs, key=lambda one: one[0].speed)
    nuisances = [one for one in wrong[TRIP] if _GRAVE.isdisjoint(one[1].findings)]
    are_many = len(nuisances) > math.ceil(trips["runs"] / _TRIPS_PER_NUISANCE)
    offenders = (
        [one for one in manoeuvres if is_unsafe(one[1])],
        [one for one in manoeuvres if CAPPED in one[1].findings],
        wrong[EMERGENCY],
        [one for one in wrong[TRIP] if not _GRAVE.isdisjoint(one[1].findings)],
        nuisances if are_many else [],
    )
    failures = list({run: (run, result) for some in offenders for run, result in some}.values())
    report = {
        "verdict": FAIL if failures else PASS,
        "highest_safe_speed": limit.speed,
        "limited_by": limit.limited_by,
        "limiting_manoeuvre": limit.manoeuvre,
        "set_speed": set_speed,
        "time_gap": subject.controller.time_gap,
        "capped_from": offenders[1][0][0].speed if offenders[1] else None,
        "rules": [
            {"rule": rule, "kept": not some, "failed_runs": len(some)}
            for rule, some in zip(_RULES, offenders, strict=True)
        ],
        "assumptions": subject.assumptions,
        "vehicle": {
            name: {"value": value, "uncertainty": subject.spread[name]}
            for name, value in subject.middle.items()
        },
        "sensor": subject.simulator.sensor,
        "sensor_range": subject.sight,
        "max_range": subject.controller.max_range,
        "seed": seed,
        "confidence": CONFIDENCE,
        "manoeuvres": [
            {
                "kind": run.kind,
                "speed": run.speed,
                "least_distance": result.least_distance,
                "findings": result.findings,
            }
            for run, result in manoeuvres
        ],
        "trips": trips,
        "emergencies": tallies[EMERGENCY].report(),
    }
    tolerated = [] if are_many else nuisances
    return Assessment(subject, report, failures, tolerated, _closest(manoeuvres) + close_call)


def _closest(runs: list[Finished]) -> list[Finished]:
    misses = (one for one in runs if (one[1].least_distance or 0.0) > 0)
    return sorted(misses, key=lambda one: one[1].least_distance or 0.0)[:1]
