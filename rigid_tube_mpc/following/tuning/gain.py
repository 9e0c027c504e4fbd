"""What a feedback gain costs in the constraints, and whether other weights cost less."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from ...arrays import Array
from ...mpc import TubeDesign
from ...sets import Polytope
from .. import ControllerSettings

_FACTORS = (1 / 3, 3.0)
_WORTHWHILE = 0.02


def worst_case(C: Array, Phi: Array, E: Array, disturbances: Polytope) -> Array:
    """Return the highest value that the disturbances can give each row of Cx, from rest."""
    slowest = max(float(np.abs(np.linalg.eigvals(Phi)).max()), 0.5)
    responses = [E]
    for _ in range(min(math.ceil(math.log(1e-9) / math.log(slowest)), 200_000)):
        responses.append(Phi @ responses[-1])
    rows = (C @ np.array(responses)).reshape(-1, E.shape[1])
    return np.asarray(disturbances.support(rows).reshape(-1, len(C)).sum(axis=0))


def better_weight(settings: ControllerSettings, design: TubeDesign) -> dict[str, Any] | None:
    """Return the change of one weight that leaves most of the tightest constraint, if any helps.

    No rule of thumb does this: a larger input_weight relieves the case study's command, and
    strains the road model's.
    """
    first, *others = settings.state_weights
    changes: list[tuple[str, Any]] = []
    for factor in _FACTORS:
        changes.append(("input_weight", _rounded(factor * settings.input_weight)))
        changes.append(("state_weights", [_rounded(factor * first), *others]))
    best, to_beat = None, _least_share(settings, design) + _WORTHWHILE
    for name, value in changes:
        with contextlib.suppress(ValueError):  # outside the parameter's range
            share = _least_share(settings.replace(**{name: value}), design)
            if share > to_beat:
                best, to_beat = {"parameter": name, "value": value, "share_left": share}, share
    return best


def _least_share(settings: ControllerSettings, design: TubeDesign) -> float:
    system = design.system
    K, _ = system.lqr(np.diag(settings.state_weights), settings.input_weight)
    used = worst_case(system.F + system.G @ K, system.A + system.B @ K, system.E, design.prior)
    return 1 - (1 + settings.tube_accuracy) * float(used.max())


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
