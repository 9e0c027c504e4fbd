"""The true plant of a closed loop: a linear system, or a user's function."""

from __future__ import annotations

import inspect
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, as_array
from ..system import LinearSystem

Dynamics = Callable[[Array, Array, Array], ArrayLike]


def require_plant(plant: LinearSystem | Dynamics, model: LinearSystem) -> None:
    """Raise a `ValueError` unless `plant` can stand where the controller expects `model`."""
    if isinstance(plant, LinearSystem):
        if plant.B.shape != model.B.shape:
            raise ValueError(
                f"plant: expected {model.states} states and {model.inputs} inputs, as the "
                f"controller has, got {plant.states} and {plant.inputs}"
            )
        return
    try:
        inspect.signature(plant).bind("x", "u", "d")
    except ValueError:
        pass  # a compiled function need not tell its arguments
    except TypeError:
        raise ValueError(
            f"plant: expected a LinearSystem, or a function of (x, u, d), got {plant!r:.80}"
        ) from None


def next_state(plant: LinearSystem | Dynamics, x: Array, u: Array, d: Array, step: int) -> Array:
    """Return the state after this `step`, checked."""
    after: ArrayLike
    if isinstance(plant, LinearSystem):
        with np.errstate(over="ignore", invalid="ignore"):
            after = plant.A @ x + plant.B @ u + plant.E @ d
    else:
        # A function that works in place must not rewrite the record.
        after = plant(x.copy(), u.copy(), d.copy())
    return as_array(f"plant, for the state after step {step}", after, x.shape)
