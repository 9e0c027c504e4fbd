"""What a release pickled opens, and goes on as it did there."""

import json
import pickle
import zipfile

import numpy as np
import pytest
from pickled import DESIGNS, designs_of, drive, path_of, results_of

from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.mpc import TubeMPC


def stored(version, name):
    with zipfile.ZipFile(path_of(version)) as archive:
        return archive.read(name)


def names_in(version):
    with zipfile.ZipFile(path_of(version)) as archive:
        return [name.removesuffix(".json") for name in archive.namelist() if ".json" in name]


@pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in DESIGNS for name in names_in(version)]
)
def test_a_pickle_gives_the_results_of_its_release(version, name):
    thing = pickle.loads(stored(version, f"{name}.pickle"))
    again = pickle.loads(pickle.dumps(thing))
    expected = pytest.approx(json.loads(stored(version, f"{name}.json")), abs=1e-6)
    assert results_of(name, thing) == expected
    assert results_of(name, again) == expected


@pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in DESIGNS for name in designs_of(version)]
)
def test_a_pickled_design_does_all_that_a_new_one_does(version, name):
    def inputs(design):
        mpc = TubeMPC.from_design(design, Learner(design.prior, 4, shape="facets"))
        mpc.set_limits(u=(-0.8, 0.9))
        ahead = {"forecast": np.outer([0, 0.02, 0.05, 0], np.ones(design.prior.dimension))}
        if design.track is not None:
            ahead["reference"] = [[3], [2.5], [2], [1]]
        return drive(mpc, 12, np.array([3.0, 0.0]), **ahead)[0] + mpc.tightening.tolist()

    (design,) = pickle.loads(stored(version, f"design/{name}.pickle"))
    assert inputs(design) == pytest.approx(inputs(designs_of(version)[name]()), abs=1e-6)
