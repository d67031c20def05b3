"""What a monthly liquidity plan has found, and which assumptions that rests on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from alm.analysis.liquidity import quantile
from alm.analysis.stress.scenario import BASE
from alm.report.amounts import in_words, share_of_paths
from alm.report.findings import Finding, Level, level_of


def findings(plan: xr.Dataset) -> Iterator[Finding]:
    """For each scenario: one on its cash, and another if its book equity turns negative."""
    for scenario in plan["scenario"].values.tolist():
        words = _Words(plan, scenario)
        yield words.on_cash()
        yield from words.on_book_equity()


def caveats(plan: xr.Dataset) -> Iterator[str]:
    means = plan["summary"].sel(statistic="mean")
    if lines := plan.attrs["undated_lines"]:
        yield f"No dates tell the months of these lines apart, so they pay evenly: {lines}."
    if plan.attrs["assumed_distributions"] and means.sel(outcome="short_of_cash").any():
        yield (
            "Investment funds are assumed to distribute only in December, and a small shortfall "
            "before then may rest on that alone. Give their months as "
            "liquidity.dates.fund_distributions."
        )
    if plan.attrs["assumed_sales"]:
        yield "Days to sell and discounts are assumed. Give your own as liquidity.funding.sales."
    missed, sales = (means.sel(outcome=name).to_series() for name in ("cannot_pay", "sales"))
    if means.sel(scenario=BASE, outcome="largest_margin_call") > 0:
        for scenario in missed.index[(missed < missed[BASE]) & (sales > sales[BASE])]:
            yield (
                f"'{scenario}' misses payments on fewer paths than the base, which need be no "
                "strength: only a company that has had to sell keeps the means for its next "
                "margin call at hand (liquidity.funding.margin_reserve)."
            )


class _Words:
    """About one scenario. What is typical is the median of the paths concerned."""

    def __init__(self, plan: xr.Dataset, scenario: str) -> None:
        self._own = plan.sel(scenario=scenario)
        self._paths = pd.DataFrame(self._own["outcomes"].to_pandas())
        self._under = "Without a stress" if scenario == BASE else f"Under '{scenario}'"
        self._typically = "typically " * (len(self._paths) > 1)

    def on_cash(self) -> Finding:
        """Only a missed payment breaks a limit, so only that has a chance to rank it by."""
        paths = self._paths
        short, failing = (paths[paths[name] > 0] for name in ("short_of_cash", "cannot_pay"))
        if len(failing):
            return self._missed(failing)
        worst = " on the worst path in 100" * (len(paths) > 1)
        buffer = f"The buffer falls to {self._amount(paths['lowest_buffer'], 0.01)}{worst}."
        if not len(short):
            text = f"{self._under}, cash alone meets all payments up to {self._month(-1)}."
            return Finding(text, detail=buffer)
        text = f"{self._under}, cash alone falls short{self._when(short, 'months_on_cash')}."
        paid = f"To pay on time, the company {self._typically}{self._raises(short)}."
        return Finding(f"{text} {paid}", Level.WATCH, detail=self._large_losses(short) + buffer)

    def on_book_equity(self) -> Iterator[Finding]:
        equity = self._paths["equity_book_at_closing"]
        if len(negative := equity[equity < 0]):
            chance = len(negative) / len(equity)
            text = f"{self._under}, book equity is negative at the first closing{self._on(chance)}."
            detail = f"In the yearly run it is then {self._typically}{self._amount(negative)}."
            yield Finding(text, level_of(chance), chance, detail)

    def _missed(self, failing: pd.DataFrame) -> Finding:
        unpaid = self._own["monthly"].sel(item="unpaid").max("month").to_series()[failing.index]
        when, chance = self._when(failing, "months_survived"), len(failing) / len(self._paths)
        detail = f"It then {self._typically}lacks up to {self._amount(unpaid)}. "
        if (failing["lowest_buffer"] >= 0).all():
            detail += "The buffer would do, but sales take too long for a margin call. "
        detail += self._large_losses(self._paths)
        text = f"{self._under}, the company cannot pay on time{when}."
        return Finding(text, level_of(chance), chance, detail.strip())

    def _raises(self, short: pd.DataFrame) -> str:
        means, losses = [], short["realised_losses"]
        if short["largest_debt"].any():
            means.append(f"borrows up to {self._amount(short['largest_debt'])}")
        if short["sales"].median() > 0 or not means:
            result, size = ("gain", -losses) if losses.median() < 0 else ("loss", losses)
            sales = self._amount(short["sales"])
            means.append(f"sells for {sales} at a book {result} of {self._amount(size)}")
        return " and ".join(means)

    def _large_losses(self, paths: pd.DataFrame) -> str:
        losses, equity = paths["realised_losses"], self._own.attrs["equity_book"]
        if losses.median() <= max(equity, 0.0):
            return ""
        return (
            f"Losses of {self._amount(losses)} on sales exceed today's book equity of "
            f"{in_words(equity, self._own.attrs['unit'])}. The book equity shown for the closing "
            "bears the yearly run's sales, not these. "
        )

    def _when(self, hit: pd.DataFrame, months_before: str) -> str:
        first, usual = hit[months_before].min(), int(hit[months_before].median())
        typical = f" and typically in {self._month(usual)}" if first != usual else ""
        return f"{self._on(len(hit) / len(self._paths))}, first in {self._month(first)}{typical}"

    def _on(self, chance: float) -> str:
        paths = len(self._paths)
        return f" on {share_of_paths(chance, paths)}" * (paths > 1)

    def _month(self, months_before: float) -> str:
        period = self._own["period"].values[int(months_before)]
        return f"{pd.Period(period).to_timestamp():%B %Y}"

    def _amount(self, values: "pd.Series[float]", level: float = 0.5) -> str:
        amount = quantile(np.asarray(values, np.float64), level).item()
        return in_words(amount, self._own.attrs["unit"])
