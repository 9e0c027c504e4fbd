"""Which sections of a parameter file reach a node. This needs no ROS."""

import pytest
import yaml

from rigid_tube_mpc.nodes.arguments import normalised


def horizon_from(folder, sections, remaps):
    text = "".join(
        f"{name}:\n  ros__parameters:\n    horizon: {n}\n" for name, n in sections.items()
    )
    (folder / "given.yaml").write_text(text)
    arguments = ["controller", "--ros-args", "--params-file", str(folder / "given.yaml")]
    for rule in remaps:
        arguments += ["-r", rule]
    normalised(arguments, "tube_controller", folder)
    return yaml.safe_load((folder / "3.yaml").read_text())["/**"]["ros__parameters"]["horizon"]


@pytest.mark.parametrize(
    ("sections", "remaps"),
    [
        ({"/**": 12, "/**/tube_controller": 11}, ["__ns:=/a/b"]),
        ({"tube_controller": 11}, ["__ns:=/car"]),
        ({"/**/tube_controller": 11}, ["__node:=acc"]),
        ({"tube_controller_1": 11, "tube_controller_2": 12}, ["__node:=tube_controller_1"]),
        ({"/car/tube_controller": 11, "/tube_controller": 12}, ["__ns:=/car"]),
        ({"rear": 11, "tube_controller": 12}, ["__node:=rear"]),
        ({"/car/tube_controller": 11, "/x/tube_controller": 12}, ["other:__ns:=/x", "__ns:=/car"]),
    ],
)
def test_the_node_gets_its_own_section(tmp_path, sections, remaps):
    assert horizon_from(tmp_path, sections, remaps) == 11


def test_a_misspelt_node_name_is_refused(tmp_path):
    with pytest.raises(ValueError, match="nearest name is 'tube_controller'"):
        horizon_from(tmp_path, {"tube_controler": 11}, [])
