"""YAML 1.1 has numbers in base 8 and base 60, which nobody means."""

import pytest

from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.scenarios import Car, read_scenario


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "mine.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "mine.yaml"

    return save


def test_a_leading_zero_changes_no_number_of_a_scenario(saved):
    text = "duration: 060\nlead_speed: 012\ncars: [{gap: 0_100, offset: -010, speed: 09}]"
    scenario = read_scenario(saved(text))
    assert (scenario.duration, scenario.lead_speed) == (60, 12)
    assert scenario.cars == (Car(100, -10, 9),)


@pytest.mark.parametrize(("time", "seconds"), [("1:30", 90), ("01:30", 90), ("1:00:02.5", 3602.5)])
def test_only_a_time_may_have_minutes(saved, time, seconds):
    assert read_scenario(saved(f"duration: {time}\nlead_speed: 5")).duration == seconds
    with pytest.raises(ValueError, match=f"goal: expected a number, got '{time}'"):
        read_scenario(saved(f"duration: 9\nlead_speed: 5\ngoal: {time}"))


def test_a_parameter_is_octal_as_in_ros_and_says_so(saved):
    values = "{horizon: 012, state_weights: [1, 010], input_weight: 07, seed: '012'}"
    controller, simulator, remarks = load_configuration(saved(f"/**:\n  ros__parameters: {values}"))
    assert (controller.horizon, controller.state_weights, simulator.seed) == (10, (1, 8), 12)
    assert len(remarks) == 2
    assert "horizon: ROS reads 012 as the octal number 10" in remarks[0]
    assert "state_weights: ROS reads 010" in remarks[1]
