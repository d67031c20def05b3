"""Whether risk-neutral scenarios reprice the curve and keep deflated prices level."""

import numpy as np
import pandas as pd

from alm.arrays import Array
from alm.market.state import Market

BOND_TERM = 10
LARGEST_SCORE = 4.0
"""Standard errors. The tests are many, so a sound but small set now and then fails one."""
_ROUNDING = 1e-9


class MartingaleTests:
    """Watches the markets of one batch of paths. Every value that it notes has the mean 1."""

    def __init__(self, curve: Array, income_yields: Array) -> None:
        self._curve, self._income_yields = curve[:, 0], income_yields
        self._total_return: Array | float = 1.0
        self.values: dict[tuple[str, int], Array] = {}

    def __call__(self, market: Market) -> None:
        assert market.deflator is not None
        assert market.previous is not None
        year, deflator = market.year, market.deflator
        self.values["deflator", year] = deflator / self._price(year)
        if year + BOND_TERM <= len(self._curve):
            bond = deflator * (1 + market.zero_rate(BOND_TERM)) ** -BOND_TERM
            self.values[f"{BOND_TERM}-year zero bond", year] = bond / self._price(year + BOND_TERM)
        self._total_return = self._total_return * (
            market.indices / market.previous.indices + self._income_yields
        )
        for name, level in zip(market.factors.indices, self._total_return * deflator, strict=True):
            self.values[f"index {name}", year] = level

    def _price(self, years: int) -> float:
        return float((1 + self._curve[years - 1]) ** -years)


def martingale_table(batches: list[MartingaleTests], paths: int) -> pd.DataFrame:
    """Each test's mean and standard error by year, and whether it passes."""
    keys = sorted(batches[0].values)
    values = np.array(
        [np.concatenate([batch.values[key] for batch in batches])[:paths] for key in keys]
    )
    pairs = values.reshape(len(keys), -1, 2).mean(axis=2)
    mean, error = pairs.mean(axis=1), pairs.std(axis=1, ddof=1) / np.sqrt(pairs.shape[1])
    passed = np.abs(mean - 1) <= LARGEST_SCORE * error + _ROUNDING
    index = pd.MultiIndex.from_tuples(keys, names=["test", "year"])
    return pd.DataFrame({"mean": mean, "standard_error": error, "passed": passed}, index=index)
