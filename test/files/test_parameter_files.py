import pytest

from rigid_tube_mpc.simulation.configuration import load_configuration


def section(*lines, node="tube_controller"):
    return f"{node}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "car.yaml").write_bytes(text.encode(encoding))
        return load_configuration(tmp_path / "car.yaml")

    return load


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("period: 1", 1.0),
        ("horizon: 12.0", 12),
        ("tube_accuracy: 1e-5", 1e-5),
        ("state_weights: [1, 0.5]", (1.0, 0.5)),
        ("state_weights: [2, 1e-2]", (2.0, 0.01)),
        ("state_weights: !!python/tuple [2, 0.5]", (2.0, 0.5)),
        ("learning: False", False),
    ],
)
def test_values_get_the_declared_type(load, line, expected):
    value = getattr(load(section(line)).controller, line.split(":")[0])
    assert repr(value) == repr(expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_windows_are_read(load, encoding):
    text = section("horizon: 11  # für m/s²").replace("\n", "\r\n")
    assert load(text, encoding).controller.horizon == 11


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (section("state_weights: []"), "state_weights: expected 2 numbers"),
        (section("state_weights: [1, a]"), "state_weights: expected a list of numbers"),
        (section("period: 0,5"), "period: expected a number, got '0,5'"),
        (section("period: -1"), "period: expected 0.01 to 2 s"),
        (section("period: .nan"), "period: expected a number"),
        (section("period:"), "period: expected a number"),
        (section("horizon: true"), "horizon: expected an integer"),
        (section("horizen: 8"), "horizen: .*nearest name is 'horizon'"),
        (section("Horizon: 8"), "Horizon: .*nearest name is 'horizon'"),
        (section("time_gap: 1.0"), "time_gap: applies only with model: time_gap"),
        (section("horizon: 8", node="tube_controler"), "got none.*/tube_controler is IGNORED"),
        (section("rate: 8", node="lidar"), "expected parameters for tube_controller"),
        (section("horizon: 8").replace("ros__", "ros_"), "two underscores"),
        (section("horizon: 8").replace("    ", "\t"), "line 3: not valid YAML.*not tabs"),
        (section("period: 1") + section("period: 2", node="vehicle_simulator"), "both nodes"),
        (section("horizon: {value: 8}"), "horizon: expected an integer"),
        ("horizon: 8", "under a node's name"),
        (section("frame_id:"), "frame_id: expected text"),
        ("- horizon", "under a node's name"),
        ("", "expected parameters for tube_controller"),
    ],
)
def test_faults_are_refused_by_file_and_name(load, text, message):
    with pytest.raises(ValueError, match=f"car.yaml.*{message}"):
        load(text)


def test_other_nodes_parameters_are_only_reported(load):
    text = section("horizon: 9", "use_sim_time: true", "qos_overrides: {a: {depth: 1}}", node="/**")
    configuration = load(text + "    wheel_radius: 0.3\n    horizons: 2\n    timeout: {dns: 5}\n")
    assert (configuration.controller.horizon, configuration.controller.timeout) == (9, 0.5)
    remarked = {remark.split(": ")[1] for remark in configuration.remarks}
    assert remarked == {"wheel_radius", "horizons", "timeout.dns"}


def test_a_name_that_is_given_twice_is_reported(load):
    configuration = load(section("horizon: 8", "period: 1") + section("horizon: 9", "period: 1.0"))
    assert configuration.controller.horizon == 9
    (remark,) = configuration.remarks
    assert "horizon is given twice" in remark


def test_aliases_merges_and_hard_spaces_are_read_though_ros_refuses_them(load):
    text = "lidar: {ros__parameters: &common {horizon: 5, period: &one 1}}\n"
    text += section("horizon:\u00a09", "<<: *common", "timeout: *one", "frame_id: a\u00a0b")
    controller, _, remarks = load(text.replace("    ", "\u00a0" * 4))
    assert (controller.horizon, controller.period, controller.timeout) == (9, 1, 1)
    assert (controller.frame_id, remarks) == ("a\u00a0b", [])


@pytest.mark.parametrize(
    "text",
    [
        section("horizon: 9", node="/car/tube_controller"),
        section("horizon: 9", node="/**/tube_controller"),
        section("horizon: 9", node="/*/tube_controller"),
        section("horizon: 9", node="/car/*"),
        "car:\n  tube_controller:\n    ros__parameters:\n      horizon: 9\n",
        section("horizon: 5", node="/**") + section("horizon: 9"),
        section("horizon: 9", node="/car/**") + section("period: 1", node="/car/a/tube_controller"),
        section("horizon: 9", node="/car/tube_controller") + section("horizon: 5", node="/bus/**"),
    ],
)
def test_the_node_is_found_in_any_namespace(load, text):
    assert load(text).controller.horizon == 9


def test_two_cars_are_not_blended(load):
    first = section("horizon: 9", node="/a/tube_controller")
    with pytest.raises(ValueError, match="namespaces /a and /b"):
        load(first + section("period: 1", node="/b/tube_controller"))


def test_shipped_configurations_are_found_by_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "road").mkdir()  # such as a folder of results
    assert load_configuration("road").controller.model == "time_gap"
    assert load_configuration("car_following.yaml").controller.model == "constant_gap"
    with pytest.raises(ValueError, match=r"raod: no such file.*road"):
        load_configuration("raod")
