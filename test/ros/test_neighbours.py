"""The controller among other nodes: shared files, qualities of service, and what it reports."""

import re
import signal

import pytest
from ros_bench import PATIENCE, LockStep, rclpy

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus

from rigid_tube_mpc.nodes.runner import LAUNCH_PROCESS

Reliability = rclpy.qos.ReliabilityPolicy


def written(bench, text):
    (file := bench.folder / "car.yaml").write_text(text.replace("NAMESPACE", bench.namespace))
    return file


def qos_of(bench, role, topic):
    def ours():
        ends = getattr(bench.node, f"get_{role}s_info_by_topic")(f"{bench.namespace}/{topic}")
        return [end.qos_profile for end in ends if end.node_name == "tube_controller"]

    bench.until(ours)
    return ours()[0]


def test_a_file_that_is_shared_with_other_nodes_is_honoured(bench, start_controller):
    text = """
    /**:
      ros__parameters: {model: time_gap, set_speeds: [1, 2], time_gaps: many}
    /**:
      ros__parameters:
        state_weights: !!python/tuple [2.0, 1.0, 0.0]
        qos_overrides:
          NAMESPACE/ego/state: {subscription: {reliability: reliable}}
          NAMESPACE/acceleration_command: {publisher: {lifespan: 700000000}}
          ego/state: {subscription: {depth: 1}}
          /parameter_events: {publisher: {depth: 1}}
    """
    process = start_controller(written(bench, text))
    assert (bench.get("model"), bench.get("state_weights")) == ("time_gap", [2.0, 1.0, 0.0])
    assert qos_of(bench, "subscription", "ego/state").reliability == Reliability.RELIABLE
    assert qos_of(bench, "subscription", "lead/state").reliability == Reliability.BEST_EFFORT
    assert qos_of(bench, "publisher", "acceleration_command").lifespan.nanoseconds == 700_000_000
    bench.until(lambda: "]: active" in process.output)
    assert set(re.findall(r"qos_overrides\.(\S+): names no policy", process.output)) == {
        "ego/state.subscription.depth",
        "/parameter_events.publisher.depth",
    }
    refusal = bench.set(f"qos_overrides.{bench.namespace}/ego/state.subscription.depth", 3)
    assert "only at the start" in refusal.reason


@pytest.mark.parametrize("policy", ["reliability: sometimes", "depth: deep", "deadline: 0.5"])
def test_a_bad_quality_of_service_is_refused_by_name(bench, start_controller, policy):
    override = f"qos_overrides.NAMESPACE/lead/state.subscription.{policy}"
    process = start_controller(written(bench, f"/**:\n  ros__parameters:\n    {override}"))
    assert process.wait(PATIENCE) != 0
    assert f"{bench.namespace}/lead/state.subscription: cannot apply" in process.output
    assert "Traceback" not in process.output


def test_it_says_which_section_missed_it_and_that_it_awaits_the_clock(bench, start_controller):
    text = """
    /**: {ros__parameters: {model: time_gap, use_sim_time: true}}
    /bus/tube_controller: {ros__parameters: {set_speed: 10}}
    """
    process = start_controller(written(bench, text))
    status = bench.diagnosed("waiting for /clock, since use_sim_time is true")
    assert status.name == f"{bench.namespace}/tube_controller: control"
    LockStep(bench).step(3)
    status = bench.diagnosed("waiting for /clock, which has stood")
    alarm = f"/bus/tube_controller is IGNORED, because this node is {bench.namespace}/tube_"
    assert (alarm in status.message, status.level) == (True, DiagnosticStatus.WARN)
    assert [line for line in process.output.splitlines() if alarm in line and "[ERROR]" in line]


def test_an_unsupported_release_gets_one_message(bench, start_controller, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "galactic")
    process = start_controller(written(bench, "/**: {ros__parameters: {model: time_gap}}"))
    assert process.wait(PATIENCE) != 0
    assert process.output.count("needs ROS 2 Humble or later, and galactic is sourced") == 1
    assert "Traceback" not in process.output


def test_a_node_ends_with_the_launch_that_started_it(bench, monkeypatch):
    other = bench.run(["sleep", "600"])
    monkeypatch.setenv(LAUNCH_PROCESS, str(other.pid))
    process = bench.start("controller")
    bench.diagnosed("waiting")
    other.end(signal.SIGKILL)
    process.wait(PATIENCE)
    assert "the launch that started this node has gone" in process.output


def test_a_simulator_that_cannot_write_its_file_fails_at_once(bench):
    process = bench.start("simulator", csv_file=f"{written(bench, '')}/run.csv")
    assert process.wait(PATIENCE) == 2
    assert "run.csv: cannot be written" in process.output
