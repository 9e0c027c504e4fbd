"""The `rigid-tube-mpc` command."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, TextIO

from ..files.text import OUT_OF_MEMORY

# Each is a module of this folder with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "simulate": "run the closed loop without ROS",
    "assess": "judge whether a tuning is safe on its vehicle, and up to what speed",
    "design": "show what a tuning leaves of each constraint",
    "learn": "make a learned-set file from recorded data",
    "identify": "find a car's dead time, lag and brakes in a log",
    "replay": "show what the controller does on a recorded drive, and why",
    "reproduce": "run the paper's experiments",
    "parameters": "list every parameter, as Markdown tables",
}
BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message}. See '{self.prog} --help'\n")


class _Printed:
    """Standard output, which names itself when it fails."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._naming_trouble():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._naming_trouble():
            self._stream.flush()

    @contextlib.contextmanager
    def _naming_trouble(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python flushes it again as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise ValueError(f"standard output: cannot be written: {error.strerror}") from None


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices are small, and each further thread would reserve memory for nothing.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = _Parser(prog="rigid-tube-mpc", description="Learning-based rigid tube MPC.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:  # the others' imports would only slow the start
            module = importlib.import_module(f"{__package__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    # The reports count what the library would log.
    logging.getLogger("rigid_tube_mpc").addHandler(logging.NullHandler())
    try:
        with contextlib.redirect_stdout(_Printed(sys.stdout)):
            code = int(arguments.run(arguments))
            sys.stdout.flush()
    except BrokenPipeError:
        return 1
    except (ValueError, OSError) as error:
        print(f"rigid-tube-mpc {arguments.command}: {error}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print(f"rigid-tube-mpc {arguments.command}: {OUT_OF_MEMORY}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 130
    return code


if __name__ == "__main__":
    sys.exit(main())
