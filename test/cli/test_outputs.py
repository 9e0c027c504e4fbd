"""No command writes over what it reads, and each checks its outputs before it works."""

import os
import signal
import sys
from pathlib import Path

import pytest

from rigid_tube_mpc.cli import demo, design, learn, reproduce, simulate
from rigid_tube_mpc.cli.main import main
from rigid_tube_mpc.files.learned_file import save_learned
from rigid_tube_mpc.files.writing import write_atomically
from rigid_tube_mpc.following import ControllerSettings, Follower

CONFIG = "/**: {ros__parameters: {lead: lead.csv, learned_set_file: set.json, load_on_start: true}}"


def linked(make):
    return lambda name: make(Path("link.png"), name) or "link.png"


SPELLINGS = {
    "same": lambda name: name,
    "absolute": lambda name: str(Path(name).absolute()),
    "home": lambda name: f"~/{name}",
    "parent": lambda name: f"../{Path.cwd().name}/{name}",
    "absent folder": lambda name: f"absent/../{name}",
    "link": linked(Path.symlink_to),
    "hard link": linked(Path.hardlink_to),
    "linked folder": lambda name: Path("here").symlink_to(".") or f"here/{name}",
}


@pytest.fixture(autouse=True)
def _inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("c.yaml").write_text(CONFIG)
    Path("lead.csv").write_text("time (s),speed (m/s)\n0,10\n1,10\n")
    Path("w.csv").write_text("w1,w2\n0,0\n0,0\n")
    save_learned("set.json", Follower(ControllerSettings()).mpc.learner, ControllerSettings())


@pytest.fixture
def refusal(capsys, monkeypatch):
    """Run a command that must stop before its work, and leave every file as it was."""
    work = (simulate, "World"), (learn, "read_samples"), (design, "analyse"), (reproduce, "Study")
    for module, name in (*work, (demo, "World")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("the work began"))

    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    def refusal(command, *words):
        before = files()
        monkeypatch.setattr(sys, "argv", ["demo", *words])
        assert (demo.main() if command == "demo" else main([command, *words])) == 2
        assert files() == before
        (message,) = capsys.readouterr().err.splitlines()
        return message

    return refusal


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize(
    ("command", "inputs"),
    [
        ("simulate --csv", "c.yaml lead.csv set.json"),
        ("simulate --plot", "c.yaml lead.csv set.json"),
        ("simulate --lead ~/w.csv --csv", "w.csv"),
        ("design --plot", "c.yaml lead.csv set.json"),
        ("learn w.csv -o", "c.yaml lead.csv w.csv"),
    ],
)
def test_no_spelling_of_an_input_is_an_output(refusal, spell, command, inputs):
    for name in inputs.split():
        assert "is the input" in refusal(*command.split(), spell(name), "--config", "~/c.yaml")
        for link in ("link.png", "here"):
            Path(link).unlink(missing_ok=True)


def test_a_shipped_file_is_an_input_too(refusal):
    Path("out").symlink_to(demo.shipped_folder() / "scenarios" / "cut_in.yaml")
    assert "is the input" in refusal("simulate", "--lead", "cut_in", "--csv", "out")


@pytest.mark.parametrize("name", ["a.db3", "a.db3-wal", "metadata.yaml"])
def test_every_file_of_a_bag_is_an_input(refusal, name):
    Path("bag").mkdir()
    for empty in ("a.db3", "a.db3-wal"):
        Path("bag", empty).touch()
    assert "is the input" in refusal("learn", "bag", "-o", f"bag/{name}")


@pytest.mark.parametrize("name", ["demo.csv", "demo.png"])
def test_the_demo_keeps_its_lead(refusal, name):
    os.link("lead.csv", name)
    assert "is the input" in refusal("demo", "--config", "c.yaml", "--output", "~")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("simulate --csv out.png", "out.png"),
        ("simulate --plot out.png", "out.png"),
        ("design --plot out.png", "out.png"),
        ("learn w.csv -o set.json", "set.json"),
        ("reproduce --output .", "escape.png"),
        ("demo --output .", "demo.csv"),
    ],
)
def test_a_read_only_file_is_kept(refusal, command, name):
    Path(name).touch()
    Path(name).chmod(0o444)
    assert refusal(*command.split()).endswith(f"{name}: cannot be written: it is read-only")
    with pytest.raises(ValueError, match="read-only"):
        write_atomically(name, "new")


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("simulate --csv .", "is a folder"),
        ("simulate --csv new/", "is a folder"),
        ("simulate --csv w.csv/run.csv", "Not a directory"),
        (f"simulate --csv {'x' * 300}", "too long"),
        ("simulate --csv locked/new/run.csv", "locked is read-only"),
        ("simulate --csv run.csv --plot run.docx", ".png, .pdf or .svg"),
        ("simulate --csv run.png --plot ./run.png", "is also the output"),
        ("design --plot tube", ".png, .pdf or .svg"),
    ],
)
def test_a_bad_output_is_refused_before_the_run(refusal, command, words):
    Path("locked").mkdir(0o555)
    assert words in refusal(*command.split())


def test_an_earlier_output_and_a_device_may_be_written():
    for name in ("~/new/run.csv", "new/run.csv", "x" * 250, os.devnull):
        assert main(["simulate", "--config", "c.yaml", "--csv", name]) == 0
    assert len(Path("new/run.csv").read_text().splitlines()) == 4


def test_a_demo_that_fails_keeps_the_earlier_record_and_does_not_report_it(monkeypatch):
    assert main(["simulate", "--csv", "demo.csv"]) == 0
    earlier = Path("demo.csv").read_bytes()
    monkeypatch.setattr(demo, "_commands", lambda *_: [["false"]])
    monkeypatch.setattr(sys, "argv", ["demo", "--output", "."])
    handler = signal.getsignal(signal.SIGTERM)
    assert demo.main() == 1
    signal.signal(signal.SIGTERM, handler)
    assert Path("demo.csv").read_bytes() == earlier


def test_a_long_run_shows_its_progress(capsys, monkeypatch):
    monkeypatch.setattr(simulate, "_LONG_RUN_STEPS", 50)
    assert main(["simulate", "--steps", "49"]) == 0
    assert capsys.readouterr().err == ""
    assert main(["simulate", "--steps", "50"]) == 0
    assert "50/50" in capsys.readouterr().err
