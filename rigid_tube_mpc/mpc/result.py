"""What a controller returns."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import Array

OPTIMAL = "optimal"
DEGRADED = "degraded"


@dataclass(slots=True)
class Result:
    """One control step.

    u: the input to apply. It is always finite.
    nominal: the nominal state s₀, about which the tube lies; x itself on a degraded step.
    status: "optimal", or "degraded" when the guarantees do not hold for this step.
    plan: s₀ followed by the planned corrections to u = Kx. See `TubeDesign.trajectory`.
    reason: why the step is degraded.
    """

    u: Array
    nominal: Array
    status: str
    plan: Array
    reason: str = ""
