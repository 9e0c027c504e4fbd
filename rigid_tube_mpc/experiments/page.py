"""Writing the experiments' files, and the page that presents them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..files.figures import save_figure
from ..files.writing import write_atomically
from . import paper
from .section import Section, as_csv
from .study import Study

PAGE = "results.md"
_DRAWN = ("regions", "own_gain", "offline_area", "online_area", "trajectories", "escape")
# All that a run writes, so that each can be checked before the work.
FILES = (
    PAGE,
    *(f"{name}.png" for name in _DRAWN),
    *(f"{name}.csv" for name in (*_DRAWN, "regions_vertices", "table1", "table2")),
)


def write_files(section: Section, folder: Path) -> None:
    """Write a section's CSV files and figure."""
    for ending, rows in section.tables.items():
        write_atomically(folder / f"{section.name}{ending}.csv", as_csv(rows))
    if section.figure is not None:
        save_figure(section.figure, folder / f"{section.name}.png")


def render_page(study: Study, sections: Sequence[Section]) -> str:
    """Return the page, in Markdown."""
    command = f"rigid-tube-mpc reproduce --seed {study.seed}" + " --quick" * study.quick
    blocks = [
        "# The paper's experiments, reproduced",
        f"Written by `{command}`. The paper is {paper.CITATION}. Columns headed *paper* are "
        f"printed there; those headed *authors* come from [their repository]({paper.CODE}). "
        "Everything else was measured in this run.",
        "The paper's experiments use its car-following case and Lemma 1's tube, and leave the "
        "prior at the first sample, as it does. Our random draws are not the authors'.",
    ]
    if study.quick:
        blocks.append("**This is a quick run.** Its few draws make every statistic rough.")
    for section in sections:
        blocks.append(f"## {section.title}")
        if section.figure is not None:
            blocks.append(f"![{section.title}]({section.name}.png)")
        files = (f"{section.name}{ending}.csv" for ending in section.tables)
        blocks += [*section.blocks, "Data: " + ", ".join(f"[{name}]({name})" for name in files)]
    return "\n\n".join(blocks) + "\n"
