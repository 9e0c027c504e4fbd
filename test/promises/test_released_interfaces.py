"""Programs written against release 0.1.0 keep working. Add to released.json; never change it."""

import argparse
import functools
import importlib
import json
import re
from pathlib import Path

import pytest
from interfaces import arguments_of, definition_of, described

from rigid_tube_mpc.following import ControllerSettings
from rigid_tube_mpc.simulation.settings import SimulatorSettings

ROOT = Path(__file__).resolve().parents[2]
RELEASED = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))


def takes_every_call(now, released):
    """Whether old arguments keep their names, places and defaults, and new ones are optional."""

    def is_kept(old, new):
        new = new.lstrip("*") if old.startswith("*") else new
        return old.lstrip("*") in (new, new.partition("=")[0])

    placed = [old for old in released if not old.startswith(("*", "..."))]
    rest = now[len(placed) :]
    return (
        len(now) >= len(placed)
        and all(map(is_kept, placed, now))
        and all(any(is_kept(old, new) for new in rest) for old in released[len(placed) :])
        and all("=" in new or new.startswith("...") or new in released for new in rest)
    )


@pytest.mark.parametrize(
    ("function", "is_kept"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a=0, b=1, d=0, c=2, *, e=0, **more: 0, True),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, x=2: 0, False),
        (lambda a, d=0, b=1, *, c=2: 0, False),
        (lambda a, b=5, *, c=2: 0, False),
        (lambda a, b, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
        (lambda a: 0, False),
    ],
)
def test_only_optional_arguments_may_be_added(function, is_kept):
    assert takes_every_call(arguments_of(function), ["a", "b=1", "*c=2"]) == is_kept


@pytest.mark.parametrize(("path", "released"), RELEASED["names"].items(), ids=RELEASED["names"])
def test_a_name_keeps_its_path_and_its_arguments(path, released):
    module, _, name = path.partition(":")
    now = described(functools.reduce(getattr, name.split("."), importlib.import_module(module)))
    if isinstance(released, list):
        assert takes_every_call(now, released), f"was {released}, is {now}"
    else:
        assert now == released


@pytest.mark.parametrize("name", RELEASED["messages"])
def test_a_message_keeps_exactly_its_fields(name):
    """One more field changes the type's hash, and so cuts off every program that was built."""
    now, released = definition_of((ROOT / name).read_text("utf-8")), RELEASED["messages"][name]
    assert now["fields"] == released["fields"]
    assert set(now["constants"]) >= set(released["constants"])
    assert name in (ROOT / "CMakeLists.txt").read_text("utf-8")


@pytest.mark.parametrize("command", RELEASED["options"])
def test_a_command_keeps_its_options(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"rigid_tube_mpc.cli.{command}").add_arguments(parser)
    assert set(parser._option_string_actions) >= set(RELEASED["options"][command])


@pytest.mark.parametrize("kind", [ControllerSettings, SimulatorSettings])
def test_parameters_keep_their_names_and_types(kind):
    now = {name: type(value.default).__name__ for name, value in kind.parameters().items()}
    assert now.items() >= RELEASED["parameters"][kind.__name__].items()


def test_the_launch_file_keeps_its_arguments():
    text = (ROOT / "launch" / "car_following.launch.py").read_text("utf-8")
    assert set(re.findall(r'^    "(\w+)": \(', text, re.M)) >= set(RELEASED["launch_arguments"])
