"""Random numbers that depend only on the seed, the risk factor's name and the block."""

import hashlib
from collections.abc import Sequence

import numpy as np

from alm.arrays import Array
from alm.execution.blocks import BLOCK_SIZE


class Streams:
    """The independent standard normal shocks of one block of paths.

    Each risk factor has a generator of its own and draws year after year. So a shorter run is
    the start of a longer one, and a further factor leaves the draws of the others unchanged.
    Without a seed, every shock is zero.
    """

    def __init__(self, seed: int | None, block: int, years: int, paths: int = BLOCK_SIZE) -> None:
        self._seed = seed
        self._block = block
        self._shape = (years, paths)
        self._drawn: dict[tuple[str, ...], Array] = {}

    @classmethod
    def at_rest(cls, paths: int) -> "Streams":
        """For the valuation date, when nothing has been drawn yet."""
        return cls(None, 0, 0, paths)

    def normals(self, factors: Sequence[str], year: int) -> Array:
        """The shocks (factor, path) of one projection year. Those of year 0 are zero."""
        if year == 0:
            return np.zeros((len(factors), self._shape[1]))
        key = tuple(factors)
        if key not in self._drawn:
            self._drawn[key] = self._draw(factors)
        return self._drawn[key][:, year - 1]

    def _draw(self, factors: Sequence[str]) -> Array:
        shocks = np.zeros((len(factors), *self._shape))
        if self._seed is not None:
            for factor, row in zip(factors, shocks, strict=True):
                name = int.from_bytes(hashlib.sha256(factor.encode()).digest()[:16])
                entropy = np.random.SeedSequence(self._seed, spawn_key=(self._block, name))
                np.random.Generator(np.random.SFC64(entropy)).standard_normal(out=row)
        return shocks
