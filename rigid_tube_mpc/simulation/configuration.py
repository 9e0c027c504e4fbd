"""One parameter file, as the settings of both nodes."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..files.learned_file import load_learned
from ..files.node_sections import Selection, full_names, select
from ..files.parameter_file import Section, locate, read_sections, shipped_folder
from ..files.text import user_path
from ..files.writing import Name
from ..following import ControllerSettings
from ..following.parameters import Settings, own_values
from ..following.settings import SharedSettings
from ..learning import Block
from .leads import lead_file
from .settings import SimulatorSettings

CONTROLLER_NODE, SIMULATOR_NODE = "tube_controller", "vehicle_simulator"
# Each node's own settings, and those of the other, which it may be given too.
NODE_SETTINGS: dict[str, tuple[type[Settings], type[Settings]]] = {
    CONTROLLER_NODE: (ControllerSettings, SimulatorSettings),
    SIMULATOR_NODE: (SimulatorSettings, ControllerSettings),
}


class Configuration(NamedTuple):
    """Both nodes' settings. `remarks` describe the names in the file that were ignored."""

    controller: ControllerSettings
    simulator: SimulatorSettings
    remarks: list[str]


def load_configuration(name: str | Path = "car_following") -> Configuration:
    """Read a ROS 2 parameter file, or a shipped configuration such as "road"."""
    path = locate(name, shipped_folder())
    sections = read_sections(path)
    try:
        ours, world = (_only_selection(sections, node) for node in NODE_SETTINGS)
        alarms = ours.alarms + world.alarms
        if not ours.values and not world.values:
            expected = f"expected parameters for {CONTROLLER_NODE} or /**, got none"
            raise ValueError(". ".join([expected, *alarms]))
        values, remarks = own_values(ours.values, *NODE_SETTINGS[CONTROLLER_NODE], ours.shared)
        controller = ControllerSettings(**values)
        values, more_remarks = own_values(
            world.values, *NODE_SETTINGS[SIMULATOR_NODE], world.shared
        )
        shared = {
            key: getattr(controller, key) for key in SharedSettings.parameters(controller.model)
        }
        simulator = SimulatorSettings(**{**shared, **values})
        for key, value in shared.items():
            if getattr(simulator, key) != value:
                raise ValueError(
                    f"{key}: expected one value for both nodes, got {value!r} "
                    f"and {getattr(simulator, key)!r}"
                )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    # Both nodes report a name in a wildcard section, each with its own nearest name.
    by_name = {remark.partition(": ")[0]: remark for remark in more_remarks + remarks}
    texts = dict.fromkeys([*alarms, *ours.remarks, *world.remarks, *by_name.values()])
    return Configuration(controller, simulator, [f"{path}: {text}" for text in texts])


def files_of(name: str | Path, configuration: Configuration) -> list[Name]:
    """Return the parameter file `name` and the files that it names to be read."""
    ours = configuration.controller
    files: list[Name] = [locate(name, shipped_folder()), ours.learned_set_file, ours.plan_file]
    with suppress(ValueError):  # a lead that is not there cannot be lost
        files.append(lead_file(configuration.simulator))
    return files


def learned_at_start(settings: ControllerSettings) -> list[Block]:
    """Return what `load_on_start` loads, if anything."""
    is_there = settings.load_on_start and user_path(settings.learned_set_file).exists()
    return load_learned(settings.learned_set_file, settings) if is_there else []


def _only_selection(sections: list[Section], node: str) -> Selection:
    """Refuse a file for several different cars: we cannot tell which one is meant."""
    (first, selection), *others = (
        (name.rpartition("/")[0] or "/", select(sections, name, node))
        for name in full_names(sections, node)
    )
    for namespace, other in others:
        if other.values != selection.values:
            raise ValueError(
                f"{node} has different values in the namespaces {first} and {namespace}. "
                "Use a file with one of them"
            )
    return selection
