"""Figures published by the paper's authors, for comparison. None of them is our result."""

from typing import NamedTuple

CITATION = (
    "Y. Gao, S. Yan, J. Zhou, M. Cannon, A. Abate and K. H. Johansson, "
    '"Learning-based Rigid Tube Model Predictive Control", L4DC 2024'
)
CODE = "https://github.com/JianZhou1212/learning-based-rigid-tube-rmpc"
START = (-12.0, 5.0)
STEPS = 50
GAMMA = 0.005

# From the results in their repository; the paper only plots these.
ALPHA_OF_50_SAMPLES = 0.199010
AREA_DRAWS = 30
AREA_MEAN_AND_DEVIATION = {
    16: (0.0146, 0.0048),
    128: (0.0278, 0.0039),
    1024: (0.0375, 0.0029),
    8192: (0.0427, 0.0022),
}
LARGEST_INPUT = 2.00000003


class FeasibilityRow(NamedTuple):
    """A row of Table 1."""

    samples: int
    start: tuple[float, float]
    feasible_percent: float
    epsilon: float


TABLE_1 = (
    FeasibilityRow(10, (-14.9, 6.841), 84.0, 0.8398),
    FeasibilityRow(100, (-14.9, 6.491), 100.0, 0.0840),
    FeasibilityRow(200, (-14.9, 6.390), 100.0, 0.0420),
    FeasibilityRow(500, (-14.9, 6.308), 100.0, 0.0168),
    FeasibilityRow(2000, (-14.9, 6.228), 100.0, 0.0042),
    FeasibilityRow(5000, (-14.9, 6.232), 100.0, 0.0017),
)

# Table 2: by the number of samples, each controller's mean and longest step in seconds.
TABLE_2 = {
    400: {"tube": (0.0674, 0.155), "scenario": (0.141, 0.233)},
    800: {"tube": (0.0641, 0.0932), "scenario": (0.261, 0.489)},
    1600: {"tube": (0.0640, 0.0784), "scenario": (0.606, 1.201)},
    3200: {"tube": (0.0941, 0.114), "scenario": (2.273, 3.522)},
}
