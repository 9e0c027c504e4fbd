"""What has been learned, between a `Learner` and the runtime's `memory`."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from ...arrays import Array
from ...learning import Block, Learner
from ...learning.fit import unit_facets
from ...learning.maxima import BLOCKS_PER_WINDOW, LOWEST_LEVEL, WidenedBlock
from ...sets import Polytope

MAX_COUNT = 2**31 - 1
# Each `restore` closes a block early, so there is room for a few short ones.
_MAX_BLOCKS = BLOCKS_PER_WINDOW + 6


def level_order(prior: Polytope) -> np.ndarray:
    """Return the prior's facets in the runtime's order: each axis's upper one, then each lower."""
    lower, upper = prior.bounds
    V = unit_facets(prior) * (upper - lower) / 2
    order = np.append(V.argmax(axis=0), V.argmin(axis=0))
    axes = np.eye(prior.dimension)
    if len(V) != len(order) or not np.allclose(V[order], np.vstack([axes, -axes]), 0, 1e-12):
        raise ValueError(
            "prior: expected a box, since only a box is learned in C, got another polytope. "
            "Polytope.box(*prior.bounds) is the least one that holds it."
        )
    return order


def capacity(learner: Learner) -> int:
    """Return the length of the array of closed blocks."""
    return _MAX_BLOCKS if learner.memory.forgets else 1


def fingerprint(learner: Learner, real: str) -> int:
    """Return a number for all that gives a saved memory its meaning."""
    corners = np.array(learner.fitter.prior.bounds, "<f8") + 0.0  # which has no negative zero
    return zlib.crc32(f"{real} {learner.memory.window}".encode() + corners.tobytes())


def as_memory(learner: Learner, load: Array, real: str) -> dict[str, Any]:
    """Return the fields of the runtime's `memory`."""
    memory, order = learner.memory, level_order(learner.fitter.prior)
    closed = [Block(int(samples), np.array(maxima)[order]) for samples, maxima in memory.blocks()]
    newest = nothing = Block(0, np.full(len(order), LOWEST_LEVEL))
    if not memory.forgets:
        closed, newest = [], _joined([nothing, *closed])
    elif memory.in_block:
        newest = closed.pop()
    if (extra := len(closed) - _MAX_BLOCKS) > 0:
        closed[: extra + 1] = [_joined(closed[: extra + 1])]
    if memory.forgets and memory.count > MAX_COUNT - memory.window:
        raise ValueError(f"blocks: expected fewer samples in a window in C, got {memory.count}")
    unused = [nothing] * (capacity(learner) - len(closed))
    return {
        "open": _fields(newest),
        "closed": [_fields(block) for block in closed + unused],
        "widening": float(memory.widening),
        "load": load,
        "closed_blocks": len(closed),
        "samples": min(int(memory.count), MAX_COUNT),
        "fingerprint": fingerprint(learner, real),
    }


def as_blocks(memory: Any, prior: Polytope) -> list[Block]:
    """Return the runtime's `memory` as `Learner.restore` takes it."""
    places = np.argsort(level_order(prior))
    blocks = [
        Block(block.samples, np.array(block.highest_level, float)[places])
        for block in (*memory.closed[: memory.closed_blocks], memory.open)
        if block.samples
    ]
    if memory.widening:
        blocks[-1] = WidenedBlock.of(blocks[-1], memory.widening)
    return blocks


def _joined(blocks: list[Block]) -> Block:
    samples = sum(block.samples for block in blocks)
    return Block(min(samples, MAX_COUNT), np.max([block.maxima for block in blocks], axis=0))


def _fields(block: Block) -> dict[str, Any]:
    return {"highest_level": np.clip(block.maxima, LOWEST_LEVEL, 1.0), "samples": block.samples}
