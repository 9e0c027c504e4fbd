"""Build an exported controller for a Cortex-M4F, size it, and run it in QEMU."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
from recorded_cases import Run
from toolchain import C_FILES, ToolError, run_tool

from rigid_tube_mpc.arrays import Array

BOARD_FILES = C_FILES / "cortex_m4"
GCC, QEMU = "arm-none-eabi-gcc", "qemu-system-arm"
TARGET = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
FLAGS = ["-std=c99", "-ffunction-sections", "-fdata-sections", "-fstack-usage"]
EMULATOR = ["-M", "mps2-an386", "-semihosting", "-icount", "shift=0"]
NO_DEVICES = ["-display", "none", "-monitor", "none", "-serial", "none"]
PATIENCE = 300  # s


class Footprint(NamedTuple):
    """The bytes that the least firmware takes. `frames` is the stack above the controller's."""

    flash: int
    struct: int
    other_data: int
    frames: int


class Measured(NamedTuple):
    """Each step's instructions, status and input, and the bytes of stack of the deepest call."""

    instructions: Array
    statuses: np.ndarray
    inputs: Array
    stack: int


def missing_packages() -> list[str]:
    """Return the Debian packages that are needed, and not installed."""
    has_gcc = shutil.which(GCC) is not None
    # For a file that it does not find, GCC gives the bare name back.
    has_newlib = has_gcc and "/" in run_tool(GCC, *TARGET, "-print-file-name=librdimon.a")
    found = {
        "gcc-arm-none-eabi": has_gcc,
        "libnewlib-arm-none-eabi": has_newlib,
        "qemu-system-arm": shutil.which(QEMU) is not None,
    }
    return [package for package, is_found in found.items() if not is_found]


def versions() -> str:
    """Return the versions of the compiler and the emulator."""
    return "\n".join(run_tool(tool, "--version").splitlines()[0] for tool in (GCC, QEMU))


class Board:
    """Programs around one object file of the controller that was exported to `exported`."""

    def __init__(self, exported: Path, optimisation: str) -> None:
        self._exported, self._folder = exported, exported / optimisation.lstrip("-")
        self._folder.mkdir(exist_ok=True)
        self._gcc = [GCC, *TARGET, *FLAGS, optimisation, f"-I{exported}"]
        self._controller = self._compile(exported / "controller.c")

    def self_test(self) -> tuple[bool, str]:
        """Return whether the exported self-test passes as it is, and what it says."""
        program = self._link_semihosted(self._exported / "controller_self_test.c")
        try:
            return True, self._emulate(program).strip()
        except ToolError as error:
            return False, str(error)

    def footprint(self) -> Footprint:
        """Link the least firmware, with every public function, and return its sizes."""
        kept = [f"-Wl,--undefined={name}" for name in self._symbols(self._controller)]
        program = self._link(BOARD_FILES / "firmware.c", *kept)
        sizes = run_tool("arm-none-eabi-size", program).splitlines()[1]
        text, data, bss = map(int, sizes.split()[:3])
        struct = self._symbols(program)["controller"]
        usage = "".join(
            (self._folder / f"{name}.su").read_text() for name in ("startup", "firmware")
        )
        frames = sum(int(line.split("\t")[1]) for line in usage.splitlines())
        return Footprint(text + data, struct, data + bss - struct, frames)

    def measure(self, runs: list[Run]) -> Measured:
        """Replay `runs`."""
        parts = []
        for run in runs:
            parts += [[len(run.samples), len(run.steps)], run.samples.ravel()]
            for step in run.steps:
                parts += [step.x, [] if step.reference is None else step.reference.ravel()]
        np.concatenate(parts).astype("<f4").tofile(self._folder / "script")
        self._emulate(self._link_semihosted(BOARD_FILES / "measure.c"))
        results = np.fromfile(self._folder / "results", "<f4").astype(float)
        steps = results[:-1].reshape(sum(len(run.steps) for run in runs), -1)
        return Measured(steps[:, 0], steps[:, 1].astype(int), steps[:, 2:], int(results[-1]))

    def _compile(self, source: Path, *options: str) -> Path:
        built = self._folder / f"{source.stem}.o"
        run_tool(*self._gcc, *options, "-c", source, "-o", built)
        return built

    def _link(self, main: Path, *options: str) -> Path:
        program = self._folder / f"{main.stem}.elf"
        objects = self._compile(BOARD_FILES / "startup.c", *options), self._compile(main)
        layout = "-nostartfiles", "-T", BOARD_FILES / "mps2_an386.ld", "-Wl,--gc-sections"
        run_tool(*self._gcc, *layout, *options, *objects, self._controller, "-lm", "-o", program)
        return program

    def _link_semihosted(self, main: Path) -> Path:
        return self._link(main, "-DSEMIHOSTED", "--specs=rdimon.specs")

    def _emulate(self, program: Path) -> str:
        command = QEMU, *EMULATOR, *NO_DEVICES, "-kernel", program.name
        return run_tool(*command, folder=self._folder, timeout=PATIENCE)

    @staticmethod
    def _symbols(built: Path) -> dict[str, int]:
        """Return the size of each public function or variable."""
        listed = run_tool("arm-none-eabi-nm", "--extern-only", "--defined-only", "-S", built)
        lines = [line.split() for line in listed.splitlines()]
        return {words[3]: int(words[1], 16) for words in lines if len(words) == 4}
