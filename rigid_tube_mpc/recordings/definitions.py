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
    for name, fields in FIELDS.items():
        text = "\n".join(["std_msgs/Header header", *fields.split("; ")])
        store.register(get_types_from_msg(text, f"rigid_tube_mpc/msg/{name}"))
    return store
