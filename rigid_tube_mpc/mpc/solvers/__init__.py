"""QP solvers behind one interface."""

from __future__ import annotations

from ...arrays import Array
from .base import QPSolver
from .daqp_solver import DAQPSolver
from .osqp_solver import OSQPSolver

SOLVERS: dict[str, type[QPSolver]] = {"daqp": DAQPSolver, "osqp": OSQPSolver}


def require_solver(name: str) -> None:
    """Raise a `ValueError` unless `name` is a known solver."""
    if not isinstance(name, str) or name not in SOLVERS:
        raise ValueError(f"solver: expected one of {', '.join(SOLVERS)}, got {name!r}")


def make_solver(name: str, H: Array, A: Array) -> QPSolver:
    """Set up the solver `name` for: minimise ½ zᵀHz subject to Az ≤ b."""
    require_solver(name)
    return SOLVERS[name](H, A)


__all__ = ["SOLVERS", "QPSolver", "make_solver", "require_solver"]
