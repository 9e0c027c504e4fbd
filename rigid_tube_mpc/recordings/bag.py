"""Disturbance samples from a ROS 2 bag, read without ROS."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import Reader

from ..following import Applied, ControllerSettings, Reading, Status
from ..nodes.adapters import ABSENCE, INPUTS, applied_from, stamp_of
from .definitions import types_for
from .replay import Recording, Samples, check_period, replay
from .timeline import Message
from .topics import Wanted, choose_topics

_METADATA = "metadata.yaml"


def is_bag(path: Path) -> bool:
    """Whether `path` is meant as a bag: a folder, its metadata, or one of its files."""
    return path.is_dir() or path.name == _METADATA or path.suffix in (".mcap", ".db3", ".bag")


def samples_in_bag(
    path: Path, settings: ControllerSettings, chosen: Mapping[str, str], namespace: str | None
) -> Samples:
    """Replay a bag. `chosen` names topics by their role, where the usual names do not do."""
    wanted = {
        "ego": Wanted(*INPUTS["ego", settings.ego_input][:2]),
        "lead": Wanted(*INPUTS["lead", settings.lead_input][:2]),
        "absent": Wanted(*ABSENCE[:2]),
        "command": Wanted("acceleration_command", "rigid_tube_mpc/msg/AccelerationCommand"),
        "applied": Wanted("applied_command", "rigid_tube_mpc/msg/AppliedCommand"),
    }
    recording = Recording([], [], [], [])
    refusals: list[str] = []
    into = dict(zip(("ego", "lead", "applied", "command"), recording, strict=True))
    into["absent"] = recording.lead
    for place, (role, message) in enumerate(_messages(path, wanted, chosen, namespace)):
        item: Reading | Applied
        try:
            item = _converted(role, message, settings)
        except AttributeError as error:
            raise ValueError(f"{path}: holds another version of the messages: {error}") from None
        except ValueError as error:
            refusals = refusals or [f"{path}: {role}: {error}"]
            # The follower refuses this too, and so learns nothing from the step.
            item = Reading(stamp_of(message.header), position=np.nan)
        into[role].append(Message(place, item))
    check_period(path, np.array([m.item.stamp / 1e9 for m in recording.commands]), settings)
    if not recording.applied:
        recording = recording._replace(applied=recording.commands)
    samples = replay(path, recording, settings)
    return Samples(samples.rows, refusals + samples.remarks)


def _converted(role: str, message: Any, settings: ControllerSettings) -> Reading | Applied:
    if role == "command":
        engaged = message.status != Status.DISENGAGED
        return Applied(stamp_of(message.header), message.acceleration, engaged)
    if role == "applied":
        return applied_from(message)
    if role == "absent":
        return ABSENCE.convert(message, settings)
    kind = settings.ego_input if role == "ego" else settings.lead_input
    return INPUTS[role, kind].convert(message, settings)


def _messages(
    path: Path, wanted: Mapping[str, Wanted], chosen: Mapping[str, str], namespace: str | None
) -> Iterator[tuple[str, Any]]:
    """Yield the messages of the wanted topics with their roles, in the order of recording."""
    path = _checked(path)
    try:
        with Reader(path) as reader:
            used = [connection for connection in reader.connections if connection.msgcount]
            types = {connection.topic: connection.msgtype for connection in used}
            topics = choose_topics(types, wanted, chosen, namespace)
            roles = {topic: role for role, topic in topics.items()}
            if len(roles) < len(topics):
                raise ValueError(f"expected a topic of its own for each input, got {topics}")
            used = [connection for connection in used if connection.topic in roles]
            stores = {connection.topic: types_for(connection) for connection in used}
            for connection, _, data in reader.messages(used):
                store = stores[connection.topic]
                yield roles[connection.topic], store.deserialize_cdr(data, connection.msgtype)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except Exception as error:  # each storage format and compression has errors of its own
        raise ValueError(
            f"{path}: cannot be read as a ROS 2 bag: {str(error).rstrip('.') or repr(error):.300}. "
            "If the recording was cut short, repair it with 'mcap recover' or 'ros2 bag reindex'"
        ) from None


def _checked(path: Path) -> Path:
    if not path.exists():
        raise ValueError(f"{path}: no such file")
    if path.suffix == ".bag" and path.is_file():
        raise ValueError(f"{path}: is a ROS 1 bag. Convert it with 'rosbags-convert'")
    if path.is_dir() and not (path / _METADATA).exists():
        files = [*path.glob("*.mcap"), *path.glob("*.db3")]
        if len(files) != 1:
            raise ValueError(
                f"{path}: expected a bag's folder, with {_METADATA} or one .mcap or .db3 file. "
                "'ros2 bag reindex' restores the metadata"
            )
        return files[0]
    return path.parent if path.name == _METADATA else path
