"""The definitions with which a bag's messages are decoded, and ours are written."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from ..adapters.cdr import CODES, TEXT, Layout, Series, list_reader
from ..files.text import read_text
from ..following import Status
from ..following.explanation import SOURCES, Reason

# For bags that hold no definitions. A wheel has no msg/ folder, so a test keeps these equal to it.
FIELDS = {
    "VehicleState": "uint32 id; float64 position; float64 velocity; float64 acceleration; "
    "bool absent",
    "LeadRange": "uint32 id; float64 range; float64 range_rate; bool absent",
    "AccelerationCommand": "float64 acceleration; uint8 status",
    "AppliedCommand": "float64 acceleration; bool engaged",
    "ObjectList": "bool relative; Object[] objects",
    "Plan": "float64[] x; float64[] y; float64[] speed",
    "Explanation": "uint8 source; string rule; uint64 object_id; float64 gap; float64 speed; "
    + "".join(f"float64 limit_{source}; " for source in SOURCES)
    + "uint8 change_reason; uint64 change_id; builtin_interfaces/Time change_stamp",
}
_CONSTANTS = {
    "AccelerationCommand": {status.name: status.value for status in Status},
    "Explanation": {source.upper(): number for number, source in enumerate(SOURCES, 1)}
    | {reason.name: reason.value for reason in Reason},
}
PARTS = {
    "Object": "uint32 id; float64 x; float64 y; float64 velocity_x; float64 velocity_y; "
    "float64 heading; float64 length; float64 width",
}


def decoder_for(type_name: str, definition: str) -> Callable[[bytes], Any]:
    """Return what decodes a topic: by the bag's own definition, or ours, or an installed one."""
    if definition:
        store = _store_of(get_types_from_msg(definition, type_name))
    elif type_name in known_types().fielddefs:
        store = known_types()
    else:
        return _installed_decoder(type_name)
    return lambda data: store.deserialize_cdr(data, type_name)


def list_reader_for(
    type_name: str, definition: str, names: Collection[str]
) -> Callable[[bytes], Any]:
    """Return what decodes only some fields of a long list, as the node does."""
    types = get_types_from_msg(definition, type_name)

    def layout(kind: Any, detail: Any) -> Layout:
        if kind == Nodetype.BASE:
            return CODES[detail[0]]
        if kind == Nodetype.NAME:
            return {name: layout(*field) for name, field in types[detail][1]}
        return Series(layout(*detail[0]), detail[1] if kind == Nodetype.ARRAY else None)

    whole = decoder_for(type_name, definition)
    return list_reader(type_name, layout(Nodetype.NAME, type_name), names, whole)


def blank(type_name: str) -> Any:
    """Return a message of one of the `known_types`, with zeros and empty sequences."""

    def value(kind: Any, detail: Any) -> Any:
        if kind == Nodetype.BASE:
            return "" if CODES[detail[0]] == TEXT else 0
        if kind == Nodetype.NAME:
            return blank(detail)
        (item_kind, item), _ = detail
        return np.empty(0, CODES[item[0]]) if item_kind == Nodetype.BASE else []

    store = known_types()
    return store.types[type_name](*(value(*field) for _, field in store.fielddefs[type_name][1]))


@functools.cache
def known_types() -> Any:
    """Return a `rosbags` type store with the standard messages and the controller's own."""
    store = get_typestore(Stores.ROS2_JAZZY)
    stamped = {name: f"std_msgs/Header header; {fields}" for name, fields in FIELDS.items()}
    for name, fields in (PARTS | stamped).items():
        constants = (f"uint8 {key}={value}\n" for key, value in _CONSTANTS.get(name, {}).items())
        text = "".join(constants) + fields.replace("; ", "\n")
        store.register(get_types_from_msg(text, f"rigid_tube_mpc/msg/{name}"))
    return store


def _store_of(types: dict[str, Any]) -> Any:
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def _installed_decoder(type_name: str) -> Callable[[bytes], Any]:
    types: dict[str, Any] = {}
    missing = [type_name]
    while missing:
        if (name := missing.pop()) not in types:
            types[name] = known_types().fielddefs.get(name) or _installed_type(name)
            missing += _types_within(types[name])
    store = _store_of(types)

    def decode(data: bytes) -> Any:
        try:
            return store.deserialize_cdr(data, type_name)
        except Exception:  # wrong lengths fail in many ways, even for want of memory
            raise ValueError(
                f"has no definition of {type_name}, and a message does not fit the installed one, "
                f"{_installed_file(type_name)}. Source the version that it was recorded with"
            ) from None

    return decode


def _installed_type(type_name: str) -> Any:
    file = _installed_file(type_name)
    try:
        return get_types_from_msg(read_text(file), type_name)[type_name]
    except TypesysError:
        raise ValueError(f"needs {file}, which cannot be read as a message definition") from None


def _installed_file(type_name: str) -> Path:
    package, *_, name = type_name.split("/")
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        # A package may keep its messages in folders of any name.
        if files := sorted(Path(prefix, "share", package).rglob(f"{name}.msg")):
            return files[0]
    raise ValueError(
        f"has no definition of {type_name}, and none is installed. "
        f"Source a workspace that has {package}, so that it is on AMENT_PREFIX_PATH"
    )


def _types_within(definition: Any) -> Iterator[str]:
    _, fields = definition
    for _, (kind, detail) in fields:
        if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            kind, detail = detail[0]
        if kind == Nodetype.NAME:
            yield detail
