"""What reaches a node of its files and options, and what it warns of. This needs no ROS."""

import pytest
import yaml

from rigid_tube_mpc.nodes.arguments import named_files, normalised


@pytest.fixture
def given(tmp_path):
    """Takes files as dictionaries of sections, and options as text."""

    def given(*sources):
        arguments = ["controller", "--ros-args"]
        for index, source in enumerate(sources):
            if isinstance(source, str):
                arguments += source.split(" ", 1)
                continue
            tree = {name: {"ros__parameters": values} for name, values in source.items()}
            (tmp_path / f"{index}.yaml").write_text(yaml.safe_dump(tree, sort_keys=False))
            arguments += ["--params-file", str(tmp_path / f"{index}.yaml")]
        result = normalised(arguments, "tube_controller", tmp_path)
        merged = yaml.safe_load((tmp_path / "parameters.yaml").read_text())
        return merged.get("/**", {}).get("ros__parameters", {}), result

    return given


def horizons(sections):
    return {name: {"horizon": horizon} for name, horizon in sections.items()}


@pytest.mark.parametrize(
    ("sections", "remaps", "is_lent"),
    [
        ({"/**": 12, "/**/tube_controller": 11}, ["__ns:=/a/b"], False),
        ({"tube_controller": 11}, ["__ns:=/car"], True),
        ({"/**/tube_controller": 11}, ["__node:=acc"], True),
        ({"tube_controller_1": 11, "tube_controller_2": 12}, ["__node:=tube_controller_1"], False),
        ({"/**/tube_controller": 11, "/**/tube_controller_2": 12}, [], False),
        ({"/car/tube_controller": 11, "/tube_controller": 12}, ["__ns:=/car"], False),
        ({"rear": 11, "tube_controller": 12}, ["__node:=rear"], False),
        ({"/a/tube_controller": 11, "/x/tube_controller": 12}, ["b:__ns:=/x", "__ns:=/a"], False),
    ],
)
def test_the_node_gets_its_own_section(given, sections, remaps, is_lent):
    values, result = given(horizons(sections), *(f"-r {rule}" for rule in remaps))
    assert (values, result.alarms) == ({"horizon": 11}, [])
    assert ["ROS would not apply it" in remark for remark in result.remarks] == [True] * is_lent


@pytest.mark.parametrize("general", ["/**", "/**/tube_controller"])
@pytest.mark.parametrize("stray", ["/car/tube_controller", "/*/*/tube_controller"])
def test_a_section_for_another_namespace_raises_an_alarm(given, general, stray):
    inline = {"/ego/tube_controller": {"period": 1}}  # as launch_ros writes it
    values, result = given(horizons({general: 11, stray: 12}), inline, "-r __ns:=/ego")
    assert values["horizon"] == 11
    (alarm,) = result.alarms
    assert f"0.yaml: the section {stray} is IGNORED, because this node is /ego/tube" in alarm


def test_so_does_a_misspelt_node_name_and_an_option_for_one(given):
    values, result = given(horizons({"tube_controler": 11}), "-p tube_controler:period:=1")
    assert values == {}
    assert ["/tube_controler is IGNORED" in alarm for alarm in result.alarms] == [True, True]


def test_a_file_for_other_nodes_only_is_reported(given):
    _, result = given(horizons({"lidar": 11}))
    assert result.remarks[0].endswith("0.yaml has no section for /tube_controller")


def test_later_files_and_options_win_whatever_their_section_and_type(given):
    first = {"/**": {"period": 1}, "tube_controller": {"horizon": 5, "timeout": 1, "epsilon": 0.2}}
    values, _ = given("-p epsilon:=0.3", first, horizons({"/**": 6}), "-p timeout:=2.5")
    assert values == {"period": 1, "horizon": 6, "timeout": 2.5, "epsilon": 0.2}


def test_a_near_namesake_is_refused_only_if_it_is_addressed_to_this_node(given):
    for sources in ([{"/**": {"horizons": 3}}], ["-p horizons:=3", horizons({"/**": 6})]):
        values, result = given(*sources)
        assert "horizons" not in values
        assert result.remarks == ["horizons: no such parameter. The nearest name is 'horizon'"]
    for source in ({"/**/tube_controller": {"horizons": 3}}, "-p horizons:=3"):
        with pytest.raises(ValueError, match="nearest name is 'horizon'"):
            given({"/**": {"horizons": 3}}, source)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("-p horizon", "expected name:=value, got 'horizon'"),
        ("-p frame_id:=", "expected name:=value"),
        ("-p state_weights:=[1, 2", "state_weights, line .: not valid YAML"),
    ],
)
def test_a_malformed_option_is_named(given, option, words):
    with pytest.raises(ValueError, match=words):
        given(option)


def test_other_arguments_are_left_to_ros(tmp_path):
    words = ["-p", "mine", "--ros-args", "-p", "horizon:=5", "-r", "a:=b", "--", "-p", "mine"]
    result = normalised(["controller", *words], "tube_controller", tmp_path)
    assert result.arguments[5:] == words[:3] + words[5:]


def test_the_files_that_any_node_is_given_are_found(tmp_path):
    (tmp_path / "a.yaml").write_text("other: {ros__parameters: {lead: one.csv}}")
    words = ["--ros-args", "--params-file", str(tmp_path / "a.yaml"), "-p", "x:lead:='two.csv'"]
    assert named_files(words, "lead") == [str(tmp_path / "a.yaml"), "one.csv", "two.csv"]
