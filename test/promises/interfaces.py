"""Describes names and messages in the form of released.json."""

import enum
import inspect
import re


def arguments_of(function):
    """Return the arguments as a caller sees them: "a", "b=1", and "*c=2" if only by keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # built in, as an exception's constructor is
        return []
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "...*"}
    return [
        marks.get(p.kind.name, "") + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in parameters
        if p.name != "self"
    ]


def described(thing):
    """Return a function's arguments, an enumeration's value, or `None` for any other value."""
    if isinstance(thing, enum.Enum):
        return thing.value
    is_enum = isinstance(thing, enum.EnumMeta)
    return arguments_of(thing) if callable(thing) and not is_enum else None


def definition_of(text):
    """Return the fields of a .msg or .srv file in their order, and its constants."""
    lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
    lines = [re.sub(" ?= ?", "=", line) for line in lines if line]
    constants = [line for line in lines if re.match(r"\S+ \w+=", line)]
    return {"fields": [line for line in lines if line not in constants], "constants": constants}
