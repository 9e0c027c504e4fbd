"""Reads only some fields of a serialised message, by the layout that its own class declares.

rclpy builds every field, which for 200 objects with predicted paths takes longer than a period.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Collection
from types import SimpleNamespace
from typing import Any

from rclpy.serialization import deserialize_message

from ..following.inputs.objects import MAX_CORNERS, MAX_OBJECTS, check_count
from .messages import message_type

# From the data and a position in it, to a value and the position after it.
Read = Callable[["_Data", int], tuple[Any, int]]

_LITTLE_ENDIAN_CDR, _HEADER_SIZE = b"\x00\x01", 4
_WIDEST = 8  # bytes: a number is aligned to its own size, so layouts repeat after this many
_CODES = {
    "boolean": "?", "octet": "B", "float": "f", "double": "d",
    "int8": "b", "int16": "h", "int32": "i", "int64": "q",
    "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q",
}  # fmt: skip
_SEQUENCE, _ARRAY = re.compile(r"sequence<(.+?)(, \d+)?>"), re.compile(r"(.+)\[(\d+)\]")
# Besides its corners, an object has a few classes, sizes and predicted paths.
_MOST_PARTS = MAX_CORNERS + 20 * MAX_OBJECTS


class _Data:
    """A message's bytes. Each sequence is counted before it is read, so a refusal is quick."""

    def __init__(self, data: bytes) -> None:
        self.body, self._parts = memoryview(data)[_HEADER_SIZE:], 0

    def expect(self, parts: int) -> None:
        if not self._parts:
            check_count(parts)  # the first sequence is the list itself
        self._parts += parts
        if self._parts > _MOST_PARTS:
            raise ValueError(
                f"the objects have over {_MOST_PARTS} corners, classes and paths, "
                "which is the limit"
            )


def selective_reader(kind: Any, names: Collection[str]) -> Callable[[bytes], Any]:
    """Return a function from the bytes of a list to its fields of these `names`, at any depth."""
    read = _structure(kind, names)

    def decode(data: bytes) -> Any:
        try:
            if data[:2] != _LITTLE_ENDIAN_CDR:
                return deserialize_message(data, kind)
            message, end = read(_Data(data), 0)
            if end > len(data) - _HEADER_SIZE:
                raise struct.error
        except (struct.error, RuntimeError):
            raise ValueError(
                f"a message is not a {kind.__name__}. Do both sides have the same version of it?"
            ) from None
        return message

    return decode


def _reader(kind: str, names: Collection[str] | None) -> Read:
    """Return what reads a field of the type `kind`, or passes over it if `names` is `None`."""
    if names is None and _end(kind, 0) is not None:
        sizes = [(_end(kind, start) or 0) - start for start in range(_WIDEST)]
        return lambda data, at: (None, at + sizes[at % _WIDEST])
    if kind in _CODES:
        return _number(_CODES[kind])
    if match := _SEQUENCE.fullmatch(kind):
        return _series(match[1], names, None)
    if match := _ARRAY.fullmatch(kind):
        return _series(match[1], names, int(match[2]))
    return _text if kind.startswith("string") else _structure(_class_of(kind), names)


def _number(code: str) -> Read:
    size, unpack = struct.calcsize(code), struct.Struct(f"<{code}").unpack_from

    def read(data: _Data, at: int) -> tuple[Any, int]:
        at += -at % size
        return unpack(data.body, at)[0], at + size

    return read


_count = _number("I")


def _text(data: _Data, at: int) -> tuple[str, int]:
    length, at = _count(data, at)
    return str(data.body[at : at + length], "utf-8", "replace").rstrip("\0"), at + length


def _structure(kind: Any, names: Collection[str] | None) -> Read:
    fields = []
    for name, field in kind.get_fields_and_field_types().items():
        is_wanted = names is not None and name in names
        fields.append((name if is_wanted else "", _reader(field, names if is_wanted else None)))

    def read(data: _Data, at: int) -> tuple[Any, int]:
        values = {}
        for name, read_field in fields:
            values[name], at = read_field(data, at)
        values.pop("", None)
        return SimpleNamespace(**values), at

    return read


def _series(kind: str, names: Collection[str] | None, length: int | None) -> Read:
    read_item, code = _reader(kind, names), _CODES.get(kind)
    is_passed_over = names is None and _end(kind, 0) is not None

    def read(data: _Data, at: int) -> tuple[Any, int]:
        count, at = _count(data, at) if length is None else (length, at)
        if count > len(data.body) - at:
            raise struct.error
        if length is None and not is_passed_over:
            data.expect(count)
        if code and count and not is_passed_over:
            size = struct.calcsize(code)
            at += -at % size
            return struct.unpack_from(f"<{count}{code}", data.body, at), at + count * size
        if is_passed_over:
            return None, _past(count, read_item, data, at)
        items = []
        for _ in range(count):
            item, at = read_item(data, at)
            items.append(item)
        return items, at

    return read


def _past(count: int, pass_item: Read, data: _Data, at: int) -> int:
    """Return the end of `count` items of a fixed size. After the first, all are equally long."""
    if count == 0:
        return at
    second = pass_item(data, at)[1]
    return second + (count - 1) * (pass_item(data, second)[1] - second)


def _end(kind: str, at: int) -> int | None:
    """Return where a field that starts `at` ends, unless its size varies."""
    if kind in _CODES:
        size = struct.calcsize(_CODES[kind])
        return at + -at % size + size
    if kind.startswith(("string", "sequence")):
        return None
    if match := _ARRAY.fullmatch(kind):
        parts = [match[1]] * int(match[2])
    else:
        parts = list(_class_of(kind).get_fields_and_field_types().values())
    for part in parts:
        if (end := _end(part, at)) is None:
            return None
        at = end
    return at


def _class_of(kind: str) -> Any:
    return message_type(kind.replace("/", "/msg/"))
