"""What a lidar costs the node, over DDS and on wall time.

Run it with `scripts/run python benchmarks/node/scans.py`.
"""

from __future__ import annotations

import argparse
import math
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from node_driver import CONTROLLER, running, start_ros
from sensor_msgs.msg import LaserScan
from sensor_rates import processor_seconds

from rigid_tube_mpc.following import Body, Pose, Reading, Status
from rigid_tube_mpc.msg import AccelerationCommand
from rigid_tube_mpc.nodes.messages import odometry_message, scan_message
from rigid_tube_mpc.simulation.configuration import load_configuration
from rigid_tube_mpc.simulation.lidar import Lidar
from rigid_tube_mpc.simulation.road import Road
from rigid_tube_mpc.simulation.scenarios import Bend

CONFIG, SPEED, RADIUS = "f1tenth_lidar", 2.5, 12.0
TICK_NS, EGO_TICKS, SCAN_TICKS = 5_000_000, 4, 5
WARM_UP = 5.0  # s


def main() -> None:
    """Go round a circle between walls, at the desired gap behind an opponent."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30.0)
    seconds, (ours, simulator, _) = parser.parse_args().seconds, load_configuration(CONFIG)
    road = Road([Bend(-100.0, RADIUS)], 0.0)
    lidar = Lidar(simulator, road, np.random.default_rng(0))
    centre, along, _ = road.at(ours.ego_front_offset + ours.desired_gap(SPEED) + 0.29)
    opponent = Body(centre.real, centre.imag, 0.0, 0.0, along, 0.58, 0.31)
    scans = [lidar.ranges(0.0, *road.at(0.0)[:2], [opponent]) for _ in range(200)]

    start_ros()
    node, statuses = rclpy.create_node("driver", namespace="scans"), Counter[str]()
    odometry = node.create_publisher(Odometry, "odom", 10)
    scanner = node.create_publisher(LaserScan, "scan", 10)
    node.create_subscription(
        AccelerationCommand,
        "acceleration_command",
        lambda command: statuses.update([Status(command.status).label]),
        10,
    )
    with tempfile.TemporaryDirectory() as folder:
        points = np.array([road.at(s).point for s in np.arange(0, math.tau * RADIUS, 0.2)])
        np.savetxt(file := Path(folder, "line.csv"), points[:, None].view(float), delimiter=",")
        values = "ego_topic:=odom", "lead_topic:=scan", "drive_output:=none", "plan_input:=file"
        with running(CONTROLLER, "scans", *values, f"plan_file:={file}", config=CONFIG) as process:
            while not scanner.get_subscription_count():
                time.sleep(0.1)
            start, before = time.time_ns(), 0.0
            for tick in range(round((WARM_UP + seconds) * 1e9 / TICK_NS)):
                stamp = start + tick * TICK_NS
                time.sleep(max(stamp - time.time_ns(), 0) / 1e9)
                if tick * TICK_NS == WARM_UP * 1e9:
                    before = processor_seconds(process.pid)
                    statuses.clear()
                if tick % EGO_TICKS == 0:
                    place, heading, _ = road.at(SPEED * tick * TICK_NS / 1e9)
                    pose = Pose(place.real, place.imag, heading, "map")
                    ego = Reading(stamp, velocity=SPEED, pose=pose, yaw_rate=SPEED / RADIUS)
                    odometry.publish(odometry_message(ego))
                if tick % SCAN_TICKS == 0:
                    ranges = scans[tick // SCAN_TICKS % len(scans)]
                    scanner.publish(scan_message(stamp, ranges, lidar))
                rclpy.spin_once(node, timeout_sec=0)
            share = (processor_seconds(process.pid) - before) / seconds
    print(f"{simulator.lidar_beams} beams at 40 Hz, odometry at 50 Hz: {share:.1%} of a core")
    print(f"Steps: {dict(statuses)}")


if __name__ == "__main__":
    main()
