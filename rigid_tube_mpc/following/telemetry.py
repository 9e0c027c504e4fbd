"""The state of the learned set and its tube, as it is published and recorded."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .follower import Follower


class Telemetry(NamedTuple):
    """The fields of `TubeState.msg`, which explains them."""

    alpha: float
    offset: Sequence[float]
    tightening: Sequence[float]
    nu: int
    samples: int
    risk_bound: float
    escapes: int
    outside_prior: int
    last_disturbance: Sequence[float]
    learned_this_step: bool
    nominal_state: Sequence[float]
    solve_time: float

    @classmethod
    def of(cls, follower: Follower) -> Telemetry:
        """Describe `follower` after its last step."""
        mpc, command, disturbance = follower.mpc, follower.last, follower.last_disturbance
        return cls(
            float(mpc.learned.alpha),
            mpc.learned.offset.tolist(),
            mpc.tightening.tolist(),
            mpc.nu,
            mpc.samples,
            follower.risk_bound,
            mpc.escapes,
            mpc.outside_prior,
            [] if disturbance is None else disturbance.tolist(),
            command is not None and command.disturbance is not None,
            [] if command is None or command.nominal is None else command.nominal.tolist(),
            command.step_time if command else 0.0,
        )
