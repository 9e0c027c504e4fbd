"""Conversion of users' arguments to checked arrays and numbers."""

from __future__ import annotations

import math
from math import hypot
from numbers import Integral, Real

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_FLOAT = np.dtype(np.float64)
# Solvers read 1e30 as infinity. A state is drawn in to this size, far outside any constraint.
HUGE = 1e20


def as_array(name: str, value: ArrayLike, shape: tuple[int | None, ...] | None) -> Array:
    """Return a finite float copy of `value`. `None` is any length in `shape`, or any shape.

    A scalar, or a vector that can only be one row or one column, gains the missing axes.
    """
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError
        array = np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        wanted = "" if shape is None else f" of shape {_written(shape)}"
        raise ValueError(f"{name}: expected real numbers{wanted}, got {value!r:.80}") from None

    if shape is not None and not _fits(array.shape, shape):
        array = _reshaped(name, array, shape)
    if np.count_nonzero(np.isfinite(array)) < array.size:
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise ValueError(f"{name}: expected finite numbers, got {array[index]} at {list(index)}")
    return array


def _reshaped(name: str, array: Array, shape: tuple[int | None, ...]) -> Array:
    given = array.shape
    candidates: list[tuple[int, ...]] = []
    if array.ndim == 0:
        candidates = [(1,) * len(shape)]
    elif array.ndim == 1 and len(shape) == 2:
        candidates = [(1, array.size), (array.size, 1)]
    elif array.ndim == 2 and len(shape) == 1 and 1 in given:
        candidates = [(array.size,)]
    fitting = [candidate for candidate in candidates if _fits(candidate, shape)]
    if not fitting:
        raise ValueError(f"{name}: expected shape {_written(shape)}, got {given}")
    return array.reshape(fitting[0])


def _written(shape: tuple[int | None, ...]) -> str:
    return "(" + ", ".join("any" if size is None else str(size) for size in shape) + ")"


def _fits(actual: tuple[int, ...], wanted: tuple[int | None, ...]) -> bool:
    if len(actual) != len(wanted):
        return False
    for length, size in zip(actual, wanted, strict=True):
        if size is not None and size != length:
            return False
    return True


def as_state(x: ArrayLike, shape: tuple[int], name: str = "x") -> Array:
    """Return a controller's argument `x`, checked. An array that is fit for use is not copied."""
    if type(x) is ndarray and x.dtype == _FLOAT and x.shape == shape and hypot(*x.tolist()) < HUGE:
        return x
    state = as_array(name, x, shape)
    return state / max(1.0, float(np.abs(state).max()) / HUGE)


def as_count(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return `value` as an integer in [least, most]."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    span = f"of at least {least}" if math.isinf(most) else f"from {least} to {most}"
    raise ValueError(f"{name}: expected an integer {span}, got {value!r}")


def as_fraction(name: str, value: object) -> float:
    """Return `value` as a number strictly between 0 and 1."""
    if isinstance(value, Real) and 0.0 < float(value) < 1.0:
        return float(value)
    raise ValueError(f"{name}: expected a number between 0 and 1, both excluded, got {value!r}")


def frozen(array: Array) -> Array:
    """Make `array` read-only, so that it can be shared without a copy."""
    array.setflags(write=False)
    return array
