"""What the library's benchmarks share: the case study, a stopwatch and tables."""

from __future__ import annotations

import importlib.util
import os
import platform
import sys
import time
from collections.abc import Callable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from rigid_tube_mpc.mpc import LinearSystem, TubeDesign
from rigid_tube_mpc.sets import Polytope

START = np.array([-12.0, 5.0])
Q, R = np.eye(2), np.array([[0.1]])
MAX_ERROR, MAX_INPUT = 15.0, 2.0


def case_study(horizon: int = 8, tube: str = "maximal", **options: Any) -> TubeDesign:
    """Design the paper's car-following controller."""
    F = np.array([[1, 0], [-1, 0], [0, 0], [0, 0]]) / MAX_ERROR
    G = np.array([0, 0, 1, -1]) / MAX_INPUT
    system = LinearSystem([[1, 0.5], [0, 1]], [0, 0.5], F, G)
    prior = Polytope.box([-0.5, -0.2], [0.5, 0.2])
    return TubeDesign(system, prior, Q, R, horizon, tube, **options)


def import_as_other(root: Path) -> None:
    """Let the package of the checkout in the folder `root` be imported under the name `other`."""
    spec = importlib.util.spec_from_file_location("other", root / "rigid_tube_mpc" / "__init__.py")
    sys.modules["other"] = importlib.util.module_from_spec(spec)


def timed(call: Callable[[Any], Any], argument: Any) -> tuple[float, Any]:
    """Return the microseconds that one call takes, and its result.

    On a busy machine long calls are interrupted more often than short ones, which would flatter
    the fast. So the thread's CPU time, which is too coarse for short calls, caps the wall time.
    """
    cpu = time.thread_time_ns()
    start = time.perf_counter_ns()
    result = call(argument)
    wall = time.perf_counter_ns() - start
    return min(wall, time.thread_time_ns() - cpu) / 1e3, result


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print()
    for row in cells:
        print("|", " | ".join(map(str.ljust, row, widths)), "|")


def print_machine(packages: Sequence[str]) -> None:
    """Print the hardware, its load, and the versions of those `packages` that are installed."""
    processor, cpuinfo = platform.processor(), Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    print(f"\n{processor}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    versions = [f"Python {platform.python_version()}"]
    for package in packages:
        versions += [f"{package} {found.version}" for found in metadata.distributions(name=package)]
    print(", ".join(versions))
