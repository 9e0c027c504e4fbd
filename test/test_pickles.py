"""The form of a pickle: it names nothing that may be renamed, and loses nothing."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
from core_systems import centred_box, sliding_mass

from rigid_tube_mpc import pickles
from rigid_tube_mpc.mpc import OutputTubeMPC, ScenarioMPC, TubeMPC
from rigid_tube_mpc.pickles import Stored

MASS, PRIOR = sliding_mass(speed=1.5), centred_box([0.1])
PROBLEM = MASS, PRIOR, np.eye(2), 1
OPTIONS = {"min_samples": 2, "window": 10, "escape_rate": 0.1, "shape": "facets"}


class Logged(TubeMPC):
    """A user's subclass."""


@pytest.fixture(scope="module")
def controllers():
    noise = centred_box([0.01] * 2)
    made = [
        TubeMPC(*PROBLEM, track=[[1, 0]], max_input_change=1, tube_gain="auto", **OPTIONS),
        OutputTubeMPC(*PROBLEM, C=np.eye(2), noise=noise, min_samples=1),
        ScenarioMPC(MASS, np.linspace(-0.1, 0.1, 40)[:, None], np.eye(2), 1, solver="osqp"),
    ]
    made[0].set_limits(u=(-0.9, 0.9))
    for mpc in made:
        for x in 0.0, 0.01, 0.03, 50.0:
            mpc.step([x, x])
    return made


@pytest.mark.parametrize("protocol", [3, 4, 5])
def test_a_pickle_names_no_other_module_and_nothing_of_numpy(controllers, protocol):
    modules = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    blocks = controllers[0].learner.memory.blocks()
    Reader(io.BytesIO(pickle.dumps([controllers, blocks], protocol))).load()
    assert modules == {"rigid_tube_mpc.pickles", "collections"}


def test_every_attribute_is_listed_as_kept_or_rebuilt(controllers):
    unlisted = set()

    class Writer(pickle.Pickler):
        def persistent_id(self, thing):
            if isinstance(thing, Stored):
                unlisted.update((type(thing), name) for name in vars(thing).keys() - thing._listed)

    Writer(io.BytesIO()).dump(controllers)
    assert not unlisted


def test_a_renamed_attribute_keeps_its_field():
    class Before(Stored, kept="_gain"):
        pass

    class After(Stored, kept="gain=_feedback"):
        pass

    before = Before()
    before._gain = 2
    for state in before.__getstate__(), vars(before):
        after = After()
        after.__setstate__(state)
        assert vars(after) == {"_feedback": 2}


def test_a_newer_format_is_refused(controllers, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(pickles, "FORMAT", pickles.FORMAT + 1)
        written = [pickle.dumps(one) for one in (controllers[0], controllers[0].learned)]
    for data in written:
        with pytest.raises(ValueError, match="A newer rigid_tube_mpc wrote it"):
            pickle.loads(data)


def test_a_subclass_keeps_its_own_attributes_and_arrays_stay_read_only():
    mpc = Logged(*PROBLEM)
    mpc.log = {"bytes": [np.ones(2)], "owner": mpc}
    twin = pickle.loads(pickle.dumps(mpc))
    assert type(twin) is Logged
    assert twin.log["owner"] is twin
    assert twin.log["bytes"][0].tolist() == [1, 1]
    assert not twin.design.K.flags.writeable


def test_a_program_that_imports_only_pickle_opens_one(controllers):
    program = "import pickle, sys; pickle.load(sys.stdin.buffer)[0].step([0, 0])"
    subprocess.run([sys.executable, "-c", program], input=pickle.dumps(controllers), check=True)
