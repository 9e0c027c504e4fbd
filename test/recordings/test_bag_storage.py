"""Bags as recorders leave them: killed, split, compressed, and with topics of every kind."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import zstandard
from mcap.reader import make_reader
from mcap.writer import Writer
from recorded_runs import run_of, write_bag
from rosbags.rosbag2 import CompressionMode, StoragePlugin

from rigid_tube_mpc.recordings import read_samples
from rigid_tube_mpc.simulation.configuration import load_configuration

STEPS = 20


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def messages():
    return run_of("car_following").messages()[: 3 * STEPS]


def assert_is_whole(path):
    def files():
        return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}

    run, before = run_of("car_following"), files()
    samples = read_samples(str(path), run.settings, {}, None)
    np.testing.assert_allclose(samples.rows, run.samples()[: STEPS - 1], atol=1e-9)
    assert files() == before


@pytest.mark.parametrize("name", ["killed", "killed/bag.db3"])
def test_what_is_still_in_the_journal_is_read(messages, name):
    write_bag(Path("bag"), messages, StoragePlugin.SQLITE3)
    with closing(sqlite3.connect("bag/bag.db3", isolation_level=None)) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 30").fetchall()
        database.execute("DELETE FROM messages WHERE id > 30")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        shutil.copytree("bag", "killed", ignore=shutil.ignore_patterns("*.yaml"))
    assert Path("killed/bag.db3-wal").stat().st_size
    assert_is_whole(name)


def test_the_shared_killed_recording_is_read(shared_data):
    shutil.copytree(shared_data / "awkward" / "wal_bag", "bag")
    assert len(read_samples("bag", load_configuration("road").controller, {}, None).rows) == 39
    assert sorted(file.name for file in Path("bag").iterdir()) == ["b.db3", "b.db3-wal"]


def test_a_split_recording_without_metadata_is_read_in_order(messages):
    Path("killed").mkdir()
    for number, start in ((9, 0), (10, 30)):
        write_bag(Path(f"part{number}"), messages[start : start + 30])
        Path(f"part{number}/part{number}.mcap").rename(f"killed/drive_{number}.mcap")
    assert_is_whole("killed")


def test_an_unknown_definition_in_a_database_does_no_harm(messages):
    other = ("/camera", "std_msgs/msg/Header", 1, {})
    Path("a #1?").mkdir()
    write_bag(Path("bag"), [other, *messages], StoragePlugin.SQLITE3)
    with closing(sqlite3.connect("bag/bag.db3")) as database, database:
        database.execute(
            "UPDATE message_definitions SET encoding = 'unknown', encoded_message_definition = '' "
            "WHERE topic_type NOT LIKE '%VehicleState'"
        )
    assert_is_whole("bag")
    assert_is_whole(Path("bag/bag.db3").rename("a #1?/bag.db3"))


@pytest.mark.parametrize("is_indexed", [True, False])
def test_an_unknown_definition_in_an_mcap_file_does_no_harm(messages, is_indexed):
    write_bag(Path("bag"), messages)
    with Path("bag/bag.mcap").open("rb") as source, Path("mixed.mcap").open("wb") as target:
        writer, channels = Writer(target, use_chunking=is_indexed, use_statistics=is_indexed), {}
        writer.start()
        other = writer.register_channel("/x", "json", writer.register_schema("x", "unknown", b""))
        writer.add_message(other, 0, b"{}", 0)
        for schema, channel, message in make_reader(source).iter_messages():
            if channel.topic not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.topic] = writer.register_channel(channel.topic, "cdr", kind)
            writer.add_message(channels[channel.topic], message.log_time, message.data, 0)
        writer.finish()
    assert_is_whole("mixed.mcap")


@pytest.mark.parametrize("storage", StoragePlugin)
@pytest.mark.parametrize("mode", [CompressionMode.FILE, CompressionMode.MESSAGE])
def test_a_compressed_bag_and_its_one_file_are_read(messages, storage, mode):
    bag = write_bag(Path("bag"), messages, storage, mode)
    assert_is_whole(bag)
    assert_is_whole(next(bag.glob("bag.*")))


def test_a_damaged_bag_gets_the_advice_that_fits(messages):
    settings = run_of("car_following").settings
    whole = (write_bag(Path("bag"), messages) / "bag.mcap").read_bytes()
    Path("cut.mcap.zstd").write_bytes(zstandard.compress(whole)[:500])
    Path("cut.mcap").write_bytes(whole[:500])
    Path("bag/bag.mcap").unlink()
    advice = {"cut.mcap.zstd": "zstd -d", "cut.mcap": "mcap recover", "bag": "bag.mcap: no such"}
    for name, words in advice.items():
        with pytest.raises(ValueError, match=words):
            read_samples(name, settings, {}, None)
