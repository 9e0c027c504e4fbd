"""All that learning remembers: the highest level seen at each facet."""

from __future__ import annotations

import math
import operator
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
    The few numbers are held in lists, on which Python is quicker than NumPy.
    """

    def __init__(self, facets: int, window: int | None) -> None:
        self._window = window or math.inf
        self._block_size = math.ceil(window / BLOCKS_PER_WINDOW) if window else math.inf
        self._facets = facets
        self._newest: list[float]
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
            return [Block(self.count, np.array(self.maxima()))]
        return [*self._closed, Block(self._in_block, np.array(self._newest))]

    def maxima(self) -> list[float]:
        """Return the highest levels remembered."""
        return list(map(max, self._earlier, self._newest))

    def count_if_unremarkable(self, levels: Array) -> bool:
        """Count one sample if it neither raises a maximum of the open block nor closes it."""
        if self._in_block + 1 < self._block_size and all(
            map(operator.le, levels.tolist(), self._newest)
        ):
            self._in_block += 1
            self.count += 1
            return True
        return False

    def add(self, levels: Array) -> None:
        """Remember the rows of `levels`. A level beyond the prior counts as the prior's."""
        while len(levels):
            taken = int(min(len(levels), self._block_size - self._in_block))
            highest = levels[0] if taken == 1 else levels[:taken].max(axis=0)
            # The lower limit only keeps a lone, absurd sample from upsetting the LP's scaling.
            pairs = zip(self._newest, highest.tolist(), strict=True)
            self._newest = [max(old, min(new, 1.0), -1e3) for old, new in pairs]
            self._in_block += taken
            self.count += taken
            levels = levels[taken:]
            if self._in_block >= self._block_size:
                self._closed.append(Block(self._in_block, np.array(self._newest)))
                while self.count - self._closed[0].samples >= self._window:
                    self.count -= self._closed.popleft().samples
                self._open_block()

    def _open_block(self) -> None:
        self._in_block = 0
        self._newest = [-math.inf] * self._facets
        closed = np.reshape([block.maxima for block in self._closed], (-1, self._facets))
        self._earlier: list[float] = closed.max(axis=0, initial=-math.inf).tolist()
