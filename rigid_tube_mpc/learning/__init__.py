"""The learned disturbance set and its risk bound."""

from .facets import FacetSet
from .fit import LearnedSet, SetFitter
from .learner import Learner
from .maxima import Block, WidenedBlock
from .risk import facet_risk_bound, facet_samples_needed, risk_bound, samples_needed

__all__ = [
    "Block",
    "FacetSet",
    "LearnedSet",
    "Learner",
    "SetFitter",
    "WidenedBlock",
    "facet_risk_bound",
    "facet_samples_needed",
    "risk_bound",
    "samples_needed",
]
