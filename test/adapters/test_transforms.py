"""The transform buffer, against SciPy's rotations and 4x4 matrices, and under bad input."""

import contextlib
import math
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from rigid_tube_mpc.adapters.transforms import from_tf
from rigid_tube_mpc.following import ControllerSettings
from rigid_tube_mpc.following.inputs import transforms
from rigid_tube_mpc.following.inputs.transforms import (
    Link,
    MissingTransformError,
    Transform,
    TransformBuffer,
)

MS, SECOND = 10**6, 10**9
NOW = 1_700_000_000 * SECOND
TIMEOUT = 0.2


def random_forest(rng):
    """Return shuffled static and moving links. The samples span the 4 s about NOW, or less."""
    static, moving = [], []
    for child in range(1, rng.integers(3, 13)):
        if child > 1 and rng.random() < 0.08:
            continue  # the root of another tree
        parent, is_static = rng.integers(max(child - 3, 0), child), rng.random() < 0.4
        first, last = NOW - rng.integers(SECOND, 2 * SECOND), NOW + rng.integers(SECOND, 2 * SECOND)
        stamps = [first, last, *rng.integers(first, last, rng.integers(6))]
        # From any rotation at all to nearly none, with either sign of the quaternion.
        base, spread = rng.normal(size=4), rng.choice([10, 0.1, 1e-4, 1e-8, 0])
        for stamp in [0] if is_static else stamps:
            rotation = (base + spread * rng.normal(size=4)) * rng.choice([-1, 1])
            rotation = tuple((rotation / np.linalg.norm(rotation)).tolist())
            transform = Transform(tuple(rng.uniform(-10, 10, 3).tolist()), rotation)
            one = Link(f"frame{parent}", f"frame{child}", int(stamp), transform)
            (static if is_static else moving).append(one)
    moving += moving[::5]
    return static, [moving[index] for index in rng.permutation(len(moving))]


def random_questions(rng, static, moving, count):
    """Yield a target, a source and a stamp, which is now and then that of a sample."""
    frames = sorted({frame for one in static + moving for frame in one[:2]})
    for _ in range(count):
        stamp = NOW + int(rng.integers(-1500 * MS, 1500 * MS))
        if moving and rng.random() < 0.2:
            stamp = moving[rng.integers(len(moving))].stamp
        yield *rng.choice(frames, 2).tolist(), stamp


def matrix_of(translation, rotation):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(rotation).as_matrix(), translation
    return matrix


def expected_matrix(links, target, source, stamp):
    """Go through the root, with no thought of a common ancestor. None if there is no answer."""

    def from_root(frame):
        samples = {one.stamp: one for one in links if one.child == frame}
        if not samples:
            return frame, np.eye(4), set()
        ordered = [samples[key] for key in sorted(samples)]
        translation, rotation = ordered[0].transform
        stale = set()
        if len(ordered) > 1:
            times = [(one.stamp - stamp) / SECOND for one in ordered]
            held = min(max(0, times[0]), times[-1])
            stale = {frame} if abs(held) > TIMEOUT else set()
            places, turns = zip(*(one.transform for one in ordered), strict=True)
            translation = [np.interp(held, times, axis) for axis in np.transpose(places)]
            rotation = Slerp(times, Rotation.from_quat(turns))(held).as_quat()
        root, above, more = from_root(ordered[0].parent)
        return root, above @ matrix_of(translation, rotation), stale | more

    (root, to_target, stale), (other, to_source, more) = from_root(target), from_root(source)
    return None if root != other or stale ^ more else np.linalg.solve(to_target, to_source)


def link(parent, child, stamp=NOW, x=0.0, rotation=(0, 0, 0, 1)):
    return Link(parent, child, stamp, Transform((x, 0, 0), rotation))


def x_of(buffer, target="odom", source="base", stamp=NOW):
    return buffer.lookup(target, source, stamp).translation[0]


@pytest.fixture
def buffer():
    """odom -> base, which moves and is at 1 m, and base -> laser, static at 0.25 m."""
    made = TransformBuffer(TIMEOUT)
    assert not made.add([link("base", "laser", 0, 0.25)], NOW, is_static=True)
    assert not made.add([link("odom", "base", x=1)], NOW)
    return made


def test_random_trees_and_times_agree_with_matrices():
    rng, answered, refused = np.random.default_rng(1), 0, 0
    for _ in range(25):
        static, moving = random_forest(rng)
        buffer = TransformBuffer(TIMEOUT)
        assert not buffer.add(static, NOW, is_static=True) + buffer.add(moving, NOW)
        for question in random_questions(rng, static, moving, 10):
            expected = expected_matrix(static + moving, *question)
            if expected is None:
                refused += 1
                with pytest.raises(
                    MissingTransformError, match=f"{question[1]}' to '{question[0]}"
                ):
                    buffer.lookup(*question)
                continue
            answered += 1
            found, point = buffer.lookup(*question), rng.normal(size=3)
            assert matrix_of(*found) == pytest.approx(expected, abs=1e-9)
            assert found.rotate(point) == pytest.approx(expected[:3, :3] @ point)
            assert found.apply(point) == pytest.approx((expected @ [*point, 1])[:3])
    assert answered > 150
    assert refused > 10


def test_a_message_is_converted_without_its_slashes_unless_it_is_too_long():
    stamp = SimpleNamespace(sec=3, nanosec=4)
    one = SimpleNamespace(
        header=SimpleNamespace(frame_id="/odom", stamp=stamp),
        child_frame_id="/base",
        transform=SimpleNamespace(
            translation=SimpleNamespace(x=1, y=2, z=3), rotation=SimpleNamespace(x=4, y=5, z=6, w=7)
        ),
    )
    settings = ControllerSettings()
    expected = Link("odom", "base", 3 * SECOND + 4, Transform((1, 2, 3), (4, 5, 6, 7)))
    assert from_tf(SimpleNamespace(transforms=[one]), settings) == [expected]
    with pytest.raises(ValueError, match="1025 transforms, and the most is 1024"):
        from_tf(SimpleNamespace(transforms=[one] * 1025), settings)


@pytest.mark.parametrize(
    ("target", "stamp", "cause"),
    [
        ("earth", NOW, "'earth' is unknown"),
        ("dock", NOW, "under 'odom' and 'map', are not connected"),
        ("map", NOW, "under 'odom' and 'map', are not connected"),
        ("odom", NOW + 201 * MS, "'odom' -> 'base' is stale: its newest sample is 0.201 s older"),
        ("odom", NOW - SECOND, "'odom' -> 'base' is stale: its oldest sample is 1.000 s newer"),
    ],
)
def test_a_missing_transform_names_both_frames_and_the_cause(buffer, target, stamp, cause):
    buffer.add([link("map", "dock")], NOW)
    with pytest.raises(MissingTransformError, match=f"from 'laser' to '{target}': .*{cause}"):
        buffer.lookup(target, "laser", stamp)


def test_a_frame_is_itself_even_if_unknown(buffer):
    assert buffer.lookup("earth", "earth", NOW) == Transform()


@pytest.mark.parametrize("is_static", [False, True])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (link("odom", "base", x=math.nan), "translation (nan, 0, 0)"),
        (link("odom", "base", x=-math.inf), "translation (-inf, 0, 0)"),
        (link("odom", "base", x=1e300), "translation (1e+300, 0, 0)"),
        (link("odom", "base", rotation=(0, 0, 0, 0)), "not a unit quaternion"),
        (link("odom", "base", rotation=(0, 0, math.nan, 1)), "not a unit quaternion"),
        (link("odom", "base", rotation=(0, 1e300, 0, 1)), "not a unit quaternion"),
        (link("odom", "base", rotation=(0, 0, 0, 1.2)), "not a unit quaternion"),
        (link("", "base"), "no name"),
        (link("odom", ""), "no name"),
        (link("odom", "x" * 100_000), "longer than 256"),
        (link("odom", "odom"), "its own parent"),
        (link("base", "odom"), "closes a loop"),
        (link("laser", "odom"), "closes a loop"),
        (link("map", "base"), "already has the parent 'odom'"),
        (link("odom", "laser"), "already has the parent 'base'"),
    ],
)
def test_a_bad_link_is_refused_and_spoils_nothing(buffer, bad, cause, is_static):
    (sentence,) = buffer.add([bad, link("laser", "lens", x=2)], NOW, is_static)
    assert f"'{bad.parent}' -> '{bad.child[:50]}" in sentence
    assert cause in sentence
    assert len(sentence) < 300
    assert x_of(buffer, "odom", "lens") == 3.25


def test_a_repeat_replaces_and_a_nearly_unit_quaternion_is_normalised(buffer):
    assert not buffer.add([link("odom", "base", x=2, rotation=(0, 0, 0.95, 0))], NOW)
    assert not buffer.add([link("base", "laser", x=0.5)], NOW, is_static=True)
    assert buffer.lookup("odom", "laser", NOW) == Transform((1.5, 0, 0), (0, 0, 1, 0))


def test_a_child_stays_on_its_first_topic_until_it_falls_silent(buffer):
    assert "comes as a static" in buffer.add([link("base", "laser", x=9)], NOW)[0]
    assert "comes as a moving" in buffer.add([link("odom", "base", x=9)], NOW, is_static=True)[0]
    assert not buffer.add([link("odom", "base", x=5)], NOW + SECOND, is_static=True)
    assert buffer.add([link("base", "laser", x=9)], NOW + SECOND)
    assert x_of(buffer, "odom", "laser", NOW + 60 * SECOND) == 5.25


@pytest.mark.parametrize("frames", [("map", "base"), ("base", "odom")])
def test_a_silent_link_gives_way_to_a_new_parent_or_to_its_reverse(buffer, frames):
    # Stamped ahead, as by a localiser, and so not silent until that time has passed.
    buffer.add([link("odom", "base", NOW + SECOND)], NOW)
    assert buffer.add([link(*frames, NOW + 1200 * MS, 7)], NOW + 1200 * MS)
    assert not buffer.add([link(*frames, NOW + 1201 * MS, 7)], NOW + 1201 * MS)
    assert x_of(buffer, *frames, NOW + 1100 * MS) == 7


def test_a_stamp_far_ahead_neither_evicts_nor_hides_staleness(buffer):
    assert "60.0 s ahead" in buffer.add([link("odom", "base", NOW + 60 * SECOND)], NOW)[0]
    assert "out of range" in buffer.add([link("odom", "base", -(2**70))], NOW)[0]
    early = TransformBuffer(TIMEOUT)
    assert not early.add([link("odom", "base", 2 * NOW)], 0)
    assert not early.add([link("odom", "base", x=1)], NOW)
    for one in buffer, early:
        assert x_of(one) == 1
        with pytest.raises(MissingTransformError, match="stale"):
            x_of(one, stamp=NOW + SECOND)


@pytest.mark.parametrize("forget", [TransformBuffer.clear, lambda one: one.add([], NOW - SECOND)])
def test_clearing_or_a_looped_bag_leaves_only_the_static_links(buffer, forget):
    buffer.add([], NOW - 1000)  # a clock's jitter
    assert x_of(buffer) == 1
    forget(buffer)
    assert x_of(buffer, "base", "laser") == 0.25
    with pytest.raises(MissingTransformError, match="'odom' is unknown"):
        x_of(buffer)


def test_a_kilohertz_keeps_four_seconds_beside_500_frames(buffer):
    limbs = [link(f"joint{max(k - 5, 0)}", f"joint{k}", x=1) for k in range(1, 501)]
    assert not buffer.add(limbs, NOW)
    assert x_of(buffer, "joint0", "joint500") == 100
    assert "more than 100 frames deep" in buffer.add([link("joint500", "tip")], NOW)[0]
    for k in range(transforms.MAX_LINK_SAMPLES + 1):
        buffer.add([link("odom", "base", NOW + k * MS, k)], NOW + k * MS)
    assert x_of(buffer, stamp=NOW + (k - 4000) * MS + MS // 2) == k - 3999.5
    with pytest.raises(MissingTransformError, match="stale"):
        x_of(buffer)


def test_one_call_takes_and_says_only_so_much(buffer):
    endless = iter(lambda: link("odom", "base"), None)
    assert "beyond the 1024 of one message" in buffer.add(endless, NOW)[0]
    assert len(buffer.add([link("odom", "odom")] * 100, NOW)) == transforms.MAX_REFUSALS


@pytest.fixture
def small_limits(monkeypatch):
    """Tracing memory is slow, so the floods are of a smaller buffer."""
    limits = {"MAX_LINKS": 32, "MAX_IN_USE": 8, "MAX_SAMPLES": 400, "MAX_LINK_SAMPLES": 200}
    for name, value in limits.items():
        monkeypatch.setattr(transforms, name, value)


def junk(batch, count=40):
    return [link(f"parent{batch}_{k}", f"child{batch}_{k}") for k in range(count)]


def ask_in_vain(buffer, target, source):
    with contextlib.suppress(MissingTransformError):
        buffer.lookup(target, source, NOW)


FLOODS = {
    "frames": lambda buffer, n: buffer.add(junk(n), NOW),
    "static frames": lambda buffer, n: buffer.add(junk(n), NOW, is_static=True),
    "samples": lambda buffer, n: buffer.add(
        [link("map", f"child{k % 20}", NOW + 40 * n + k) for k in range(40)], NOW
    ),
    "refusals": lambda buffer, n: buffer.add(
        [link(f"{n:9999}", "a"), link(f"{n:99}", "base"), link("a", f"{n:99}", x=math.nan)], NOW
    ),
    "lookups": lambda buffer, n: ask_in_vain(buffer, f"{n:9999}", f"{n:250}"),
}


@pytest.mark.usefixtures("small_limits")
@pytest.mark.parametrize("kind", FLOODS)
def test_a_flood_costs_bounded_memory_and_leaves_the_frames_in_use(buffer, kind):
    tracemalloc.start()
    try:
        for n in range(60):
            assert x_of(buffer, "odom", "laser") == 1.25
            FLOODS[kind](buffer, n)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100_000


@pytest.mark.usefixtures("small_limits")
def test_a_link_in_use_keeps_its_past_in_a_flood_of_samples(buffer):
    for n in range(100):
        assert x_of(buffer) == 1
        buffer.add([link("odom", "base", NOW + (n + 1) * MS, 2)], NOW)
        FLOODS["samples"](buffer, n)


@pytest.mark.usefixtures("small_limits")
def test_frames_that_are_asked_for_get_in_during_a_flood(buffer):
    for n in range(3):
        buffer.add([link("odom", "base", x=1), link("map", "odom", x=2)], NOW)
        buffer.add(junk(n), NOW)
        buffer.add(junk(n + 10), NOW, is_static=True)
        ask_in_vain(buffer, "map", "laser")
    assert not buffer.add([link("laser", "mount"), link("mount", "lens", x=4)], NOW, is_static=True)
    assert x_of(buffer, "map", "lens") == 7.25
