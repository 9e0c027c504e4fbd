"""The runs of an assessment: each one's trial, and what is kept of its outcome."""

from __future__ import annotations

import logging
import math
import re
from typing import NamedTuple

import numpy as np

from ..following import Status
from ..following.explanation import LEAD
from ..simulation.scenario_file import text_of
from ..simulation.scenarios import Scenario
from . import findings
from .driving import Drive, Trial, drive
from .emergencies import EMERGENCIES, IN_OUR_LANE, STEEPEST, kinds_for
from .manoeuvres import CLIMB, DESCENT, manoeuvres_for
from .rescue import rescued_distance
from .scaling import scaled
from .subject import WORST, Subject
from .trips import trip

MANOEUVRE, TRIP, EMERGENCY = FAMILIES = "manoeuvre", "trip", "emergency"
HIGHEST_SET_SPEED = 70.0  # m/s
_SHORTEST_SCENARIO = 0.01  # s
_SILENCE = logging.NullHandler()
_NOT_FOLLOWING = Status.HOLD.label, Status.DISENGAGED.label


class Run(NamedTuple):
    """One run's identity. A manoeuvre has a `kind` and a `speed`, and the others a `number`."""

    family: str
    seed: int
    number: int = 0
    kind: str = ""
    speed: float = 0.0

    @property
    def name(self) -> str:
        """A name that can be a file's."""
        if self.family == MANOEUVRE:
            return f"{re.sub('[ -]', '_', self.kind)}_at_{self.speed:g}_seed_{self.seed}"
        return f"{self.family}_{self.number}_seed_{self.seed}"


class TubeCounts(NamedTuple):
    """The steps in which a lead decided the command, and what the tube did in them."""

    steps: int = 0
    guaranteed: int = 0
    gathering: int = 0
    samples: int = 0
    escapes: int = 0
    summed_margin: float = 0.0


class Result(NamedTuple):
    """What is kept of a run, as plain values.

    speed: the manoeuvre's, a trip's set speed, or the first one of an emergency.
    least_gap: to the lead, as `simulate` gives it. least_distance: to whomever the run is about.
    rescued_gap: the rescuer's least distance, after a contact in an emergency.
    scenario: the text of a file that shows the findings again.
    """

    kind: str
    speed: float
    findings: findings.Findings
    least_gap: float | None
    least_distance: float | None
    impact_speed: float | None
    rescued_gap: float | None
    metres: float
    tube: TubeCounts
    largest_margin: float
    scenario: str


def trial_of(subject: Subject, run: Run) -> tuple[Trial, str, float]:
    """Return a run's trial, its kind and its speed."""
    rng = np.random.default_rng([run.seed, FAMILIES.index(run.family), run.number])
    settings = subject.controller
    seed, faults = int(rng.integers(2**31)), rng.uniform(-1, 1, len(WORST)).tolist()
    if run.family == MANOEUVRE:
        kind, faults, speed = run.kind, list(WORST), run.speed / settings.speed_scale
        scenario = manoeuvres_for(subject)[kind].scenario(speed, subject)
        scenario = scenario._replace(parameters={"set_speed": speed, **scenario.parameters})
    elif run.family == TRIP:
        kind, scenario = TRIP, trip(subject, rng)
        speed = scenario.parameters["set_speed"]
    else:
        kinds, slope = kinds_for(subject), round(rng.uniform(-STEEPEST, STEEPEST), 3)
        kind = kinds[run.number % len(kinds)]
        scenario = EMERGENCIES[kind](rng, subject.top_speed)
        scenario = scenario._replace(parameters={"slope": slope, **scenario.parameters})
        speed = scenario.ego_speed or scenario.lead_speed or 0.0
    scenario = scaled(scenario, settings.vehicle_scale)
    parameters = {**subject.parameters(faults), "seed": seed, **scenario.parameters}
    if "set_speed" in parameters:
        parameters["set_speed"] = min(parameters["set_speed"], HIGHEST_SET_SPEED)
    trial = Trial(
        settings,
        subject.simulator,
        scenario._replace(parameters=parameters),
        subject.learned,
        is_planar=bool(scenario.crossers) or (run.family == EMERGENCY and kind not in IN_OUR_LANE),
        ends_early=kind not in (TRIP, CLIMB, DESCENT),
    )
    return trial, kind, run.speed or speed * settings.speed_scale


def carry_out(subject: Subject, run: Run) -> Result:
    """Drive one run, and judge it."""
    # The result counts what the library would log, and a worker is a process of its own.
    logging.getLogger("rigid_tube_mpc").addHandler(_SILENCE)
    trial, kind, speed = trial_of(subject, run)
    driven, rescued = drive(trial), None
    if run.family == MANOEUVRE:
        found = findings.in_a_manoeuvre(driven, kind, subject.controller)
    elif run.family == TRIP:
        found = findings.in_a_trip(driven, subject.controller)
    elif found := findings.in_any_run(driven):
        rescued = min(rescued_distance(trial, driven), subject.sight)
        found = found if rescued > 0 else {}
    is_following = (driven.source == LEAD) & ~np.isin(driven.status, _NOT_FOLLOWING)
    return Result(
        kind,
        speed,
        found,
        _least(driven.gap),
        _least(driven.distance),
        _impact_speed(driven),
        rescued,
        float(driven.position[-1] - driven.position[0]),
        _tube_counts(driven, is_following),
        float(driven.margin[is_following].max(initial=0.0)),
        _text(trial.scenario, driven, kind, found) if found else "",
    )


def _least(values: np.ndarray) -> float | None:
    least = float(np.fmin.reduce(values))
    return least if math.isfinite(least) else None


def _impact_speed(driven: Drive) -> float | None:
    if driven.distance[-1] > 0:
        return None
    return float(driven.speed[-1] - (driven.lead_speed[-1] if driven.gap[-1] <= 0 else 0.0))


def _tube_counts(driven: Drive, is_following: np.ndarray) -> TubeCounts:
    statuses = driven.status[is_following]
    return TubeCounts(
        len(statuses),
        int(np.sum(statuses == Status.OPTIMAL.label)),
        int(np.sum(statuses == Status.GATHERING.label)),
        int(driven.is_sample.sum()),
        int(driven.escapes),
        float(driven.margin[is_following].sum()),
    )


def _text(scenario: Scenario, driven: Drive, kind: str, found: findings.Findings) -> str:
    """End it where the run ended: after a contact the cars would pass through each other."""
    told = ", ".join(f"{name} at {time:.1f} s" for name, time in found.items())
    end = max(driven.time.item(-1), _SHORTEST_SCENARIO)
    return text_of(scenario.until(end), f"{kind.capitalize()}, with {told}")
