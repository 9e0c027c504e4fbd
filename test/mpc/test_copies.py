"""A controller that is pickled or copied in mid-run goes on like the original."""

import copy
import pickle

import numpy as np
import pytest
from core_systems import centred_box, sliding_mass

from rigid_tube_mpc.mpc import OutputTubeMPC, ScenarioMPC, TubeMPC

MASS, PRIOR = sliding_mass(speed=1.5), centred_box([0.1])
PROBLEM, LEARNING = (MASS, PRIOR, np.eye(2), 1), {"min_samples": 6, "window": 10}
BUILDERS = {
    "regulator": lambda: TubeMPC(*PROBLEM, escape_rate=0.1, **LEARNING),
    "osqp": lambda: TubeMPC(*PROBLEM, solver="osqp", change_weight=1, shape="facets", **LEARNING),
    "outputs": lambda: OutputTubeMPC(
        *PROBLEM, C=np.eye(2), noise=centred_box([0.01] * 2), start=[3, 0]
    ),
    "scenarios": lambda: ScenarioMPC(MASS, np.linspace(-0.1, 0.1, 40)[:, None], np.eye(2), 1),
}


@pytest.mark.parametrize("name", BUILDERS)
def test_a_copy_goes_on_alike_and_apart(name):
    mpc, rng, x, twins = BUILDERS[name](), np.random.default_rng(0), np.array([3.0, 0.0]), []
    for k in range(24):
        if k % 9 == 0:
            twins += [pickle.loads(pickle.dumps(mpc)), copy.deepcopy(mpc)]
            twins += [copy.copy(mpc)] * isinstance(mpc, TubeMPC)
        result = mpc.step(x)
        for other in (twin.step(x) for twin in twins):
            assert (other.status, *other.u) == pytest.approx((result.status, *result.u), abs=1e-7)
        x = MASS.A @ x + MASS.B @ result.u + MASS.E @ rng.uniform(-0.05, 0.1, 1)
    for count in "samples", "escapes":
        assert {getattr(twin, count, 0) for twin in twins} == {getattr(mpc, count, 0)}
