"""Which of a bag's topics are the controller's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ..adapters import roles

# The ego's comes first, as its namespace tells which of the others are this car's.
ROLES = {name: roles.ROLES[name].what for name in ("ego", "lead", *roles.ROLES)} | {
    "command": "the controller's command"
}


class Wanted(NamedTuple):
    """A topic's relative name, and its message type."""

    name: str
    type_name: str


def option_for(role: str) -> str:
    """Return the flag that names a role's topic."""
    return f"--{role.replace('_', '-')}-topic"


def choose_topics(
    types: Mapping[str, str],
    wanted: Mapping[str, Wanted],
    chosen: Mapping[str, str],
    namespace: str | None,
    needs_input: bool,
) -> dict[str, str]:
    """Return the topics by role: the ego's, the lead's, and with `needs_input` some command.

    `types` are the bag's topics with their types, and `chosen` is what the user asked for.
    """
    cars = {
        topic: topic.removesuffix(wanted["ego"].name)
        for topic in _matches(types, wanted["ego"].name, None)
    }
    found: dict[str, str] = {}
    for role in ROLES:
        if role not in wanted:
            if role in chosen:
                raise ValueError(
                    f"{option_for(role)}: this configuration does not take {ROLES[role]}"
                )
            continue
        name, type_name = wanted[role]
        if role in chosen:
            name = chosen[role]
            matches = _matches(types, name, "") or _matches(types, name, namespace)
        elif name in types and name.startswith("/"):
            matches = [name]
        else:
            matches = _matches(types, name, namespace)
            if found.get("ego") in cars:
                # Another car's commands would be learned as this one's disturbance.
                ours = cars[found["ego"]] + name.lstrip("/")
                own = [topic for topic in matches if topic == ours]
                matches = own or [t for t in matches if t.removesuffix(name) not in cars.values()]
        if len(matches) > 1:
            raise ValueError(
                f"several topics could be {ROLES[role]}: {', '.join(matches)}. "
                f"Choose with --namespace or {option_for(role)}"
            )
        if matches and types[matches[0]] != type_name:
            raise ValueError(f"{matches[0]}: expected {type_name}, got {types[matches[0]]}")
        if matches:
            found[role] = matches[0]
        elif role in chosen or role in ("ego", "lead"):
            raise _lacking(role, name, types)
    if needs_input and not found.keys() & {"command", "applied"}:
        raise _lacking("command", wanted["command"].name, types)
    if len(set(found.values())) < len(found):
        raise ValueError(f"expected a topic of its own for each input, got {found}")
    if "applied" not in found:
        found.pop("mode", None)  # it says only whether the gate is obeyed
    if types.get(wanted["clock"].name) == wanted["clock"].type_name:
        found["clock"] = wanted["clock"].name
    return found


def _matches(types: Mapping[str, str], name: str, namespace: str | None) -> list[str]:
    ending = "/" + name.strip("/")
    if namespace is None:
        return sorted(topic for topic in types if f"/{topic}".endswith(ending))
    whole = f"{namespace.strip('/')}{ending}".strip("/")
    return [topic for topic in types if topic.strip("/") == whole]


def _lacking(role: str, name: str, types: Mapping[str, str]) -> ValueError:
    hint = f", or set {role}_input in the configuration" if role in ("ego", "lead") else ""
    return ValueError(
        f"has no messages on {name}, for {ROLES[role]}. Name the topic with {option_for(role)}"
        f"{hint}. It has {', '.join(sorted(types)) or 'no messages':.600}"
    )
