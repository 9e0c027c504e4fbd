"""The case study that all experiments share."""

from __future__ import annotations

import zlib

import numpy as np

from ..arrays import Array
from ..following import ControllerSettings
from ..following.tube.models import design_for
from ..learning import LearnedSet, Learner
from ..mpc import TubeMPC
from ..simulation.case_study import CaseStudyDisturbance


class Study:
    """The design, the true disturbance and the seed. It is pickled and sent to the workers."""

    def __init__(self, seed: int = 0, quick: bool = False) -> None:
        self.seed, self.quick = seed, quick
        settings = ControllerSettings(tube="minkowski")
        self.design = design_for(settings)
        self.Q, self.R = np.diag(settings.state_weights), settings.input_weight
        self.disturbance = CaseStudyDisturbance(settings.period)
        # Ŵ_opt: a set that holds the vertices of W_true holds all of it.
        self.best_set = self.fit(self.disturbance.true_set.vertices)

    def rng(self, experiment: str, *run: int) -> np.random.Generator:
        """Return the generator of one run. It depends on no other run, and on no worker."""
        key = (zlib.crc32(experiment.encode()), *run)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def learner(self) -> Learner:
        """Return a learner that, like the paper's, leaves the prior at the first sample."""
        return Learner(self.design.prior, min_samples=1)

    def fit(self, samples: Array) -> LearnedSet:
        """Return the set learned from `samples`."""
        return self.learner().learn(samples)

    def controller(self, samples: Array) -> TubeMPC:
        """Return a new controller that has learned `samples` offline."""
        controller = TubeMPC.from_design(self.design, self.learner())
        controller.learn(samples)
        return controller

    def advance(self, x: Array, u: Array, w: Array) -> Array:
        """Return the next state."""
        system = self.design.system
        return np.asarray(system.A.dot(x) + system.B.dot(u) + w)

    def area(self, alpha: float) -> float:
        """Return the area of a learned set of size `alpha`."""
        return alpha**2 * self.design.prior.volume
