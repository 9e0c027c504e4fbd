"""The definitions with which a bag's messages are decoded."""

from __future__ import annotations

import functools
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

# For bags that hold no definitions. A wheel has no msg/ folder, so a test keeps these equal to it.
FIELDS = {
    "VehicleState": "uint32 id; float64 position; float64 velocity; float64 acceleration; "
    "bool absent",
    "LeadRange": "uint32 id; float64 range; float64 range_rate; bool absent",
    "AccelerationCommand": "float64 acceleration; uint8 status",
    "AppliedCommand": "float64 acceleration; bool engaged",
    "ObjectList": "bool relative; Object[] objects",
}
PARTS = {
    "Object": "uint32 id; float64 x; float64 y; float64 velocity_x; float64 velocity_y; "
    "float64 heading; float64 length; float64 width",
}


def types_for(type_name: str, definition: str) -> Any:
    """Return a `rosbags` type store for one topic, from the bag's own definition if it has one."""
    if not definition:
        return known_types()
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, type_name))
    return store


@functools.cache
def known_types() -> Any:
    """Return a `rosbags` type store with the standard messages and the controller's own."""
    store = get_typestore(Stores.ROS2_JAZZY)
    stamped = {name: f"std_msgs/Header header; {fields}" for name, fields in FIELDS.items()}
    for name, fields in (PARTS | stamped).items():
        text = fields.replace("; ", "\n")
        store.register(get_types_from_msg(text, f"rigid_tube_mpc/msg/{name}"))
    return store
