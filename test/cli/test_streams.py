"""An output that names an open descriptor is added to, wherever the shell has pointed that."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.writing import check_outputs, write_atomically

EARLIER = "an earlier line\n"
SIMULATE = ["simulate", "--steps", "3"]


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log").write_text(EARLIER)


def linked(name, target):
    Path(name).symlink_to(target)
    return name


NAMES = {
    "dev": lambda n: f"/dev/fd/{n}",
    "self": lambda n: f"/proc/self/fd/{n}",
    "thread": lambda n: f"/proc/thread-self/fd/{n}",
    "process": lambda n: f"/proc/{os.getpid()}/fd/{n}",
    "links": lambda n: linked("second", linked("first", f"/dev/fd/{n}")),
    "linked folder": lambda n: f"{linked('open', '/dev/fd')}/{n}",
}


@pytest.mark.parametrize("mode", ["a", "r+"])
@pytest.mark.parametrize("name_of", NAMES.values(), ids=NAMES)
def test_every_name_of_a_descriptor_writes_at_its_position(name_of, mode):
    with Path("log").open(mode) as log:
        log.seek(0, os.SEEK_END)
        check_outputs([name := name_of(log.fileno())])
        write_atomically(name, "ours\n")
        log.write("a later line\n")
    assert Path("log").read_text() == f"{EARLIER}ours\na later line\n"


@pytest.mark.parametrize(
    "redirected",
    ["/dev/stdout >> log", "/dev/stdout > log", "/dev/stderr 2>> log >&2", "/proc/$$/fd/3 >> log"],
)
def test_the_record_and_the_summary_both_reach_a_log(redirected):
    assert main([*SIMULATE, "--csv", "run.csv"]) == 0
    command = f'exec 3>> log; "$@" --csv {redirected}; exit $?'
    program = [sys.executable, "-m", "rigid_tube_mpc.cli.main", *SIMULATE, "--json"]
    subprocess.run(["sh", "-c", command, "sh", *program], check=True)
    before, record, after = Path("log").read_text().partition(Path("run.csv").read_text())
    assert record
    assert before == (EARLIER if ">>" in redirected else "")
    assert json.loads(after)["steps"] == 3


@pytest.mark.parametrize(
    ("command", "content"),
    [
        ("simulate --steps 3 --plot out.svg", "<svg"),
        ("design --plot out.svg", "<svg"),
        ("learn w.csv -o out.svg", '"checksum"'),
    ],
)
def test_every_output_option_adds_to_a_log(command, content):
    Path("w.csv").write_text("w1,w2\n0,0\n0,0\n")
    with Path("log").open("a") as log:
        linked("out.svg", f"/dev/fd/{log.fileno()}")
        assert main(command.split()) == 0
    assert Path("log").read_text().startswith(EARLIER)
    assert content in Path("log").read_text()


def test_a_descriptor_is_refused_unless_it_is_open_for_writing_and_no_input():
    with Path("log").open() as log, pytest.raises(ValueError, match="cannot be written"):
        check_outputs([f"/dev/fd/{log.fileno()}"])
    with Path("log").open("a") as log:
        name = f"/dev/fd/{log.fileno()}"
        with pytest.raises(ValueError, match="is the input log"):
            check_outputs([name], ["log"])
        with pytest.raises(ValueError, match="is also the output"):
            check_outputs([name, "log"])
    with pytest.raises(ValueError, match="cannot be written"):
        check_outputs([name])
    assert Path("log").read_text() == EARLIER


@pytest.mark.parametrize("command", [SIMULATE, ["parameters"]], ids=["short", "long"])
def test_a_report_that_cannot_be_printed_is_one_message(command, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    program = [sys.executable, "-m", "rigid_tube_mpc.cli.main", *command]
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(program, stdout=full, stderr=subprocess.PIPE, text=True)
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2
    assert line.endswith("standard output: cannot be written: No space left on device")
