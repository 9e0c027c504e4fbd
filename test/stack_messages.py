"""Each stack's messages without its packages: only the fields that we read or write."""

import cmath
import functools
import math

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

HEADER, TIME = "std_msgs/Header header", "builtin_interfaces/Time stamp"
AUTOWARE_OBJECT = (
    "unique_identifier_msgs/UUID object_id; Label[] classification; {} kinematics; Shape shape"
)
KINEMATICS = (
    "geometry_msgs/PoseWithCovariance {0}pose_with_covariance; "
    "geometry_msgs/TwistWithCovariance {0}twist_with_covariance"
)
DEFINITIONS = {
    "autoware_perception_msgs": {
        "Label": "uint8 label; float32 probability",
        "Shape": "uint8 type; geometry_msgs/Polygon footprint; geometry_msgs/Vector3 dimensions",
        "Predicted": KINEMATICS.format("initial_") + "; geometry_msgs/Pose[] unread",
        "Tracked": KINEMATICS.format(""),
        "PredictedObject": AUTOWARE_OBJECT.format("Predicted"),
        "TrackedObject": AUTOWARE_OBJECT.format("Tracked"),
        "PredictedObjects": f"{HEADER}; PredictedObject[] objects",
        "TrackedObjects": f"{HEADER}; TrackedObject[] objects",
    },
    "autoware_control_msgs": {
        "Lateral": f"{TIME}; float32 steering_tire_angle; float32 steering_tire_rotation_rate; "
        "bool is_defined_steering_tire_rotation_rate",
        "Longitudinal": f"{TIME}; float32 velocity; float32 acceleration; "
        "bool is_defined_acceleration",
        "Control": f"{TIME}; Lateral lateral; Longitudinal longitudinal",
    },
    "autoware_planning_msgs": {
        "TrajectoryPoint": "builtin_interfaces/Duration time; geometry_msgs/Pose pose; "
        "float32 longitudinal_velocity_mps; float32[5] unread",
        "Trajectory": f"{HEADER}; TrajectoryPoint[] points",
    },
    "autoware_vehicle_msgs": {
        "ControlModeReport": "uint8 mode",
        "VelocityReport": f"{HEADER}; float32 longitudinal_velocity; float32 heading_rate",
    },
    "vision_msgs": {
        "Box": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
        "Detection3D": f"{HEADER}; Box bbox; string id",
        "Detection3DArray": f"{HEADER}; Detection3D[] detections",
    },
    "derived_object_msgs": {
        "Object": "uint32 id; geometry_msgs/Pose pose; geometry_msgs/Twist twist; "
        "shape_msgs/SolidPrimitive shape",
        "ObjectArray": f"{HEADER}; Object[] objects",
    },
    "radar_msgs": {
        "RadarTrack": "unique_identifier_msgs/UUID uuid; geometry_msgs/Point position; "
        "geometry_msgs/Vector3 velocity; geometry_msgs/Vector3 size",
        "RadarTracks": f"{HEADER}; RadarTrack[] tracks",
    },
    "ackermann_msgs": {
        "AckermannDrive": "float32 steering_angle; float32 steering_angle_velocity; "
        "float32 speed; float32 acceleration",
        "AckermannDriveStamped": f"{HEADER}; AckermannDrive drive",
    },
    "rigid_tube_mpc": {"AccelerationCommand": f"{HEADER}; float64 acceleration; uint8 status"},
}


@functools.cache
def types():
    store = get_typestore(Stores.ROS2_JAZZY)
    for package, kinds in DEFINITIONS.items():
        for name, text in kinds.items():
            store.register(get_types_from_msg(text.replace("; ", "\n"), f"{package}/msg/{name}"))
    return store


def make(name, **given):
    """Return a message of the type "package/Name", with zeros for what is not `given`."""

    def zero(kind, detail):
        if kind == Nodetype.BASE:
            return "" if detail[0] == "string" else 0
        if kind == Nodetype.NAME:
            return make(detail)
        (item_kind, item), length = detail
        return np.zeros(length * (kind == Nodetype.ARRAY), item[0]) if item_kind == 1 else []

    name = name if "/msg/" in name else name.replace("/", "/msg/")
    fields = types().fielddefs[name][1]
    return types().types[name](*(given[k] if k in given else zero(*kind) for k, kind in fields))


def stamped(name, now, **given):
    message = make(name, **given)
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(now, 10**9)
    message.header.frame_id = "map"
    return message


def put(vector, value):
    vector.x, vector.y = value.real, value.imag


def put_pose(pose, centre, heading):
    put(pose.position, centre)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)


def odometry(now, centre, heading, speed, yaw_rate=0.0):
    message = stamped("nav_msgs/Odometry", now)
    put_pose(message.pose.pose, centre, heading)
    message.twist.twist.linear.x, message.twist.twist.angular.z = speed, yaw_rate
    return message


def autoware(ground, now, kind="Predicted", prefix="initial_"):
    found = []
    for car in ground.cars():
        one = make(f"autoware_perception_msgs/{kind}Object")
        one.object_id.uuid[:] = car.id
        one.classification = [make("autoware_perception_msgs/Label", label=1, probability=1.0)]
        pose, twist = (
            getattr(one.kinematics, f"{prefix}{part}_with_covariance") for part in ("pose", "twist")
        )
        put_pose(pose.pose, car.centre, car.heading)
        put(twist.twist.linear, car.velocity * cmath.exp(-1j * car.heading))
        put(one.shape.dimensions, complex(ground.course.length, ground.course.width))
        found.append(one)
    return stamped(f"autoware_perception_msgs/{kind}Objects", now, objects=found)


def trajectory(points, now):
    found = []
    for place, speed in points:
        found.append(
            make("autoware_planning_msgs/TrajectoryPoint", longitudinal_velocity_mps=speed)
        )
        put(found[-1].pose.position, place)
    return stamped("autoware_planning_msgs/Trajectory", now, points=found)


def path(places, now):
    poses = [make("geometry_msgs/PoseStamped") for _ in places]
    for one, place in zip(poses, places, strict=True):
        put(one.pose.position, place)
    return stamped("nav_msgs/Path", now, poses=poses)


def serialised(message, little_endian=True):
    return bytes(types().serialize_cdr(message, message.__msgtype__, little_endian=little_endian))


def carla(ground, now):
    found = []
    for car in ground.cars():
        one = make("derived_object_msgs/Object", id=car.id)
        put_pose(one.pose, car.centre, car.heading)
        put(one.twist.linear, car.velocity)
        one.shape.type = 1
        one.shape.dimensions = np.array([ground.course.length, ground.course.width, 1.5])
        found.append(one)
    return stamped("derived_object_msgs/ObjectArray", now, objects=found)


def f1tenth(ground, now):
    (car,) = ground.cars()
    axle = car.centre - 0.16 * cmath.exp(1j * car.heading)
    return odometry(now, axle, car.heading, abs(car.velocity))


def radar(ground, now):
    tracks, to_ego = [], cmath.exp(-1j * ground.heading)
    for car in ground.cars():
        place, track = (car.centre - ground.axle) * to_ego, make("radar_msgs/RadarTrack")
        track.uuid.uuid[:] = car.id
        put(track.position, place - ground.course.front)
        put(track.velocity, car.velocity * to_ego - ground.speed - 1j * ground.yaw_rate * place)
        put(track.size, complex(ground.course.length, ground.course.width))
        tracks += [track] * (place.real > ground.course.front)
    return stamped("radar_msgs/RadarTracks", now, tracks=tracks)
