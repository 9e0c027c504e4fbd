"""Set the library beside another checkout of it, and beside other packages on a quadcopter."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import other_checkout
import quadcopter
from core_timing import print_machine


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="the folder of another checkout")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--laps", type=int, default=10, help="0 skips the quadcopter")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    if options.against:
        other_checkout.compare(options.against, options.runs, np.random.default_rng(options.seed))
    if options.laps:
        quadcopter.compare(options.laps, np.random.default_rng(options.seed))
    print_machine(["numpy", "daqp", "highspy", "casadi", "do-mpc", "tinympc"])


if __name__ == "__main__":
    main()
