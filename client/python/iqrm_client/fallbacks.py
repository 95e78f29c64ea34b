"""Counts the blocks that a node has masked alone, until the service has heard of them."""

import collections
import threading
from typing import Mapping

# The protocol's bound on a report of fallbacks, and the metrics' name for the beams beyond it.
MOST_BEAMS, OTHER_BEAMS = 1024, "_overflow"


class Fallbacks:
    """Thread-safe."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._blocks: collections.Counter[str] = collections.Counter()

    def add(self, blocks_by_beam: Mapping[str, int]) -> None:
        with self._lock:
            for beam, blocks in blocks_by_beam.items():
                fits = len(self._blocks) + 1 < MOST_BEAMS or beam in self._blocks
                self._blocks[beam if fits else OTHER_BEAMS] += blocks

    def take(self) -> dict[str, int]:
        with self._lock:
            taken = dict(self._blocks)
            self._blocks.clear()
        return taken
