"""No command writes into a bag, and a write that fails names its file and loses none."""

import contextlib
import resource
from pathlib import Path

import pytest
from recorded_runs import run_of, write_bag
from rosbags.rosbag2 import CompressionMode

from rigid_tube_mpc.cli.main import main


@pytest.fixture(autouse=True)
def _beside_a_bag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    write_bag(Path("bag"), run_of("road").messages())
    Path("link").symlink_to("bag")
    Path("link.mcap").symlink_to("bag/bag.mcap")
    Path("out.png").symlink_to("bag/out.png")


@pytest.fixture
def refusal(capsys):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    def refusal(words):
        before = files()
        assert main([*words.split(), "--config", "road"]) == 2
        assert files() == before
        (message,) = capsys.readouterr().err.splitlines()
        return message

    return refusal


@contextlib.contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("bag", ["~/link", "bag/metadata.yaml", "bag/bag.mcap", "link.mcap"])
@pytest.mark.parametrize("command", ["replay", "learn", "identify"])
def test_no_output_goes_into_a_bags_folder(refusal, command, bag):
    for output in "bag/new.mcap", "link/new.db3", "bag/new/deep", "no/../bag/new", "out.png":
        assert f"{output}: is in a bag's folder" in refusal(f"{command} {bag} -o {output}")


@pytest.mark.parametrize("option", ["--csv a", "--plot a.png", "--animate a.gif", "-o a.mcap"])
def test_a_killed_recorders_folder_is_a_bags_too(refusal, monkeypatch, option):
    monkeypatch.chdir("bag")
    Path("metadata.yaml").unlink()
    Path("bag.mcap").rename("bag_0.mcap")
    for bag in ".", "bag_0.mcap":
        assert "is in a bag's folder" in refusal(f"replay {bag} {option}")


def test_a_file_by_itself_may_have_outputs_beside_it():
    Path("bag/bag.mcap").rename("drive.mcap")
    Path("metadata.yaml").write_text("driver: me")
    assert main(["replay", "drive.mcap", "--config", "road", "-o", "bag/../replay.mcap"]) == 0
    assert Path("replay.mcap").stat().st_size


@pytest.mark.parametrize("name", ["--csv a.csv", "-o a.mcap", "--plot a.png"])
def test_a_failed_write_names_its_file_and_keeps_the_earlier_one(refusal, name):
    assert main(["replay", "bag", "--config", "road", *name.split()]) == 0
    file = Path(name.split()[1])
    size = file.stat().st_size
    file.write_text("earlier")
    for room in size // 4, size - 1:
        with room_for(room):
            assert f"{file}: cannot be written: File too large" in refusal(f"replay bag {name}")


def test_no_room_to_unpack_a_bag_is_not_blamed_on_the_bag(refusal):
    write_bag(Path("packed"), run_of("road").messages(), compression=CompressionMode.FILE)
    with room_for(10_000):
        message = refusal("replay packed")
    assert "packed.mcap.zstd cannot be copied for reading: File too large" in message
    assert "TMPDIR" in message
