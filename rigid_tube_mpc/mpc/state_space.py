"""Users' models, continuous or from other packages, as discrete A, B and E, and their outputs."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from ..arrays import Array, as_array, frozen


def discrete_model(
    A: Any, B: ArrayLike | None, E: ArrayLike | None, period: float | None
) -> tuple[Array, Array, Array | None]:
    """Return A, B and E for one step. With a `period`, u and d are held over it.

    Without `E` the disturbance adds to the state after each step, whatever the model.
    """
    if period is not None and (
        isinstance(period, bool) or not isinstance(period, Real) or not 0 < period < math.inf
    ):
        raise ValueError(f"period: expected a finite number of seconds above 0, got {period!r}")
    if hasattr(A, "dt"):
        A, B, period = _unpacked(A, B, period)
    elif B is None:
        raise ValueError("B: expected a matrix, or a state-space model as A, got neither")
    n = len(as_array("A", A, (None, None)))
    A, B = as_array("A", A, (n, n)), as_array("B", B, (n, None))
    E = None if E is None else as_array("E", E, (n, None))
    if period is None:
        return A, B, E
    with np.errstate(over="ignore", invalid="ignore"):
        flow = expm(period * np.vstack([np.hstack([A, np.eye(n)]), np.zeros((n, 2 * n))]))
    if not np.isfinite(flow).all():
        raise ValueError(f"period: expected one over which the model stays finite, got {period}")
    held = flow[:n, n:]
    return flow[:n, :n], held @ B, None if E is None else held @ E


def outputs_of(
    model: Any, C: ArrayLike | None, D: ArrayLike | None
) -> tuple[ArrayLike | None, ArrayLike | None]:
    """Return C and D: those given, or else a state-space model's own."""
    if C is None and hasattr(model, "dt") and np.size(getattr(model, "C", ())):
        return model.C, getattr(model, "D", None) if D is None else D
    return C, D


def as_outputs(C: ArrayLike, D: ArrayLike | None, states: int, inputs: int) -> tuple[Array, Array]:
    """Return the C and D of y = Cx + Du, checked. Without `D` it is zero."""
    on_state = as_array("C", C, (None, states))
    shape = len(on_state), inputs
    # python-control and SciPy take a lone 0 for no feedthrough at all.
    if D is None or (isinstance(D, Real) and not D):
        return frozen(on_state), frozen(np.zeros(shape))
    return frozen(on_state), frozen(as_array("D", D, shape))


def _unpacked(model: Any, B: object, period: float | None) -> tuple[Any, Any, float | None]:
    """Return a python-control or SciPy model's A and B, and the period if it is continuous."""
    if not (hasattr(model, "A") and hasattr(model, "B")):
        raise ValueError(
            f"A: expected a state-space model, got a {type(model).__name__}. Limits are on "
            "states, so convert it first."
        )
    if B is not None:
        raise ValueError("B: expected none beside a state-space model. Give x and u by name.")
    if not model.dt:  # python-control's 0, or SciPy's None
        if period is None:
            raise ValueError("period: expected the sampling period of a continuous model, got none")
        return model.A, model.B, period
    if period is not None and model.dt is not True and not math.isclose(period, model.dt):
        raise ValueError(f"period: expected the discrete model's own, {model.dt}, got {period}")
    return model.A, model.B, None
