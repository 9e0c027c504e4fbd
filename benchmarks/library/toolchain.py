"""Build C and C++ for this machine with one set of flags, and get the peers' sources."""

from __future__ import annotations

import contextlib
import hashlib
import os
import shlex
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

C_FILES = Path(__file__).parent / "c"


class ToolError(Exception):
    """A tool or a package is missing, or it failed."""


def run_tool(*command: object, folder: Path | None = None, timeout: float | None = None) -> str:
    """Return what `command` prints, when run in `folder`."""
    words = [str(word) for word in command]
    try:
        done = subprocess.run(
            words,
            cwd=folder,
            timeout=timeout,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
    except FileNotFoundError:
        raise ToolError(f"{words[0]} is not installed") from None
    except subprocess.TimeoutExpired:
        raise ToolError(f"`{shlex.join(words)}` did not end within {timeout} s") from None
    if done.returncode:
        ending = done.stdout[-2000:]
        raise ToolError(f"`{shlex.join(words)}` ended with status {done.returncode}:\n{ending}")
    return done.stdout


@contextlib.contextmanager
def build_folder(kept: Path | None) -> Iterator[Path]:
    """Yield the folder `kept`, or else one that is removed afterwards."""
    if kept is None:
        with tempfile.TemporaryDirectory() as temporary:
            yield Path(temporary)
    else:
        kept.mkdir(parents=True, exist_ok=True)
        yield kept.resolve()


class Toolchain:
    """Builds in `folder` with $CC and $CXX. Source archives are looked for in `archives`."""

    def __init__(self, folder: Path, flags: Sequence[str], archives: Path) -> None:
        self._folder, self._flags, self._archives = folder, flags, archives
        self._cc = shlex.split(os.environ.get("CC", "cc"))
        self._cxx = shlex.split(os.environ.get("CXX", "c++"))

    def __str__(self) -> str:
        return f"{run_tool(*self._cc, '--version').splitlines()[0]}, {shlex.join(self._flags)}"

    def sources(self, package: str, version: str) -> Path:
        """Return the unpacked source distribution of a package. pip downloads it if need be."""
        unpacked = self._folder / f"{package}-{version}"
        archive = self._archives / f"{unpacked.name}.tar.gz"
        if not archive.exists():
            options = "--quiet", "--no-deps", "--no-binary", package, "--dest", self._archives
            run_tool(sys.executable, "-m", "pip", "download", *options, f"{package}=={version}")
        if not unpacked.exists():
            with tarfile.open(archive) as opened:
                opened.extractall(self._folder, filter="data")
        return unpacked

    def compile(self, source: Path, options: Sequence[str], is_fixed: bool = False) -> Path:
        """Return the object file of `source`. One that `is_fixed` is built once for each folder."""
        compiler = self._cxx if source.suffix == ".cpp" else self._cc
        command = [*compiler, *self._flags, *options, "-c", str(source)]
        digest = hashlib.sha256(shlex.join(command).encode()).hexdigest()[:12]
        built = self._folder / "objects" / f"{source.stem}-{digest}.o"
        if not (is_fixed and built.exists()):
            built.parent.mkdir(exist_ok=True)
            run_tool(*command, "-o", built)
        return built

    def link(self, program: Path, objects: Sequence[Path], is_cpp: bool = False) -> Path:
        """Return `program`, linked from `objects`."""
        run_tool(*(self._cxx if is_cpp else self._cc), *self._flags, *objects, "-lm", "-o", program)
        return program
