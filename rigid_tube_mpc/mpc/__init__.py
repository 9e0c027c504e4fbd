"""Linear systems, the offline design, the controllers and their closed loop."""

from .closed_loop import simulate
from .design import TubeDesign
from .output_mpc import OutputTubeMPC
from .result import Result
from .run import Run
from .run_plot import plot_run
from .scenario import ScenarioMPC
from .system import LinearSystem
from .tube_mpc import TubeMPC

__all__ = [
    "LinearSystem",
    "OutputTubeMPC",
    "Result",
    "Run",
    "ScenarioMPC",
    "TubeDesign",
    "TubeMPC",
    "plot_run",
    "simulate",
]
