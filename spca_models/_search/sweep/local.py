"""A sweep in this process."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from spca_models._base.threads import serial_blas
from spca_models._base.types import Array
from spca_models._search.matrices import TILE
from spca_models._search.sweep.heaps import Heaps, collect
from spca_models._search.sweep.tiles import Tiles

# A thread is worth starting for this many tiles.
_TILES_PER_THREAD = 4


def corners(size: int, side: int) -> Iterator[tuple[int, int]]:
    """The corners of the squares on and above the diagonal. Neighbours in this order seldom share rows."""
    return ((top, top + shift) for shift in range(0, size, side) for top in range(0, size - shift, side))


def sweep_matrix(matrix: Array, heaps: Heaps, must_stop: Callable[[], bool]) -> bool:
    """Fill the heaps from a matrix in memory, without a copy. Return whether the sweep was completed."""
    # Long heaps make every entry dear, so a strip must be lower.
    height = max(TILE // (1 + heaps.values.shape[1] // 100), 64)
    for top in range(0, len(matrix), height):
        if len(matrix) > height and must_stop():
            return False
        collect(matrix[top : top + height], top, 0, heaps, heaps)
    return True


def sweep_tiles(tiles: Tiles, heaps: Heaps, must_stop: Callable[[], bool], threads: int) -> bool:
    """Fill the heaps from the tiles. Return whether the sweep was completed.

    Each thread computes a tile and reads it at once. That keeps all of them busy, as BLAS's own threads would
    wait while a tile is read.
    """
    sweep, stripes = _Sweep(tiles, heaps), -(-tiles.size // tiles.side)
    threads = min(threads, stripes * (stripes + 1) // 2 // _TILES_PER_THREAD)
    if threads <= 1:
        return sweep.work(must_stop if stripes > 1 else bool)
    with serial_blas(), ThreadPoolExecutor(threads - 1, "spca-screen") as pool:
        try:
            others = [pool.submit(sweep.work, bool) for _ in range(threads - 1)]
            completed = sweep.work(must_stop)
        finally:
            sweep.abandon()
        return all([completed, *(other.result() for other in others)])


class _Sweep:
    """The tiles that are left, and a lock for each stripe of the heaps."""

    def __init__(self, tiles: Tiles, heaps: Heaps) -> None:
        self._tiles, self._heaps = tiles, heaps
        self._corners, self._taking = corners(tiles.size, tiles.side), threading.Lock()
        self._locks = {low: threading.RLock() for low in range(0, tiles.size, tiles.side)}

    def work(self, must_stop: Callable[[], bool]) -> bool:
        """Read tiles until none is left, or return False on having to stop."""
        scratch = np.empty(self._tiles.side**2, self._tiles.precision)
        while not must_stop():
            if (corner := self._take()) is None:
                return True
            top, left = corner
            tile = self._tiles.tile(top, left, scratch)
            # The lower stripe is always locked first, so no two threads wait for each other.
            with self._locks[top], self._locks[left]:
                collect(tile, top, left, self._heaps, self._heaps)
        return False

    def abandon(self) -> None:
        """Hand out no more tiles."""
        with self._taking:
            self._corners = iter(())

    def _take(self) -> tuple[int, int] | None:
        with self._taking:
            return next(self._corners, None)
