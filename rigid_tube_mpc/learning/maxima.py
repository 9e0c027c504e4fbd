"""All that learning remembers: the highest level seen at each facet."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array

BLOCKS_PER_WINDOW = 10


class Block(NamedTuple):
    """The highest levels among a run of consecutive samples."""

    samples: int
    maxima: Array


class FacetMaxima:
    """Maxima over all samples, or over at least the last `window` of them.

    A window is kept as ten blocks and forgets one block at a time, so memory is constant.
    """

    def __init__(self, facets: int, window: int | None) -> None:
        self._window = window or math.inf
        self._block_size = math.ceil(window / BLOCKS_PER_WINDOW) if window else math.inf
        self._facets = facets
        self.restore([])

    def restore(self, blocks: Sequence[Block]) -> None:
        """Replace the memory with `blocks`, oldest first."""
        self._closed = deque(blocks)
        self.count = sum(block.samples for block in blocks)
        self._open_block()

    def blocks(self) -> list[Block]:
        """Return the memory, oldest first."""
        if not self._in_block:
            return list(self._closed)
        if math.isinf(self._window):
            return [Block(self.count, self.maxima())]
        return [*self._closed, Block(self._in_block, self.newest.copy())]

    def maxima(self) -> Array:
        """Return the highest levels remembered."""
        highest: Array = np.maximum(self._earlier, self.newest)
        return highest

    def count_unremarkable(self) -> bool:
        """Count a sample at or below `newest`, unless it would close the block."""
        if self._in_block + 1 >= self._block_size:
            return False
        self._in_block += 1
        self.count += 1
        return True

    def add(self, levels: Array) -> None:
        """Remember the rows of `levels`. A level beyond the prior counts as the prior's."""
        while len(levels):
            taken = int(min(len(levels), self._block_size - self._in_block))
            highest = levels[0] if taken == 1 else levels[:taken].max(axis=0)
            # The lower limit only keeps a lone, absurd sample from upsetting the LP's scaling.
            np.maximum(self.newest, np.minimum(np.maximum(highest, -1e3), 1.0), out=self.newest)
            self._in_block += taken
            self.count += taken
            levels = levels[taken:]
            if self._in_block >= self._block_size:
                self._closed.append(Block(self._in_block, self.newest))
                while self.count - self._closed[0].samples >= self._window:
                    self.count -= self._closed.popleft().samples
                self._open_block()

    def _open_block(self) -> None:
        self._in_block = 0
        self.newest = np.full(self._facets, -np.inf)
        self._earlier = np.max([self.newest, *(block.maxima for block in self._closed)], axis=0)
