"""Limits with one side, whose sets are endless or very long."""

import numpy as np
import pytest
from core_systems import (
    controller,
    drive,
    edge_state,
    nu_is_valid,
    one_sided_problem,
    truck_line,
    vertex_disturbances,
)

from rigid_tube_mpc.mpc import LinearSystem, TubeDesign


def assert_keeps_its_limits(design):
    rng = np.random.default_rng(0)
    mpc = controller(design, min_samples=10**9)
    # Where the prior's tube takes most of a constraint, a smaller set is in force.
    mpc.assume(min(1.0, 0.8 / design.prior_tightening.max()), design.prior.centre)
    start = (1 - 1e-5) * edge_state(mpc, rng.normal(size=design.system.states))
    worst, reasons = drive(mpc, start, vertex_disturbances(mpc, 40, rng))
    assert reasons == []
    assert worst <= 1 + 1e-7
    return mpc


@pytest.mark.parametrize("seed", range(45))
def test_random_plants(seed):
    design = TubeDesign(*one_sided_problem(seed))
    assert_keeps_its_limits(design)
    assert design.steady.steps >= design.nu_table.least
    assert design.facet_tubes.to_room.shape[0] == len(design.prediction.C)


@pytest.mark.parametrize("line", [(2, 0.1, 0.5), (3, 0.1, 1.0), (4, 0.25, 2.0)], ids=str)
def test_trucks_with_a_least_gap_and_no_largest(line):
    design = TubeDesign(*truck_line(*line))
    mpc = assert_keeps_its_limits(design)
    system, C, G = design.system, design.prediction.C, design.prediction.G
    bounded = LinearSystem(system.A, system.B, C - G @ design.K, G)
    assert nu_is_valid(bounded, design.K, design.horizon, mpc.tube.room, mpc.nu)
