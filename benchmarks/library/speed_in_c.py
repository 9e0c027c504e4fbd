"""Time the exported C beside TinyMPC, CVXPYgen and a bare DAQP on our own QP.

Every contestant replays the states of the Python controller's closed loops. They take turns, and
a step's time is its least in all replays, less the clock's own cost. The exit status is 1 if our
C, or DAQP, does not give the Python controller's answers.

pip downloads the sources of TinyMPC and DAQP. For the other peers:
`pip install cvxpygen` and `pip install --no-deps tinympc`.
"""

from __future__ import annotations

import argparse
import functools
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import replay_daqp
import replay_nominal
import replay_ours
from core_timing import print_machine, print_table
from peer_settings import best_for_cvxpygen, best_for_tinympc
from recorded_cases import CASES, Case
from replays import Contestant, Replay
from toolchain import Toolchain, ToolError, build_folder

FLAGS = "-O3 -march=native -fno-math-errno -DNDEBUG"
OURS_IN_C, COMPILED, PYTHON = "Ours in C", "compiled()", "Ours in Python"
TINY_IN_CPP, TINY_IN_PYTHON = "TinyMPC in C++", "TinyMPC from Python"
DAQP, DAQP_TUNED, CVXPYGEN = "Bare DAQP", "Bare DAQP, tuned", "CVXPYgen"
LEFT_OUT = {
    "python": [COMPILED, PYTHON, TINY_IN_PYTHON],
    "tinympc": [TINY_IN_CPP, TINY_IN_PYTHON],
    "daqp": [DAQP, DAQP_TUNED],
    "cvxpygen": [CVXPYGEN],
}
RATIOS = [
    (TINY_IN_CPP, OURS_IN_C),
    (TINY_IN_PYTHON, COMPILED),
    (DAQP, OURS_IN_C),
    (DAQP_TUNED, OURS_IN_C),
    (CVXPYGEN, OURS_IN_C),
    (PYTHON, COMPILED),
]
AGREEMENT = 1e-7


class Contest:
    """The contestants on one case, and their least times."""

    def __init__(self, case: Case, tools: Toolchain, folder: Path, left_out: set[str]) -> None:
        self._case, self._needs_qp = case, case.needs_qp
        self._replays: dict[str, Replay] = {}
        self._tiny_settings: replay_nominal.TinySettings | None = None
        folder.mkdir(exist_ok=True)
        self._contestants = {OURS_IN_C: replay_ours.exported(case, tools, folder)}
        where = case, tools, folder
        others = {
            COMPILED: lambda: replay_ours.compiled(case),
            PYTHON: lambda: replay_ours.python(case),
            TINY_IN_CPP: lambda: self._tinympc(replay_nominal.tinympc_in_cpp(*where)),
            TINY_IN_PYTHON: lambda: self._tinympc(replay_nominal.tinympc_in_python(case)),
            DAQP: lambda: replay_daqp.bare(*where),
            DAQP_TUNED: lambda: replay_daqp.bare(*where, is_tuned=True),
            CVXPYGEN: lambda: self._cvxpygen(replay_nominal.cvxpygen_in_c(*where)),
        }
        for name, build in others.items():
            try:
                if name not in left_out:
                    self._contestants[name] = build()
            except ToolError as error:
                print(f"{name} is skipped: {error}")

    def _tinympc(self, make: Callable[..., Contestant]) -> Contestant:
        # Both languages run the same solver, so ρ is chosen once.
        self._tiny_settings = self._tiny_settings or best_for_tinympc(self._case, make)
        return make(self._tiny_settings)

    def _cvxpygen(self, make: Callable[..., Contestant]) -> Contestant:
        return make(best_for_cvxpygen(self._case, make))

    def play(self, rng: np.random.Generator) -> None:
        """Let every contestant replay the case, in an order that is drawn anew."""
        for name in rng.permutation(list(self._contestants)).tolist():
            replay = self._contestants[name]()
            self._replays[name] = replay.least(self._replays.get(name, replay))

    def _times(self, name: str) -> np.ndarray:
        """Return the µs of each step. One that a peer skips or fails to solve is NaN."""
        replay, times = self._replays[name], np.full(len(self._needs_qp), np.nan)
        steps = self._needs_qp if name in (DAQP, DAQP_TUNED) else slice(None)
        counts = replay.solved | (name in (OURS_IN_C, COMPILED, PYTHON))
        times[steps] = np.where(counts, replay.net_times, np.nan)
        return times

    def ratio(self, top: str, bottom: str) -> str:
        """Return the ratio of two mean times, over the steps with the QP that both solved."""
        if top not in self._replays or bottom not in self._replays:
            return ""
        above, below = self._times(top), self._times(bottom)
        both = self._needs_qp & ~np.isnan(above + below)
        return f"{above[both].mean() / below[both].mean():.2f}"

    def report(self) -> None:
        """Print each contestant's times."""
        rows = []
        for name in self._contestants:
            replay, times = self._replays[name], self._times(name)
            with_qp, iterations = times[self._needs_qp], replay.iterations
            figures = [np.nanmean(with_qp), np.nanmedian(with_qp), np.nanmax(times)]
            if name not in (DAQP, DAQP_TUNED):
                iterations = iterations[self._needs_qp]
            figures += [np.nan if name in (DAQP, DAQP_TUNED) else np.nanmean(times)]
            cells = [f"{x:,.2f}" if np.isfinite(x) else "" for x in (*figures, iterations.mean())]
            rows.append([name, self.ratio(name, OURS_IN_C), *cells, (~replay.solved).sum()])
        with_qp = ["Mean ÷ our C's", "Mean µs", "Median µs"]
        of_all = ["Worst of all, µs", "Mean of all, µs"]
        print_table(["Who", *with_qp, *of_all, "Iterations", "Unsolved"], rows)

    def check(self) -> bool:
        """Print whose answers should be equal, and return whether ours and DAQP's are Python's."""
        replays, case, agrees = self._replays, self._case, True
        optimal = [step.result.status == "optimal" for step in case.steps]
        print()
        for name in self._contestants:
            replay = replays[name]
            if name in (OURS_IN_C, COMPILED):
                what, error = "inputs", np.abs(replay.answers - case.inputs).max()
                agrees &= np.array_equal(replay.solved, optimal)
            elif name in (DAQP, DAQP_TUNED):
                what, error = "plans", replay_daqp.distance_from_ours(case, replay)
            else:
                continue
            agrees &= error <= AGREEMENT
            print(f"{name}: {what} within {error:.0e} of Python's")
        if TINY_IN_CPP in replays and TINY_IN_PYTHON in replays:
            gap = np.subtract(replays[TINY_IN_CPP].answers, replays[TINY_IN_PYTHON].answers)
            print(f"{TINY_IN_CPP}: inputs within {np.abs(gap).max():.0e} of its own from Python")
        if not agrees:
            print("FAILED: an answer or a status is not the Python controller's")
        return bool(agrees)


def parse_options() -> argparse.Namespace:
    """Return the command line's options."""
    parser = argparse.ArgumentParser(description=__doc__)
    names = functools.partial(parser.add_argument, nargs="+")
    names("--cases", choices=CASES, default=list(CASES))
    names("--without", choices=LEFT_OUT, default=[], help="contestants to leave out")
    parser.add_argument("--rounds", type=int, default=5, help="turns that each contestant gets")
    parser.add_argument("--flags", default=FLAGS, help=f"for all C and C++, as --flags='{FLAGS}'")
    parser.add_argument(
        "--build",
        type=Path,
        help="build here and keep it. To profile, run `CASE/ours CASE/ours.script PASSES` there",
    )
    parser.add_argument("--sources", type=Path, help="where the peers' sdists are, or are put")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds: expected at least 1")
    return options


def main() -> int:
    """Run the benchmark."""
    options = parse_options()
    left_out = {name for group in options.without for name in LEFT_OUT[group]}
    summary, all_agree = [], True
    with build_folder(options.build) as folder:
        tools = Toolchain(folder, shlex.split(options.flags), options.sources or folder)
        for name in options.cases:
            rng = np.random.default_rng(options.seed)
            case = CASES[name](rng)
            print(f"\n## {name}: {case.needs_qp.sum()} of {len(case.steps)} steps need the QP\n")
            contest = Contest(case, tools, folder / name, left_out)
            for _ in range(options.rounds):
                contest.play(rng)
            contest.report()
            all_agree &= contest.check()
            summary.append([name, *(contest.ratio(*pair) for pair in RATIOS)])
        print("\n## The mean time of a step that needs the QP")
        print_table(["Case", *(" ÷ ".join(pair) for pair in RATIOS)], summary)
        print_machine(["numpy", "daqp", "tinympc", "cvxpygen", "osqp"])
        print(tools)
    return 0 if all_agree else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ToolError as error:
        sys.exit(str(error))
