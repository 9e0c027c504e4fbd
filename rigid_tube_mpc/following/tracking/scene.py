"""Both trackers together: a snapshot's readings in, one estimate out."""

from __future__ import annotations

from collections import deque

from ..health import Fault, Health
from ..inputs.objects import ObjectList
from ..inputs.readings import Reading
from ..inputs.snapshot import Snapshot
from ..lane.choice import LeadChoice
from ..lane.geometry import lead_seen_from
from ..parameters import TIME_GAP
from ..settings import ControllerSettings
from .ego import EgoTracker, Passage
from .estimate import EgoEstimate, Estimate, LeadEstimate
from .sensor_noise import Frame
from .track import LeadTracker

_LAGS_TO_SETTLE = 5
_FILTER_SETTLING = 1.0  # s
_SETTLING_PER_NOISE = 10.0  # s per m/s, on the lead's speed
_KEPT_INTERVALS = 9
_OVERDUE = 0.9  # of the usual interval, counted from the step that a reading last came in
_TELLING_SPEED = 0.15  # m/s: slower rolling may be the end of a stop
_FASTEST_ROLL = 1.5  # m/s: any faster, the car ahead must not be lost from sight
_STABLE_ID_STEPS = 3
_LEAST_LIST_INTERVAL_NS = 15_000_000
_EXACT_RATE = 0.01  # m/s: with more noise, a standing lead's speed is held at zero
_KNOWN_BIAS, _STEADY_BIAS = 0.05, 0.01  # m/s²: its spread, and its change in one step


class _Pulse:
    """When one source was last heard, and whether its next reading is overdue."""

    def __init__(self, name: str) -> None:
        self.name, self.stamp = name, 0
        self.interval = self._silence = 0
        self._intervals: deque[int] = deque(maxlen=_KEPT_INTERVALS)

    def beat(self, stamp: int) -> None:
        if self.stamp:
            self._intervals.append(stamp - self.stamp)
            self.interval = sorted(self._intervals)[(len(self._intervals) - 1) // 2]
        self.stamp, self._silence = stamp, -1

    def is_overdue(self, elapsed: int) -> bool:
        """Call it once a step, after that step's readings."""
        self._silence = 0 if self._silence < 0 else self._silence + elapsed
        return self._silence > _OVERDUE * self.interval


def _thinned(lists: list[Reading]) -> list[Reading]:
    """Return the newest, and earlier ones as far as they are worth the time that a choice takes."""
    kept = lists[-1:]
    for reading in reversed(lists[:-1]):
        if kept[-1].stamp - reading.stamp >= _LEAST_LIST_INTERVAL_NS:
            kept.append(reading)
    return kept[::-1]


class Scene:
    """Keeps the two trackers in step.

    awaited_gap: where a car vanished that was being waited for before a restart.
    is_stale: whether a source has been silent or unusable for too long to drive on.
    doubt: why the last estimate is unfit for learning, if it is.
    rupture: why the way from the one before to it is, though both are sound.
    """

    def __init__(
        self, settings: ControllerSettings, health: Health, awaited_gap: float | None = None
    ) -> None:
        self._settings, self._health, self._awaited_gap = settings, health, awaited_gap
        self.ego, self.lead = EgoTracker(settings), LeadTracker(settings)
        self._choice = LeadChoice(settings) if settings.takes_objects else None
        self._beyond = LeadTracker.on_a_free_road(settings)
        self._ego_pulse, self._lead_pulse = _Pulse("ego"), _Pulse("lead")
        self._timeout = round(settings.timeout * 1e9)
        self._unsettled: tuple[int, str] = 0, ""
        self._last: Estimate | None = None
        self._gap_at_rest = self._backwards = 0.0
        self._is_holding, self._knows_slope = False, settings.model != TIME_GAP
        self._steps_with_id = 0
        self._misfit = ""  # what the trackers found wrong with the readings of the coming step
        self.is_stale, self.doubt, self.rupture = True, "", ""

    def update(self, snapshot: Snapshot, acted: float, is_holding: bool) -> Estimate | None:
        """Take in one step's readings. Without the ego's state there is no estimate.

        acted: the command that was in force since the last step.
        is_holding: whether it was meant to keep the car at rest.
        """
        self._is_holding = is_holding
        instant, self.rupture = snapshot.instant, ""
        if snapshot.elapsed:
            self.ego.actuate(instant - snapshot.elapsed, acted)
        if snapshot.elapsed > self._timeout + self._settings.period_ns:
            self._note_outage(instant, of_ego=True)
        self._track_ego(snapshot.ego, instant)
        has_ego = not self._is_stale(self._ego_pulse, instant)
        if has_ego and self._awaited_gap is not None:
            self._go_on_waiting(self._awaited_gap, instant)
        for reading in _thinned(snapshot.lead) if self._choice else snapshot.lead:
            self._track_lead(reading, has_ego)
        self.doubt, self._misfit = snapshot.doubt or self._misfit, ""
        for pulse in (self._ego_pulse, self._lead_pulse):
            if pulse.is_overdue(snapshot.elapsed):
                self.doubt = self.doubt or f"the {pulse.name} state is overdue"
        self._report_stale(instant)
        if self.is_stale and self._ego_pulse.stamp and (self._lead_pulse.stamp or not has_ego):
            self._note_outage(instant, of_ego=not has_ego)

        last, self._last = self._last, self._estimate(instant) if has_ego else None
        if last and self._last and self._last.lead:
            self._judge_lead(instant, self._last.lead, last.lead)
        if last and self._last and not self._knows_slope:
            self._judge_slope(self._last.ego, last.ego)
        if instant < self._unsettled[0]:
            self.doubt = self.doubt or f"the estimate is settling after {self._unsettled[1]}"
        return self._last

    @property
    def awaited_gap(self) -> float | None:
        """The gap to the car that is being waited for, if any."""
        lead = self._last.lead if self._last else None
        return lead.gap if lead and self.lead.is_awaited else self._awaited_gap

    def reckoned(self, instant: int) -> Estimate | None:
        """Return the estimate, or else the ego as the commands alone have moved it since."""
        if self._last or not self.ego.stamp:
            return self._last
        return Estimate(instant, self.ego.estimate(instant), None)

    def _go_on_waiting(self, gap: float, instant: int) -> None:
        ego, self._awaited_gap = self.ego.at(instant), None
        if not self.ego.is_rolling(ego.speed):
            long_ago = instant - self._timeout - 1
            self.lead.wait_for(Frame(long_ago, ego.odometer + gap, 0.0, gap, 0.0, 0))

    def _track_ego(self, readings: list[Reading], instant: int) -> None:
        was_adrift = self.ego.is_adrift
        for reading in readings:
            # A backlog tells of a time in which we do not know what acted.
            is_backlog = self.is_stale and instant - reading.stamp > self._timeout
            if not is_backlog and not self.ego.update(reading):
                self._misfit = self._misfit or "the ego's speed jumped"
            if self._choice and not is_backlog:
                self._choice.path.update(reading)
            self._ego_pulse.beat(reading.stamp)
        if was_adrift and not self.ego.is_adrift and self._backwards >= 0:
            # Taking a descent for a climb shows at once. The opposite would run away backwards.
            self.ego.face_uphill(is_guess=not self._backwards)

    def _track_lead(self, reading: Reading, has_ego: bool) -> None:
        if reading.absent:
            self.lead.miss()
            self._beyond.miss()
        elif has_ego:
            ego = self.ego.at(reading.stamp)
            try:
                if reading.objects is None:
                    frame: Frame | None = self._frame_of(reading, ego)
                else:
                    frame = self._choose(reading.objects, ego)
            except ValueError as error:
                self._health.report(Fault.INVALID, str(error))
                self._misfit = self._misfit or "the two states do not fit together"
                return
            if frame is None or frame.gap > self._settings.max_range:
                self.lead.miss()
            elif not self._is_blinded(ego, frame.gap, reading):
                self.lead.update(frame)
        self._lead_pulse.beat(reading.stamp)

    def _frame_of(self, reading: Reading, ego: Passage) -> Frame:
        seen = lead_seen_from(ego.reading, reading, self._settings)
        place, rate = ego.odometer + seen.gap, reading.acceleration
        rate = rate if abs(rate) <= self._settings.jump_acceleration else 0.0
        return Frame(ego.stamp, place, seen.velocity, seen.gap, rate, seen.id)

    def _choose(self, objects: ObjectList, ego: Passage) -> Frame | None:
        """Return the lead among `objects`, and track the car beyond it."""
        if self._choice is None:
            raise ValueError(
                f"a list of objects came, but lead_input is {self._settings.lead_input}"
            )
        choice = self._choice.choose(objects, ego)
        if choice.remark:
            self._health.report(Fault.INVALID, f"lead: {choice.remark}")
            self._misfit = self._misfit or "a message on lead was faulty"
        for frame in choice.departed:  # it was seen to go, so it is not predicted on
            if self.lead.follows(frame):
                self._beyond.promote(self.lead.settings)
                self.lead = self._beyond
            elif not self._beyond.follows(frame):
                continue
            self._beyond = LeadTracker.on_a_free_road(self._settings)
        if choice.beyond:
            self._beyond.update(choice.beyond)
        else:
            self._beyond.miss()
        return choice.lead

    def _estimate(self, instant: int) -> Estimate:
        ego = self.ego.estimate(instant)
        odometer = self.ego.at(instant).odometer
        lead = self.lead.estimate(instant, odometer, ego.speed)
        self._beyond.release()  # the lead may hide it at any time, so it is never waited for
        beyond = self._beyond.estimate(instant, odometer, ego.speed)
        if beyond and lead and lead.is_seen and not beyond.is_seen and beyond.gap <= lead.gap:
            # The lead has driven through where it was thought to be.
            beyond, self._beyond = None, LeadTracker.on_a_free_road(self._settings)
        if self.lead.is_awaited and not ego.is_rolling:
            self._health.report(
                Fault.VANISHED,
                "the car ahead vanished without moving off: holding until it is seen to leave, "
                "the driver engages again, or ~/resume is called",
            )
        return Estimate(instant, ego, lead, beyond)

    def _is_blinded(self, ego: Passage, gap: float, reading: Reading) -> bool:
        """Whether the ego rolls in hold, which way unknown, so that the frame cannot be placed.

        The car ahead stands, so the frames tell the way, and with it the sign of the slope.
        """
        is_slow_roll = self.ego.is_rolling(ego.speed) and ego.speed < _FASTEST_ROLL
        if (self._is_holding or self.ego.is_adrift) and is_slow_roll and not self.ego.is_signed:
            is_rate = self._settings.lead_input == "range"
            opening = reading.velocity if is_rate else gap - self._gap_at_rest
            self._backwards += opening * max(ego.speed - _TELLING_SPEED, 0.0)
            return True
        if self._backwards > 0:
            self.ego.face_uphill()
        self._gap_at_rest, self._backwards = gap, 0.0
        return False

    def _judge_slope(self, ego: EgoEstimate, before: EgoEstimate) -> None:
        # The bias leaps while the first readings come in, which is no jerk of the car's.
        self._knows_slope = ego.bias_spread < _KNOWN_BIAS
        if abs(ego.bias - before.bias) > _STEADY_BIAS:
            self.rupture = "the slope is still being found"

    def _judge_lead(self, instant: int, lead: LeadEstimate, before: LeadEstimate | None) -> None:
        if not lead.is_seen:
            self.doubt = self.doubt or "the lead is only predicted"
        if lead.is_new or not lead.is_seen:
            settling = min(_SETTLING_PER_NOISE * self.lead.noise.rate.deviation, _FILTER_SETTLING)
            self._unsettle(instant, settling, "a new or a lost lead")
        # From a source whose ids last, a new one may be a car too like the last to tell apart.
        is_renamed = before is not None and lead.id != before.id
        if is_renamed and self._steps_with_id >= _STABLE_ID_STEPS:
            self.rupture = "the lead's id changed"
        seconds = max(self._settings.period_ns, self._lead_pulse.interval) / 1e9
        if before and abs(lead.speed - before.speed) > self._settings.jump_acceleration * seconds:
            self.rupture = "the lead's speed changed faster than jump_acceleration"
        if (
            before
            and lead.is_moving
            and not before.is_moving
            and self.lead.noise.rate.deviation > _EXACT_RATE
        ):
            self.rupture = "the lead has just been seen to move"
        self._steps_with_id = 0 if is_renamed else self._steps_with_id + 1

    def _note_outage(self, instant: int, of_ego: bool) -> None:
        settings = self._settings
        if of_ego:
            self.ego.interrupt(instant - self._timeout)
        if settings.model == TIME_GAP:
            drive_settling = settings.dead_time + _LAGS_TO_SETTLE * settings.actuator_lag
            self._unsettle(instant, drive_settling + _FILTER_SETTLING, "an outage")

    def _unsettle(self, instant: int, seconds: float, cause: str) -> None:
        self._unsettled = max(self._unsettled, (instant + round(seconds * 1e9), cause))

    def _is_stale(self, pulse: _Pulse, instant: int) -> bool:
        return not pulse.stamp or instant - pulse.stamp > self._timeout

    def _report_stale(self, instant: int) -> None:
        texts = []
        for pulse in (self._ego_pulse, self._lead_pulse):
            if self._is_stale(pulse, instant):
                seconds = (instant - pulse.stamp) / 1e9
                age = f"it is {seconds:.2f} s old" if pulse.stamp else "none has come"
                timeout = self._settings.timeout
                texts.append(
                    f"the {pulse.name} state is stale: {age}, and the timeout is {timeout} s"
                )
        self.is_stale = bool(texts)
        if texts:
            self._health.report(Fault.STALE, "; ".join(texts))
            self.doubt = "a state is stale"
