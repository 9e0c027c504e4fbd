"""The learned disturbance set and its risk bound."""

from .fit import LearnedSet, SetFitter
from .learner import Learner
from .maxima import Block
from .risk import risk_bound, samples_needed

__all__ = ["Block", "LearnedSet", "Learner", "SetFitter", "risk_bound", "samples_needed"]
