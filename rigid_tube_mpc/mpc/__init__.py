"""Linear systems, the offline design and the controllers."""

from .design import TubeDesign
from .output_mpc import OutputTubeMPC
from .result import Result
from .scenario import ScenarioMPC
from .system import LinearSystem
from .tube_mpc import TubeMPC

__all__ = ["LinearSystem", "OutputTubeMPC", "Result", "ScenarioMPC", "TubeDesign", "TubeMPC"]
