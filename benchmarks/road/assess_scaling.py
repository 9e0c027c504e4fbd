"""How `assess` scales: runs a second on one and two workers, and memory at ten times the runs."""

from __future__ import annotations

import argparse
import subprocess
import sys
import tempfile
import time

from markdown_table import table

# The peaks of the command itself and of its largest worker, in kB.
PROGRAM = """
import resource, sys
from joblib.externals.loky import get_reusable_executor
from rigid_tube_mpc.cli.main import main
main(sys.argv[1:])
get_reusable_executor().shutdown()
for who in resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN:
    print(resource.getrusage(who).ru_maxrss)
"""


def measured(config: str, runs: int, jobs: int) -> tuple[float, int, int]:
    """Return the random runs a second, and the peaks of memory. The manoeuvres are done before."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", PROGRAM, "assess", "--config", config, "--output", folder]
        subprocess.run([*command, "--runs", "1"], capture_output=True, check=True)
        started = time.perf_counter()
        words = "--runs", str(runs), "--jobs", str(jobs)
        printed = subprocess.run([*command, *words], capture_output=True, check=True).stdout
    own, worker = map(int, printed.split()[-2:])
    return (runs - 1) / (time.perf_counter() - started), own, worker


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", default="road")
    parser.add_argument("--runs", type=int, default=300)
    arguments = parser.parse_args()
    cases = (arguments.runs, 1), (arguments.runs, 2), (10 * arguments.runs, 2)
    figures = [measured(arguments.config, *case) for case in cases]
    rows = (
        (*case, rate, rate / figures[0][0], own // 1024, worker // 1024 if case[1] > 1 else "")
        for case, (rate, own, worker) in zip(cases, figures, strict=True)
    )
    head = ["Runs", "Workers", "Runs a second", "Against the first row"]
    table("Assess", [*head, "Peak of the command (MB)", "Of a worker (MB)"], rows)


if __name__ == "__main__":
    main()
