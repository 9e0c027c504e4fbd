"""The follower gives the commands that it gave. drives.py says how to renew them."""

import numpy as np
import pytest
from drives import COUNT, INPUTS, MISHAPS, RECORD, SENSORS, STORIES, drive, name_of

from rigid_tube_mpc.following import Status

RECORDED = dict(np.load(RECORD))


@pytest.mark.parametrize("seed", range(COUNT), ids=name_of)
def test_commands_statuses_and_samples_are_the_recorded_ones(seed):
    np.testing.assert_allclose(drive(seed), RECORDED[name_of(seed)], rtol=0, atol=1e-9)


def test_the_record_reaches_every_status_sensor_and_kind_of_input():
    assert {status for rows in RECORDED.values() for status in rows[:, 1]} == set(Status)
    words = {word for name in RECORDED for word in name.split("-")}
    assert words >= {*INPUTS, *SENSORS, *STORIES, *MISHAPS, "case_study"}
