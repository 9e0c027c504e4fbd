"""HiGHS models, set up the way that every linear program here needs them."""

from __future__ import annotations

import highspy
import numpy as np

from ..arrays import Array


def new_highs() -> highspy.Highs:
    """Return a silent, tight, single-threaded model that keeps its basis between solves."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("parallel", "off")
    highs.setOptionValue("solver", "simplex")
    highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    highs.setOptionValue("small_matrix_value", 1e-12)
    return highs


def dense_entries(matrix: Array) -> tuple[int, np.ndarray, np.ndarray, Array]:
    """Lay out the rows of `matrix` as HiGHS takes them: count, starts, indices, values."""
    rows, columns = matrix.shape
    starts = np.arange(rows, dtype=np.int32) * columns
    indices = np.tile(np.arange(columns, dtype=np.int32), rows)
    return matrix.size, starts, indices, matrix.ravel()
