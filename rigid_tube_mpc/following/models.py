"""The two car-following models as linear systems, and their controllers."""

from __future__ import annotations

import functools

import numpy as np
from scipy.linalg import expm

from ..arrays import Array
from ..learning import Learner
from ..mpc import LinearSystem, TubeDesign, TubeMPC
from ..sets import Polytope
from .parameters import CONSTANT_GAP
from .settings import ControllerSettings

_DESIGN_PARAMETERS = (
    *("model", "period", "time_gap", "actuator_lag", "dead_time"),
    *("gap_tolerance", "min_acceleration", "max_acceleration", "prior_lower", "prior_upper"),
    *("horizon", "state_weights", "input_weight", "tube", "tube_accuracy"),
)


def constant_gap_system(settings: ControllerSettings) -> LinearSystem:
    """Return the paper's model. x = (desired gap − gap, ego speed − lead speed)."""
    T, tolerance = settings.period, settings.gap_tolerance
    F = np.array([[1 / tolerance, 0], [-1 / tolerance, 0], [0, 0], [0, 0]])
    G = [0, 0, 1 / settings.max_acceleration, 1 / settings.min_acceleration]
    return LinearSystem(np.array([[1, T], [0, 1]]), [0, T], F, G)


def time_gap_system(settings: ControllerSettings) -> LinearSystem:
    """Return the road model, discretised exactly.

    x = (desired gap − gap, ego speed − lead speed, ego acceleration), predicted one dead time
    ahead, so that u acts on it at once. d = (lead acceleration, spacing drift, ego jerk).
    """
    T = settings.period
    step = _time_gap_flow(settings, T)
    directions = np.array([[-T * T / 2, T, 0], [-T, 0, 0], [0, 0, T]])
    E = _time_gap_flow(settings, settings.dead_time)[:3, :3] @ directions
    F = np.array([[1 / settings.gap_tolerance, 0, 0], [0, 0, 0], [0, 0, 0]])
    G = [0, 1 / settings.max_acceleration, 1 / settings.min_acceleration]
    return LinearSystem(step[:3, :3], step[:3, 3], F, G, E)


def _time_gap_flow(settings: ControllerSettings, seconds: float) -> Array:
    rate = 1 / settings.actuator_lag
    dynamics = [[0, 1, settings.time_gap, 0], [0, 0, 1, 0], [0, 0, -rate, rate], [0, 0, 0, 0]]
    return np.asarray(expm(seconds * np.array(dynamics)))


def design_for(settings: ControllerSettings) -> TubeDesign:
    """Return the offline design. The last few are remembered, so asking again costs nothing."""
    values = {name: value for name, value in vars(settings).items() if name in _DESIGN_PARAMETERS}
    return _design(ControllerSettings(**values))


@functools.lru_cache(maxsize=8)
def _design(settings: ControllerSettings) -> TubeDesign:
    build = constant_gap_system if settings.model == CONSTANT_GAP else time_gap_system
    return TubeDesign(
        build(settings),
        Polytope.box(settings.prior_lower, settings.prior_upper),
        np.diag(settings.state_weights),
        settings.input_weight,
        settings.horizon,
        settings.tube,
        settings.tube_accuracy,
    )


def controller_for(settings: ControllerSettings) -> TubeMPC:
    """Return a new tube controller that has learned nothing yet."""
    design = design_for(settings)
    if settings.learning:
        learner = Learner(design.prior, settings.required_samples, settings.learning_window or None)
    else:
        learner = Learner.inactive(design.prior)
    return TubeMPC.from_design(design, learner, settings.solver)
