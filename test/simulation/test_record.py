import gc
import math
import re

import numpy as np
import pytest
from driving import PAPER, PAPER_WORLD

from rigid_tube_mpc.following import Status
from rigid_tube_mpc.following.telemetry import Telemetry
from rigid_tube_mpc.simulation.loop import simulate
from rigid_tube_mpc.simulation.metrics import summary
from rigid_tube_mpc.simulation.record import Record, Row, Truth, read_csv, to_columns, write_csv
from rigid_tube_mpc.simulation.world import World


def row(step, first_answer=0):
    truth = Truth(step / 10, 30, 20, 20, 0, 0, 1)
    if step < first_answer:
        return Row(truth, 0.0, None, None)
    tube = Telemetry(0.5, [0, 1], [], 3, step, 0.1, 0, 0, [step, -step], True, [2, 3], 1e-4)
    return Row(truth, step / 7, Status.OPTIMAL, tube)


def test_a_controller_that_starts_late_leaves_empty_cells(tmp_path):
    run = to_columns(row(step, first_answer=700) for step in range(1300))
    assert list(run) == list(to_columns([row(0)]))
    np.testing.assert_array_equal(run["w2"], [math.nan] * 700 + [-s for s in range(700, 1300)])
    assert run["status"].tolist() == ["none"] * 700 + ["optimal"] * 600
    write_csv(tmp_path / "run.csv", run)
    np.testing.assert_equal(read_csv(tmp_path / "run.csv"), run)


@pytest.mark.parametrize(
    ("steps", "keep", "first"), [(0, 0, 0), (3000, 0, 0), (5000, 0, 0), (0, 300, 2700)]
)
def test_a_long_record_holds_few_objects(steps, keep, first):
    record = Record(steps, keep)
    gc.collect()
    before = len(gc.get_objects())
    for step in range(3000):
        record.append(row(step))
    assert len(gc.get_objects()) - before < 4000  # a row has seven
    assert record.finish()["samples"].tolist() == list(range(first, 3000))


def test_the_summary_keeps_the_windows_count_and_the_runs_apart():
    narrow = PAPER.replace(
        prior_lower=(-0.02, -0.02), prior_upper=(0.02, 0.02), learning_window=120
    )
    run = simulate(narrow, World(PAPER_WORLD.replace(steps=300)))
    outside = np.count_nonzero(np.maximum(abs(run["w1"]), abs(run["w2"])) > 0.02)
    text = summary(run, narrow)
    assert outside > int(re.search(r"from the last (\d+) samples", text)[1])
    earlier = run["outside_prior"][0]
    assert f"{outside} of the run's 299 samples, and {earlier:.0f} from before it" in text
