"""A `TubeMPC` as C: `runtime/` with the design's numbers in it, as files or as a library."""

from .build import CompilerError
from .folder import Export, write_folder
from .options import Options
from .trial import compile_twin
from .twin import CompiledMPC, CompiledResult

__all__ = [
    "CompiledMPC",
    "CompiledResult",
    "CompilerError",
    "Export",
    "Options",
    "compile_twin",
    "write_folder",
]
