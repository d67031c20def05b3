"""The assumptions of a run-off, and the totals to which each line adds its own."""

from typing import NamedTuple

import numpy as np

from alm.arrays import Array, Integers

NO_BONUS = -1.0
"""A bonus rate below every guarantee."""


class Basis(NamedTuple):
    """The assumptions of a valuation. Future years count from the date of the state."""

    discount: Array
    """Discount factors (date, path), from now on in yearly steps."""
    bonus_rates: Array
    """(future year, path); the last row holds on. A policy is credited this or its guarantee."""
    future_premiums: bool
    expense_rise: float = 0.0
    inflation_rise: float = 0.0
    """These two make up the expense shock. The first also hits commission."""
    expected_bonus_rates: Array = np.zeros((0, 0))
    """(future year, path): a forecast that moves lapses and later strains, but no benefit. It may
    be empty."""

    def on_paths(self, paths: Integers) -> "Basis":
        forecast = self.expected_bonus_rates
        return self._replace(
            discount=self.discount.take(paths, axis=1),
            bonus_rates=self.bonus_rates.take(paths, axis=1),
            expected_bonus_rates=forecast.take(paths, axis=1) if len(forecast) else forecast,
        )


class Detail(NamedTuple):
    """What future profit sharing and the standard formula need beyond the cash flows."""

    premiums: Array
    """This and the next three are (future year, path)."""
    balances: Array
    """Accounts and tariff reserves after the payments at the start of the year."""
    interest: Array
    risk_results: Array
    balance_changes: Array
    """What each shock does to the present value of all balances (shock, path)."""
    strained_balances: Array
    """What the present value of all balances loses if every strained point is discontinued. This
    and the next two are by path."""
    expense_rise: Array
    capital_at_risk: Array
    hits: Array
    """How a shock hits a point (shock, point, path), or 0. With no points, this is not kept."""
    later_rises: Array
    """The loss under each shock if it starts at a later date, discounted to now (shock, date,
    path). This and the next two are kept only if there are shocks, and give the risk margin its
    pattern. A book may leave them out: its charges then run off with the outgo."""
    later_strain: Array
    """This and the next are (date, path)."""
    later_expense_rise: Array


NO_DETAIL = Detail._make(np.zeros((0,) * axes) for axes in (2, 2, 2, 2, 2, 1, 1, 1, 3, 3, 2, 2))
"""What kernels take in place of None, for which they would be compiled a second time."""


class RunOff(NamedTuple):
    """Totals by path, to which each line adds its own."""

    cash_flows: Array
    """Expected outgo less income (date, path)."""
    rises: Array
    """Of the best estimate (shock, path)."""
    best_estimate: Array
    surrender_strain: Array
    """What it costs above the best estimate to discontinue the points, each in its dearest way.
    Without the detail, that is by surrender."""
    detail: Detail | None

    @classmethod
    def blank(
        cls, years: int, shocks: int, paths: int, *, detailed: bool = False, points: int = 0
    ) -> "RunOff":
        detail = None
        if detailed:
            by_year, by_path = np.zeros((4, years + 1, paths)), np.zeros((3, paths))
            hits = np.zeros((shocks, points, paths))
            later = np.zeros((shocks + 2, years + 1 if shocks else 0, paths))
            detail = Detail._make(
                [*by_year, np.zeros((shocks, paths)), *by_path, hits, later[2:], *later[:2]]
            )
        totals = (
            np.zeros((years + 1, paths)),
            np.zeros((shocks, paths)),
            np.zeros(paths),
            np.zeros(paths),
        )
        return cls(*totals, detail)

    def beside(self) -> "RunOff":
        """Blank totals of the same shape for other lines, which add to the same later losses."""
        detail = self.detail and Detail._make(
            part if name.startswith("later_") else np.zeros(part.shape)
            for name, part in self.detail._asdict().items()
        )
        return RunOff._make([*(np.zeros(part.shape) for part in self[:4]), detail])
