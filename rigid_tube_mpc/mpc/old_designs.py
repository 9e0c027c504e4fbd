"""What a design that 0.1.0 or 0.2.0 pickled lacks, worked out from what it holds."""

from __future__ import annotations

import numpy as np

from ..pickles import Fields
from .prediction import FAR, Prediction
from .tube_gain import on_model, response_steps
from .weights import Weights


def completed(old: Fields) -> Fields:
    """Return the attributes that 0.3.0 would have pickled. The tube and the proofs stay."""
    system, K, P, Phi, horizon = (old[name] for name in ("system", "K", "P", "Phi", "horizon"))
    model = old.get("model", system)
    (n, m), gain = model.B.shape, on_model(K, model)
    plan_cost = old["H"][: n + m * horizon, : n + m * horizon].copy()

    # The weights were not kept, but a correction costs BᵀPB + R, and P = ΦᵀPΦ + Q + KᵀRK.
    R, loop = plan_cost[-m:, -m:] - system.B.T @ P @ system.B, system.A + system.B @ K
    weights = Weights(P - loop.T @ P @ loop - K.T @ R @ K, R)
    closed = np.block([[np.eye(n), np.zeros((n, m))], [gain, np.eye(m)]])

    # The proofs are for the far bounds of then, so the open sides must not be found anew.
    C, far = np.split(old["prediction"].C, [len(model.F)])
    open_sides = (-C[:, None] / FAR == far).all(axis=2).any(axis=1)

    return {name: value for name, value in old.items() if name not in ("gain", "_to_tube")} | {
        "prediction": Prediction(Phi, model.B, C, model.G, horizon, open_sides),
        "plan_cost": plan_cost,
        "stage_cost": closed.T @ weights.matrix(n) @ closed,
        "end_cost": np.pad(P, (0, n - len(P))),
        "response_steps": response_steps(model, old["prior"], K, P),
        "chose_gain": False,
        "has_own_gain": False,
    }
