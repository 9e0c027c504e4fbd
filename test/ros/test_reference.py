"""docs/reference.md against what the running nodes really offer."""

import re
from pathlib import Path

import ros_bench  # noqa: F401  (skips this file where there is no ROS)

REFERENCE = (Path(__file__).resolve().parents[2] / "docs" / "reference.md").read_text("utf-8")
ROS_OWN = ("rcl_interfaces/", "lifecycle_msgs/", "type_description_interfaces/")
OPTIONAL = "ackermann_msgs/", "autoware_", "tf2_msgs/"  # other tests have these
QUERIES = {
    "subscribes": "get_subscriber_names_and_types_by_node",
    "publishes": "get_publisher_names_and_types_by_node",
    "serves": "get_service_names_and_types_by_node",
    "calls": "get_client_names_and_types_by_node",
}


def documented(node):
    section = REFERENCE.split(f"## Node `{node}`")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\S+)` \| (\w+) \| `(\S+)`", section, re.M)
    return {row for row in rows if not row[2].startswith(OPTIONAL)}


def offered(bench, node, namespaces):
    found = set()
    for namespace in (bench.namespace + inside for inside in namespaces):
        if (node, namespace) not in bench.node.get_node_names_and_namespaces():
            continue
        for role, query in QUERIES.items():
            for name, (kind,) in getattr(bench.node, query)(node, namespace):
                short = name.replace(f"{namespace}/{node}", "~").removeprefix(f"{namespace}/")
                if not kind.startswith(ROS_OWN) and (short, role) != ("/clock", "subscribes"):
                    found.add((short, role, kind))
    return found


def test_the_reference_lists_exactly_the_topics_and_services(bench):
    bench.start("controller", inside="/a", publish_accel=True, publish_twist=True)
    bench.start("controller", inside="/b", config="town", lead_input="odometry", plan_input="path")
    bench.start("controller", inside="/c", lead_input="range")
    bench.start("simulator", inside="/d", use_sim_time=True)
    bench.start("controller", inside="/e", config="town")
    bench.start("simulator", inside="/f", config="town")
    lidar = {"publish_objects": False, "publish_scan": True}
    bench.start("simulator", inside="/g", config="town", publish_plan="path", **lidar)
    bench.start("controller", inside="/i", ego_input="twist", lead_input="sonar")
    bench.start("controller", inside="/j", ego_input="twist_covariance", lead_input="scan")
    (bench.folder / "driver.yaml").write_text(
        "duration: 600\nlead_speed: 15\ntakeovers: [{at: 0, duration: 5, speed: 8}]\n"
    )
    bench.start("simulator", inside="/h", config="road", lead="driver.yaml")
    for node, namespaces in {
        "tube_controller": ["/a", "/b", "/c", "/e", "/i", "/j"],
        "vehicle_simulator": ["/d", "/f", "/g", "/h"],
    }.items():
        bench.happens(
            lambda n=node, where=namespaces: offered(bench, n, where) >= documented(n), 60
        )
        assert offered(bench, node, namespaces) == documented(node)
