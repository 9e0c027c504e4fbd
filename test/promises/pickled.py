"""What each release pickled, and how it went on from there.

With a release on the path, `python pickled.py VERSION` writes that one's stored/pickles.zip.
"""

import json
import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np

from rigid_tube_mpc import learning, mpc
from rigid_tube_mpc.following import Follower
from rigid_tube_mpc.sets import Polytope
from rigid_tube_mpc.simulation.configuration import load_configuration

A, B, Q = [[1, 0.5], [0, 1]], [0.125, 0.5], np.diag([1, 0.3])
PUSH = Polytope.box([-0.1], [0.12])
TRIANGLE = Polytope.from_vertices([[-0.05, -0.04], [0.08, -0.04], [0, 0.07]])
POSITION = [[1, 0]]


def rows(A=A, B=B):
    """The first state has an upper limit only."""
    return mpc.LinearSystem(A, B, [[0.2, 0], [0, 0], [0, 0]], [0, 1, -1])


def cart(lowest=-6, **outputs):
    return mpc.LinearSystem.from_limits(A, B, ([lowest, -1.5], [6, 1.5]), (-1, 1), B, **outputs)


def with_facets(design):
    mpc.TubeMPC.from_design(design, learning.Learner(design.prior, shape="facets"))
    return design


def two_inputs():
    system = mpc.LinearSystem.from_limits(0.8 * np.eye(2), [[1, 0.2], [0, 1]], (-5, 5), (-1, 2))
    return mpc.TubeDesign(system, TRIANGLE, Q, np.diag([1, 2]), 3, max_input_change=[0.4, 0.7])


DESIGNS = {
    "0.1.0": {
        "open side": lambda: mpc.TubeDesign(rows(np.diag([0.7, 1]), [0, 1]), TRIANGLE, Q, 2, 4),
        "minkowski": lambda: mpc.TubeDesign(rows(), TRIANGLE, Q, 0.5, 5, "minkowski", 0.05),
    },
    "0.2.0": {
        "facets": lambda: with_facets(mpc.TubeDesign(cart(), PUSH, Q, 2, 4)),
        "track": lambda: mpc.TubeDesign(cart(), PUSH, Q, 2, 4, track=POSITION, max_input_change=1),
        "origin": lambda: mpc.TubeDesign(cart(lowest=1), PUSH, Q, 2, 4),
        "two inputs": two_inputs,
    },
    "0.3.0": {
        "own gain": lambda: mpc.TubeDesign(
            cart(C=POSITION), PUSH, Q, 0, 4, track="y", tube_gain=[[-0.5, -1]], change_weight=3
        ),
    },
}


def designs_of(version):
    return {name: make for v in DESIGNS if v <= version for name, make in DESIGNS[v].items()}


def drive(controller, steps, x, size=0.4, **first):
    """Return the inputs for a plant that is the controller's model, and the state at the end."""
    system, prior = cart(), PUSH
    if type(controller) is mpc.TubeMPC:
        system, prior = controller.design.system, controller.design.prior
    corners, inputs = prior.vertices, []
    corners = corners[np.lexsort(corners.T)]
    for k in range(steps):
        u = controller.step(x, **({} if k else first)).u
        d = size * abs(np.sin(k + steps)) * corners[k % len(corners)]
        x = system.A @ x + system.B @ u + system.E @ d
        inputs += u.tolist()
    return inputs, x


def running(controller, steps=9, x=(3.0, 0.0), **first):
    return controller, drive(controller, steps, np.array(x), **first)[1]


def limited():
    controller = mpc.TubeMPC(cart(), PUSH, Q, 2, 4, "osqp", min_samples=3, shape="facets")
    controller.set_limits(x=([-4, -0.5], [4, 0.5]))
    return running(controller, 5)


def waiting():
    """A smaller set is not yet in force."""
    controller, x = running(mpc.TubeMPC(cart(), PUSH, Q, 2, 4, min_samples=5), 2)
    controller.learn([[0.01], [0.02], [0.03], [-0.01]])
    return controller, x


def for_the_road():
    settings = load_configuration("road").controller
    settings = settings.replace(period=0.5, dead_time=0, horizon=3, tube_accuracy=0.3)
    return running(Follower(settings.replace(min_samples=4)).mpc, x=(1.0, 0.0, 0.0), size=0.05)


FORGETFUL = {"min_samples": 3, "window": 20, "escape_rate": 0.1}
RAMP = {"reference": np.linspace(3, 0, 15)[:, None], "forecast": np.linspace(0, 0.1, 12)[:, None]}
MEASURED = {"C": np.eye(2), "noise": Polytope.box([-0.01] * 2, [0.01] * 2), "start": [3, 0]}
SAMPLES = np.linspace(-0.1, 0.1, 20)[:, None]
CONTROLLERS = {
    "widened": lambda: running(mpc.TubeMPC(rows(), TRIANGLE, Q, 2, 4, **FORGETFUL), 10),
    "preview": lambda: running(mpc.TubeMPC(cart(), PUSH, Q, 2, 4, track=POSITION), 4, **RAMP),
    "limited": limited,
    "waiting": waiting,
    "outputs": lambda: running(
        mpc.OutputTubeMPC(cart(), PUSH, Q, 2, 4, min_samples=3, **MEASURED), 25
    ),
    "scenarios": lambda: running(mpc.ScenarioMPC(cart(), SAMPLES, Q, 2, 4), 2),
    "road": for_the_road,
}


def results_of_design(design):
    controller, results = mpc.TubeMPC.from_design(design, learning.Learner(design.prior, 2)), []
    for samples in design.prior.vertices[:0], 0.3 * design.prior.vertices:
        controller.learn(samples)
        for x in [3, 0], [1.5, 0.2], [2, 0.9], [4, -1], [-1, 0.1]:
            results += controller.solve(x).plan.tolist()
        results += controller.tightening.tolist()
    return results


def results_of_controller(controller, x):
    results = drive(controller, 14, x, size=0.1 if len(x) == 3 else 0.8)[0]
    if hasattr(controller, "learned"):
        counts = controller.samples, controller.escapes, controller.observed_escape_rate
        results += [*counts, *controller.learned.levels, *controller.tightening]
    return results


def blocks():
    learner = learning.Learner(TRIANGLE, **FORGETFUL)
    learner.learn(TRIANGLE.vertices[[0, 1, 2, 0, 1]] * np.linspace(0.1, 0.5, 5)[:, None])
    return learner.memory.blocks()


def results_of_blocks(blocks):
    learner = learning.Learner(TRIANGLE, **FORGETFUL)
    learner.restore(blocks)
    return [learner.samples, learner.memory.widening, *learner.fit.levels]


def path_of(version):
    return Path(__file__).parent / version / "stored" / "pickles.zip"


def write(version):
    things = {f"design/{name}": (make(),) for name, make in designs_of(version).items()}
    if version >= "0.2.0":
        things["blocks/widened"] = (blocks(),)
    if version >= "0.3.0":
        things |= {f"controller/{name}": make() for name, make in CONTROLLERS.items()}
    with zipfile.ZipFile(path_of(version), "x", zipfile.ZIP_DEFLATED) as archive:
        for name, thing in things.items():
            archive.writestr(f"{name}.pickle", pickle.dumps(thing, protocol=4))
            archive.writestr(f"{name}.json", json.dumps(results_of(name, thing)))


def results_of(name, thing):
    kinds = {"design": results_of_design, "controller": results_of_controller}
    return kinds.get(name.partition("/")[0], results_of_blocks)(*thing)


if __name__ == "__main__":
    write(sys.argv[1])
