"""One parameter file, as the settings of both nodes."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..files.parameter_file import locate, read_sections, shipped_folder, values_by_namespace
from ..files.writing import Name
from ..following import ControllerSettings
from ..following.parameters import own_values
from ..following.settings import SharedSettings
from .leads import lead_file
from .settings import SimulatorSettings

CONTROLLER_NODE, SIMULATOR_NODE = "tube_controller", "vehicle_simulator"


class Configuration(NamedTuple):
    """Both nodes' settings. `remarks` describe the names in the file that were ignored."""

    controller: ControllerSettings
    simulator: SimulatorSettings
    remarks: list[str]


def load_configuration(name: str | Path = "car_following") -> Configuration:
    """Read a ROS 2 parameter file, or the shipped configuration "car_following" or "road"."""
    path = locate(name, shipped_folder())
    sections = read_sections(path)
    try:
        for_controller = _only_values(sections, CONTROLLER_NODE)
        for_simulator = _only_values(sections, SIMULATOR_NODE)
        if not for_controller and not for_simulator:
            raise ValueError(f"expected parameters for {CONTROLLER_NODE} or /**, got none")
        values, remarks = own_values(for_controller, ControllerSettings, SimulatorSettings)
        controller = ControllerSettings(**values)
        values, more_remarks = own_values(for_simulator, SimulatorSettings, ControllerSettings)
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
    return Configuration(controller, simulator, [f"{path}: {text}" for text in by_name.values()])


def files_of(name: str | Path, configuration: Configuration) -> list[Name]:
    """Return the parameter file `name` and the files that it names to be read."""
    files: list[Name] = [locate(name, shipped_folder()), configuration.controller.learned_set_file]
    with suppress(ValueError):  # a lead that is not there cannot be lost
        files.append(lead_file(configuration.simulator))
    return files


def _only_values(sections: list[tuple[str, dict[str, Any]]], node: str) -> dict[str, Any]:
    """Refuse a file for several different cars: we cannot tell which one is meant."""
    (first, values), *others = values_by_namespace(sections, node).items()
    for namespace, other in others:
        if other != values:
            raise ValueError(
                f"{node} has different values in the namespaces {first} and {namespace}. "
                "Use a file with one of them"
            )
    return values
