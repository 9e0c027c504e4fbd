"""The structs of the runtime's header as ctypes, read from its text so that they cannot differ."""

from __future__ import annotations

import ctypes
import math
import re
from typing import Any

from .source import NAME

_SCALARS = {
    "double": ctypes.c_double,
    "float": ctypes.c_float,
    "int32_t": ctypes.c_int32,
    "uint32_t": ctypes.c_uint32,
}


def structs_of(header: str) -> dict[str, Any]:
    """Return the types of a rendered `header`, by their names without the prefix."""
    code = re.sub(rf"(?s)/\*.*?\*/|{NAME}_", "", header)
    sizes = dict(re.findall(r"#define (\w+) +(\d+)", code))
    types: dict[str, Any] = dict(_SCALARS)
    types["real"] = types[re.findall(r"typedef (\w+) real;", code)[0]]
    for body, name in re.findall(r"(?s)typedef struct \{(.*?)\} (\w+);", code):
        fields = []
        for kind, field, shape in re.findall(r"(\w+) (\w+)(.*);", body):
            field_type = types[kind]
            for length in reversed(re.findall(r"\[(.*?)\]", shape)):
                field_type *= math.prod(int(sizes.get(term, term)) for term in length.split(" * "))
            fields.append((field, field_type))
        types[name] = type(name, (ctypes.Structure,), {"_fields_": fields})
    return types


def filled(kind: Any, value: Any) -> Any:
    """Return a struct or an array of the type `kind`, from dictionaries and sequences."""
    if issubclass(kind, ctypes.Structure):
        return kind(*(filled(field[1], value[field[0]]) for field in kind._fields_))
    if issubclass(kind, ctypes.Array):
        return kind(*(filled(kind._type_, item) for item in value))
    return value
