"""The exported controller in single precision, on a Cortex-M4F in QEMU: flash, RAM, instructions.

It needs the Debian packages gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.
The exit status is 1 if a self-test fails, or if the case study takes more than 16 kB of flash or
8 kB of RAM when built for size. QEMU counts instructions, not cycles. No real board is tried.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import emulated_board
import numpy as np
from core_timing import print_table
from emulated_board import Board
from recorded_cases import CASES, Case, Run, record
from toolchain import ToolError, build_folder

BUDGETED, MOST_FLASH, MOST_RAM = "case-study", 16_000, 8_000  # bytes
FOR_SIZE = "-Os"
OPTIMISATIONS = FOR_SIZE, "-O2"
# As in the exported header.
OPTIMAL, NEARER, SOFTENED = range(3)
FAR_STARTS, FAR_STEPS = 40, 5
SIZES = ["Flash", "RAM", "Struct", "Other data", "Stack"]
WORK = ["Mean", "Mean with the QP", "Worst", "Worst from far starts", "Nearer, softened steps"]


def far_runs(case: Case, rng: np.random.Generator) -> list[Run]:
    """Return short runs from up to a little beyond the limits, where steps are degraded."""
    system, first = case.mpc.design.system, case.runs[0]
    reach = np.abs(system.F).max(axis=0)
    # A state that has no limit gets the range of the widest that has.
    most = 1 / np.where(reach > 0, reach, reach[reach > 0].min())
    calm = np.zeros((FAR_STEPS, system.E.shape[1]))
    path = np.zeros((FAR_STEPS + len(first.steps[0].path), len(most))) if case.has_preview else None
    starts = rng.uniform(-1.1, 1.1, (FAR_STARTS, len(most))) * most
    return [record(case.mpc, start, calm, first.samples, path) for start in starts]


def assess(
    is_budgeted: bool, case: Case, far: list[Run], board: Board
) -> tuple[list[object], list[object], list[str]]:
    """Return the cells on size and on work, and what fell short."""
    passes, verdict = board.self_test()
    print(verdict)
    size, measured = board.footprint(), board.measure(case.runs + far)
    stack = size.frames + measured.stack
    ram = size.struct + size.other_data + stack
    usual, from_far = np.split(measured.instructions, [len(case.steps)])
    work = usual.mean(), usual[case.needs_qp].mean(), usual.max(), from_far.max()
    nearer, softened = (np.count_nonzero(measured.statuses == kind) for kind in (NEARER, SOFTENED))

    error = np.abs(measured.inputs[: len(usual)] - case.inputs).max()
    degraded = np.count_nonzero(measured.statuses[: len(usual)] != OPTIMAL)
    print(f"In {len(usual)} steps: inputs within {error:.0e} of Python's, {degraded} degraded")

    faults = {
        "the self-test failed": not passes,
        f"flash exceeds {MOST_FLASH:,} bytes": is_budgeted and size.flash > MOST_FLASH,
        f"RAM exceeds {MOST_RAM:,} bytes": is_budgeted and ram > MOST_RAM,
        "the stack was not measured on both degraded kinds": (
            is_budgeted and not (nearer and softened)
        ),
    }
    return (
        [f"{value:,}" for value in (size.flash, ram, size.struct, size.other_data, stack)],
        [*(f"{value:,.0f}" for value in work), f"{nearer}, {softened}"],
        [fault for fault, is_found in faults.items() if is_found],
    )


def main() -> int:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=[BUDGETED, "large-figure"])
    parser.add_argument("--build", type=Path, help="build here, and keep it")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if missing := emulated_board.missing_packages():
        raise ToolError(f"Debian packages are missing. Run: apt install {' '.join(missing)}")

    sizes, works, faults = [], [], []
    with build_folder(options.build) as folder:
        for name in options.cases:
            rng = np.random.default_rng(options.seed)
            case = CASES[name](rng)
            try:
                stated = case.mpc.export(
                    folder / name, precision="single", preview=case.has_preview
                )
            except ValueError as refusal:
                print(f"\n## {name}\n\nIt is not exported: {refusal}")
                faults += [f"FAILED: {name}: it is not exported"] if name == BUDGETED else []
                continue
            print(f"\n## {name}: what the export states\n\n{stated}")
            far = far_runs(case, rng)
            for optimisation in OPTIMISATIONS:
                label = f"{name}, {optimisation}"
                print(f"\n## {label}\n")
                is_budgeted = name == BUDGETED and optimisation == FOR_SIZE
                size, work, found = assess(
                    is_budgeted, case, far, Board(folder / name, optimisation)
                )
                sizes.append([label, *size])
                works.append([label, *work])
                faults += [f"FAILED: {label}: {fault}" for fault in found]
    print_table(["Bytes", *SIZES], sizes)
    print_table(["Instructions in a step", *WORK], works)
    print("", emulated_board.versions(), *faults, sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ToolError as error:
        sys.exit(str(error))
