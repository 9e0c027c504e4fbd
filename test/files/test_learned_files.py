import json
import os
import time
from pathlib import Path

import numpy as np
import pytest

from rigid_tube_mpc.files.learned_file import load_learned, save_learned
from rigid_tube_mpc.files.writing import ABANDONED_DRAFT_SECONDS, write_atomically
from rigid_tube_mpc.following import ControllerSettings
from rigid_tube_mpc.following.tube.models import learner_for
from rigid_tube_mpc.learning import Learner
from rigid_tube_mpc.sets import Polytope

SETTINGS = ControllerSettings()
# Never regenerate this file: users hold files like it, and every release must open them.
VERSION_1 = Path(__file__).with_name("learned_set_version_1.json")


def new_learner(window=None):
    return Learner(Polytope.box(SETTINGS.prior_lower, SETTINGS.prior_upper), 10, window)


def samples(count, size):
    return np.random.default_rng(count).uniform(-size, size, (count, 2))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "set.json"


@pytest.mark.parametrize("window", [None, 100])
@pytest.mark.parametrize("count", [0, 3, 255])
def test_a_saved_set_comes_back_exactly(path, window, count):
    saved, loaded = new_learner(window), new_learner(window)
    saved.learn(samples(count, 0.1))
    save_learned(path, saved, SETTINGS)
    loaded.restore(load_learned(path, SETTINGS))
    assert loaded.samples == saved.samples
    np.testing.assert_array_equal(loaded.memory.maxima(), saved.memory.maxima())
    assert loaded.fit.alpha == pytest.approx(saved.fit.alpha, abs=1e-12)


def test_a_window_goes_on_forgetting_after_a_load(path):
    saved, loaded = new_learner(100), new_learner(100)
    saved.learn(np.vstack([samples(10, 0.19), samples(90, 0.02)]))
    save_learned(path, saved, SETTINGS)
    loaded.restore(load_learned(path, SETTINGS))
    assert loaded.fit.alpha > 0.5
    assert loaded.learn(samples(10, 0.02)).alpha <= 0.1


def test_version_1_opens():
    learner = new_learner()
    learner.restore(load_learned(VERSION_1, SETTINGS))
    assert (learner.samples, learner.fit.alpha) == (120, pytest.approx(0.25))
    assert learner.fit.offset == pytest.approx([0.025, -0.01])


def test_an_editor_may_reformat_the_file(path):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent="\t", sort_keys=True)
    text = text.replace("0.5,", "5e-1,").replace(": 120", ": 120.0")
    path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert load_learned(path, SETTINGS)[0].samples == 120


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace("120", "920"), "checksum"),
        (lambda text: text.replace('"blocks"', '"b"'), "lacks 'blocks'"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "format version 2"),
        (lambda text: "[1, 2]", "not a learned set"),
        (lambda text: "w1,w2\n0,0\n", "not a learned set"),
    ],
)
def test_a_damaged_file_is_refused_by_name_and_kept(path, damage, message):
    text = damage(VERSION_1.read_text())
    path.write_text(text)
    with pytest.raises(ValueError, match=f"set.json: .*{message}"):
        load_learned(path, SETTINGS)
    with pytest.raises(ValueError, match=f"set.json: .*{message}.*not overwritten"):
        save_learned(path, new_learner(), SETTINGS)
    assert path.read_text() == text


@pytest.mark.parametrize("change", [{"period": 0.25}, {"model": "time_gap"}])
def test_another_models_file_is_refused_by_name_and_kept(path, change):
    path.write_bytes(VERSION_1.read_bytes())
    with pytest.raises(ValueError, match=f"set.json: .*its {next(iter(change))} is"):
        save_learned(path, new_learner(), ControllerSettings(**change))
    assert path.read_bytes() == VERSION_1.read_bytes()


@pytest.mark.parametrize("seed", range(5))
def test_under_another_prior_a_set_is_what_its_samples_would_have_taught(path, seed):
    rng = np.random.default_rng(seed)
    old = SETTINGS.replace(shape="facets", min_samples=1)
    corners = {"prior_lower": rng.uniform(-1, -0.05, 2), "prior_upper": rng.uniform(0.05, 1, 2)}
    new = old.replace(**{name: corner.tolist() for name, corner in corners.items()})
    saved, taught, loaded = learner_for(old), learner_for(new), learner_for(new)
    rows = rng.uniform([-0.4, -0.1], [0.2, 0.15], (50, 2))
    saved.learn(rows)
    save_learned(path, saved, old)
    loaded.restore(load_learned(path, new))
    assert loaded.samples == 50
    assert loaded.fit.levels == pytest.approx(taught.learn(rows).levels)


def test_a_widened_set_comes_back_as_wide(path):
    settings = SETTINGS.replace(shape="facets", escape_rate=0.01, min_samples=1)
    saved, loaded = learner_for(settings), learner_for(settings)
    saved.learn(samples(20, 0.02))
    save_learned(path, saved, settings)
    loaded.restore(load_learned(path, settings))
    assert (saved.fit.levels > saved.memory.maxima()).all()
    assert loaded.fit.levels == pytest.approx(saved.fit.levels)
    path.write_text(json.dumps({**json.loads(path.read_text()), "widening": "much"}))
    with pytest.raises(ValueError, match=r"set\.json: damaged: widening"):
        load_learned(path, settings)


def test_tuning_does_not_orphan_a_file():
    assert load_learned(VERSION_1, SETTINGS.replace(horizon=20, input_weight=1.0))


def test_a_failed_save_leaves_the_old_file_and_no_draft(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ValueError, match=r"set\.json: cannot be written: No space"):
        write_atomically(path, "new")
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


def test_only_this_files_abandoned_drafts_are_removed(path):
    abandoned, in_progress = ".set.json.0123abcd.tmp", ".set.json.89abcdef.tmp"
    not_ours = [".set.json.notes.tmp", ".other.json.0123abcd.tmp"]
    long_ago = time.time() - 2 * ABANDONED_DRAFT_SECONDS
    for name in (abandoned, *not_ours):
        path.with_name(name).touch()
        os.utime(path.with_name(name), (long_ago, long_ago))
    path.with_name(in_progress).touch()
    write_atomically(path, "new")
    assert {file.name for file in path.parent.iterdir()} == {path.name, in_progress, *not_ours}


def test_a_save_keeps_links_and_permissions(path):
    real = path.with_name("real.json")
    real.touch(0o600)
    path.symlink_to(real)
    write_atomically(path, "new")
    assert (path.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("name", ["x" * 300, "set.json/below"])
def test_an_impossible_path_is_a_refusal(path, name):
    path.touch()
    with pytest.raises(ValueError, match="cannot be written"):
        save_learned(path.parent / name, new_learner(), SETTINGS)
