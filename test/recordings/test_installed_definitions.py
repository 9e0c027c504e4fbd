"""Bags that hold a stack's lists, but no definitions."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from recorded_runs import OWN, odometry_fields, real_types
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rigid_tube_mpc.nodes.adapters import INPUTS
from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.recordings.definitions import decoder_for
from rigid_tube_mpc.simulation.configuration import load_configuration

TRACKS = "radar_msgs/msg/RadarTracks"
# Only what the adapter reads, spread over two workspaces, with a part in a folder of its own.
FILES = {
    "near/share/radar_msgs/msg/RadarTracks.msg": "std_msgs/Header header\nRadarTrack[] tracks",
    "near/share/radar_msgs/parts/RadarTrack.msg": """# One track, in m and m/s ± noise
        uint8 CAR = 1
        unique_identifier_msgs/UUID uuid
        geometry_msgs/Point position  # its centre
        geometry_msgs/Vector3 velocity
        box_msgs/Size size""",
    "far/share/box_msgs/msg/Size.msg": "float32 x\nfloat32 y 1.8",
}
SETTINGS = load_configuration("radar").controller


@pytest.fixture(autouse=True)
def _workspaces_and_a_bag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}/none:{tmp_path}/near::{tmp_path}/far")
    store = get_typestore(Stores.EMPTY)
    store.register(real_types().fielddefs)
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True)
        Path(name).write_text(text, "utf-8")
        store.register(get_types_from_msg(text, f"{Path(name).parts[2]}/msg/{Path(name).stem}"))
    with Writer(Path("whole"), version=8) as writer:
        record_a_lead_that_slows(writer, store)
    Path("bare.db3").write_bytes(Path("whole/whole.db3").read_bytes())
    with closing(sqlite3.connect("bare.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")


def record_a_lead_that_slows(writer, store):
    def make(name, *values, **fields):
        return store.types[name.replace("/", "/msg/")](*values, **fields)

    kinds = {
        "/odom": "nav_msgs/msg/Odometry",
        "/radar/tracks": TRACKS,
        "/acceleration_command": OWN + "AccelerationCommand",
    }
    topics = [writer.add_connection(*topic, typestore=store) for topic in kinds.items()]
    for step in range(20):
        t, stamp = step / 10, (10 + step) * 10**8
        track = make(
            "radar_msgs/RadarTrack",
            make("unique_identifier_msgs/UUID", np.ones(16, np.uint8)),
            make("geometry_msgs/Point", 37 - t**2 / 2, 0.0, 0.0),
            make("geometry_msgs/Vector3", -t, 0.0, 0.0),
            make("box_msgs/Size", 4.0, 1.8),
        )
        time = make("builtin_interfaces/Time", *divmod(stamp, 10**9))
        header = make("std_msgs/Header", time, "map")
        command = {"acceleration": 0.0, "status": 1}
        contents = odometry_fields(20 * t, 20.0), {"tracks": [track]}, command
        for topic, fields in zip(topics, contents, strict=True):
            message = store.types[topic.msgtype](header=header, **fields)
            writer.write(topic, stamp, store.serialize_cdr(message, topic.msgtype))


def samples_in(bag):
    return read_samples(bag, SETTINGS, {}, None).rows


def test_the_installed_definitions_give_what_the_bags_own_give():
    np.testing.assert_array_equal(samples_in("bare.db3"), samples_in("whole"))
    np.testing.assert_allclose(samples_in("bare.db3")[-10:, 0], -1, atol=0.01)


def test_the_first_workspace_wins_and_the_bags_own_definition_wins_over_all():
    Path("far/share/radar_msgs").mkdir()
    Path("far/share/radar_msgs/RadarTracks.msg").write_text("bool other")
    expected = samples_in("bare.db3")
    Path(next(iter(FILES))).write_text("bool other")
    np.testing.assert_array_equal(samples_in("whole"), expected)


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        (0, None, f"no definition of {TRACKS}, and none is installed.* has radar_msgs"),
        (2, None, "no definition of box_msgs/msg/Size, and none is installed.* has box_msgs"),
        (2, "float64[9] x", "does not fit the installed one, .*RadarTracks.msg"),
        (2, "", "does not fit the installed one"),
        (2, "<html>", "Size.msg, which cannot be read"),
    ],
)
def test_a_missing_or_unfit_definition_is_named_and_the_bag_is_not_blamed(file, text, words):
    path = Path(list(FILES)[file])
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(ValueError, match=rf"^bare\.db3: .*{words}") as refusal:
        samples_in("bare.db3")
    assert "cut short" not in str(refusal.value)


@pytest.mark.parametrize(
    "source", ["radar_tracks", "autoware_predicted", "autoware_tracked", "derived_objects"]
)
def test_a_stacks_own_package_decodes_what_ros_encodes(source, monkeypatch):
    monkeypatch.undo()
    type_name = INPUTS["lead", source].type_name
    package, _, name = type_name.split("/")
    messages = pytest.importorskip(f"{package}.msg", reason=f"{package} is not installed")
    from rclpy.serialization import serialize_message

    sent, field = getattr(messages, name)(), "tracks" if source == "radar_tracks" else "objects"
    item = getattr(messages, "Object" if name == "ObjectArray" else name.removesuffix("s"))
    setattr(sent, field, [item(), item()])
    if name == "ObjectArray":  # left empty, rclpy adds spare bytes, which rosbags refuses
        for one in sent.objects:
            one.shape.dimensions = [4.0, 1.8, 1.5]
    sent.header.frame_id = "map"
    decoded = decoder_for(type_name, "")(serialize_message(sent))
    assert (decoded.header.frame_id, len(getattr(decoded, field))) == ("map", 2)
