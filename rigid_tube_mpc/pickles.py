"""The form in which the library's objects are pickled.

A pickle names this module's `blank` and `made`, so those never move. Beyond that it holds the
names of classes and of their fields, but no module, no attribute and nothing of NumPy's.
"""

from __future__ import annotations

import importlib
from typing import Any, ClassVar, TypeVar

import numpy as np

# Raise this when a field is added, goes or changes its meaning.
FORMAT = 2

Fields = dict[str, Any]
Self = TypeVar("Self", bound="Stored")
Class = TypeVar("Class", bound=type)

# Importing these, as far as needed, defines every class that a pickle can name.
_PACKAGES = "sets", "learning", "mpc", "following"
_CLASSES: dict[str, type] = {}


class Stored:
    """A class that lists its attributes: those that are `kept`, and those that are `rebuilt`.

    A kept one is stored without its underscore. To rename it, list it as `stored_name=_new_name`.
    An attribute in neither list is a user's, and is pickled as it is.
    """

    _kept: ClassVar[dict[str, str]] = {}
    _listed: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls, kept: str = "", rebuilt: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        entries = (entry.rpartition("=") for entry in kept.split())
        cls._kept = cls._kept | {name or own.lstrip("_"): own for name, _, own in entries}
        cls._listed = cls._listed | {*cls._kept.values(), *rebuilt.split()}
        if cls.__module__.startswith(f"{__package__}."):
            named(cls)

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, (FORMAT, _name(type(self))), self.__getstate__()

    def __getstate__(self) -> tuple[int, Fields, Fields]:
        fields = {name: _plain(value) for name, value in self._stored().items()}
        others = {name: value for name, value in vars(self).items() if name not in self._listed}
        return FORMAT, fields, others

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, tuple) and isinstance(state[0], int):
            fields, others = {name: _revived(value) for name, value in state[1].items()}, state[2]
        else:
            fields, others = self._from_attributes(state)
        for name, value in others.items():
            setattr(self, name, value)
        for name, own in self._kept.items():
            if name in fields:
                setattr(self, own, fields[name])
        self._rebuild(fields)

    def __copy__(self: Self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def _stored(self) -> Fields:
        """Return what is stored. An attribute that has its default is left out."""
        return {name: vars(self)[own] for name, own in self._kept.items() if own in vars(self)}

    def _rebuild(self, fields: Fields) -> None:
        """Set the attributes that are not kept."""

    def _from_attributes(self, state: Any) -> tuple[Fields, Fields]:
        """Return the fields and the user's attributes of a pickle from 0.3.0 or before."""
        left, fields = dict(state), {}
        for name, own in self._kept.items():
            if found := [key for key in (own, name, f"_{name}") if key in left]:
                fields[name] = left.pop(found[0])
        return fields, {name: value for name, value in left.items() if name not in self._listed}


def named(cls: Class) -> Class:
    """Let pickles refer to a class by its name alone."""
    _CLASSES[cls.__name__] = cls
    return cls


def stored_tuple(cls: Class) -> Class:
    """Let a named tuple be pickled as its name and its values."""
    cls.__reduce__ = lambda self: (  # type: ignore[method-assign, assignment, misc]
        *by_arguments(self, *self),
        getattr(self, "__dict__", None) or None,
    )
    return named(cls)


def by_arguments(thing: object, *arguments: Any) -> tuple[Any, ...]:
    """Return the `__reduce__` of a thing that its constructor makes again from `arguments`."""
    return made, (FORMAT, _name(type(thing)), _plain(arguments))


def blank(version: int, name: str | type) -> Any:
    """Return an object that awaits its state."""
    return object.__new__(_class(version, name))


def made(version: int, name: str | type, arguments: tuple[Any, ...]) -> Any:
    """Return the object that `by_arguments` describes."""
    return _class(version, name)(*_revived(arguments))


def _name(cls: type) -> str | type:
    """Return a user's subclass as it is, for `pickle` to find."""
    return cls.__name__ if _CLASSES.get(cls.__name__) is cls else cls


def _class(version: int, name: str | type) -> type:
    if version > FORMAT:
        raise ValueError(
            f"pickle: expected format {FORMAT} or older, got {version}. "
            "A newer rigid_tube_mpc wrote it, so upgrade this one"
        )
    if not isinstance(name, str):
        return name
    for package in _PACKAGES:
        importlib.import_module(f"{__package__}.{package}")
        if name in _CLASSES:
            return _CLASSES[name]
    raise ValueError(f"pickle: expected a class of this rigid_tube_mpc, got {name!r}")


def _plain(value: Any) -> Any:
    """Put dictionaries in place of NumPy's objects, some of which 1.26 cannot read from 2."""
    if isinstance(value, np.ndarray):
        order = "F" if np.isfortran(value) else "C"
        layout = {"type": value.dtype.str, "shape": value.shape, "order": order}
        return layout | {"bytes": value.tobytes("A"), "frozen": not value.flags.writeable}
    if isinstance(value, np.random.Generator):
        return {"generator": value.bit_generator.state}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def _revived(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_revived, value))
    if isinstance(value, dict) and "generator" in value:
        bits = getattr(np.random, value["generator"]["bit_generator"])()
        bits.state = value["generator"]
        return np.random.Generator(bits)
    if isinstance(value, dict) and "bytes" in value:
        flat = np.frombuffer(value["bytes"], value["type"])
        array = flat.reshape(value["shape"], order=value["order"]).copy("K")
        array.setflags(write=not value["frozen"])
        return array
    return value
