"""Disturbance samples from a ROS 2 bag, read without ROS."""

from __future__ import annotations

import errno
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.fields import stamp_of
from ..adapters.wiring import wires_for
from ..following import Applied, ControllerSettings, Reading, Status
from .definitions import decoder_for
from .replay import Recording, Samples, check_period, replay
from .storage import open_part, part_files, unpacked
from .timeline import Message
from .topics import Wanted, choose_topics


def samples_in_bag(
    path: Path, settings: ControllerSettings, chosen: Mapping[str, str], namespace: str | None
) -> Samples:
    """Replay a bag. `chosen` names topics by their role, where the usual names do not do."""
    if settings.applied_input != "applied_command":
        raise ValueError(
            f"{path}: a bag cannot be replayed with applied_input: {settings.applied_input}, whose "
            "messages count from their arrival. If the gate changed no command and no driver took "
            'over, set applied_input: applied_command and applied_topic: ""'
        )
    wanted = {role: Wanted(*wire.source[:2]) for role, wire in wires_for(settings).items()}
    wanted["command"] = Wanted("acceleration_command", "rigid_tube_mpc/msg/AccelerationCommand")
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
    item: Reading | Applied = wires_for(settings)[role].source.convert(message, settings)
    return item


def _messages(
    path: Path, wanted: Mapping[str, Wanted], chosen: Mapping[str, str], namespace: str | None
) -> Iterator[tuple[str, Any]]:
    """Yield the messages of the wanted topics with their roles, in the order of recording."""
    files = part_files(path)
    try:
        with ExitStack() as stack:
            parts = [open_part(file, stack) for file in files]
            types = {name: topic.type_name for part in parts for name, topic in part.topics.items()}
            topics = choose_topics(types, wanted, chosen, namespace)
            roles = {topic: role for role, topic in topics.items()}
            if len(roles) < len(topics):
                raise ValueError(f"expected a topic of its own for each input, got {topics}")
            for part in parts:
                decode = {name: decoder_for(*t) for name, t in part.topics.items() if name in roles}
                for name, data in part.messages(decode) if decode else ():
                    yield roles[name], decode[name](unpacked(data))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each storage format and compression has errors of its own
        cause = str(error).rstrip(".") or repr(error)
        raise ValueError(
            f"{path}: cannot be read as a ROS 2 bag: {cause:.300}{_advice(files, error)}"
        ) from None


def _advice(files: list[Path], error: Exception) -> str:
    if isinstance(error, OSError) and error.errno != errno.EINVAL:
        return ""
    if any(file.suffix == ".zstd" for file in files):
        return ". If it was cut short, 'zstd -d' unpacks what is left"
    tool = "mcap recover" if any(file.suffix == ".mcap" for file in files) else "sqlite3 .recover"
    return f". If the recording was cut short, repair it with '{tool}'"
