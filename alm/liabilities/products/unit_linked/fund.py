"""The fund behind the accounts: its return, what shocks do to it, and how much it varies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.execution.kernels import kernel
from alm.execution.lanes import power, strip, strips
from alm.inputs.errors import InputError, listed, suggest
from alm.inputs.settings import Fault, Settings, Share
from alm.liabilities.book import FundPosition
from alm.market.correlation import correlation_matrix
from alm.market.jump import Jump
from alm.market.state import Market
from alm.market.volatilities import Volatilities

_SAMPLE_SEED = 1


class Fund(Settings):
    """Its weights are restored each year, and its income is reinvested."""

    equity: Share = 0.0
    """The weight of equity. The four weights sum to 1."""
    property: Share = 0.0
    """The weight of property."""
    bonds: Share = 0.0
    """The weight of zero bonds. They are risk-free, unless they have a `bond_rating`."""
    cash: Share = 0.0
    """The weight of cash, which earns the one-year rate."""
    equity_index: str = "equity"
    """The entry of `market.indices` that the equity follows."""
    property_index: str = "property"
    """The entry of `market.indices` that the property follows."""
    equity_type: Literal["type_1", "type_2"] = "type_1"
    """The type of the equity in the standard formula."""
    bond_term: Annotated[int, Field(ge=2, le=30)] = 7
    """Bonds are bought with so many years to run, and sold a year later."""
    bond_rating: Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "unrated"] | None = None
    """The rating of the bonds. With one they earn the spread of such bonds, and bear its risk."""
    bond_kind: Literal["government", "corporate", "covered"] = "corporate"
    """The kind of the bonds, if they have a rating. Government bonds are those of the EEA."""

    def faults(self) -> Iterator[Fault]:
        total = math.fsum((self.equity, self.property, self.bonds, self.cash))
        if abs(total - 1) > 1e-9:
            yield (), f"equity, property, bonds and cash sum to {total:.10g}, expected 1"


class Noise(NamedTuple):
    """A year's log return of the fund is its forward rate plus ``loading`` × y + e, where y is
    Hull-White's state as the year starts. It then becomes ``decay`` × y + η."""

    variance: float = 0.0
    """Of e."""
    covariance: float = 0.0
    rate_variance: float = 0.0
    """Of η."""
    decay: float = 0.0
    loading: float = 0.0

    def sample(self, paths: int, years: int) -> Array:
        """By how much fixed Sobol paths depart from the forward rates: (path, year, 2).

        The two are factors on the year's growth of the fund and on its closing discount factor.
        They are scaled so that the sample prices the fund and every zero bond exactly.
        """
        from scipy.special import ndtri
        from scipy.stats import qmc

        # A fixed dimension gives a short run the same sample as a long one.
        points = qmc.Sobol(2 * max(years, 150), seed=_SAMPLE_SEED).random(paths)
        own, shared = ndtri(points).reshape(paths, -1, 2).T
        step = math.sqrt(self.rate_variance)
        along = self.covariance / step if step else 0.0
        across = math.sqrt(max(self.variance - along**2, 0.0))
        state, (deflator, deflated) = np.zeros(paths), np.ones((2, paths))
        factors = np.empty((paths, years, 2))
        for year in range(years):
            before = deflated / deflator
            deflator = deflator * np.exp(-self.loading * state)
            deflated = deflated * np.exp(across * own[year] + along * shared[year])
            deflator, deflated = deflator / deflator.mean(), deflated / deflated.mean()
            factors[:, year, 0], factors[:, year, 1] = deflated / deflator / before, deflator
            state = self.decay * state + step * shared[year]
        return factors


_CERTAIN = Noise()


@dataclass(frozen=True)
class FundModel:
    settings: Fund
    positions: tuple[FundPosition, ...] = ()
    income_yields: tuple[float, ...] = ()
    """By position. Bonds come last, and have none."""
    noise: Noise = _CERTAIN

    @classmethod
    def of(cls, fund: Fund, given: Volatilities, line: str, *, guaranteed: bool) -> "FundModel":
        known, positions, faults = given.market.indices, [], []
        for kind in ("equity", "property"):
            weight, index = getattr(fund, kind), getattr(fund, f"{kind}_index")
            if weight and index in known:
                positions.append(FundPosition(kind, index, fund.equity_type, weight))
            elif weight:
                problem = f"market.indices has no '{index}'; {suggest(index, known)}"
                faults.append(f"lines.{line}.fund.{kind}_index: {problem}")
        if fund.bonds and fund.bond_term > (longest := given.market.longest_maturity):
            problem = f"found {fund.bond_term}, but market.longest_maturity is {longest}"
            faults.append(f"lines.{line}.fund.bond_term: {problem}")
        if guaranteed:
            need = f"the guarantees of line '{line}' are valued with it"
            faults += given.missing((position.follows for position in positions), need)
        bonds = []
        if fund.bonds and (rating := fund.bond_rating):
            kind, spreads = fund.bond_kind, given.market.spreads
            names = (f"{kind}_{rating}", rating if kind == "corporate" else kind, kind)
            name = next((name for name in names if name in spreads), "")
            bonds.append(FundPosition(kind, name, "", fund.bonds, rating, fund.bond_term))
            if not name:
                problem = f"no spread fits it or bond_kind; market.spreads has {listed(spreads)}"
                faults.append(f"lines.{line}.fund.bond_rating: {problem}")
        if faults:
            raise InputError(*faults)
        income_yields = tuple(known[position.follows].income_yield for position in positions)
        noise = _noise(fund, positions, given) if guaranteed else _CERTAIN
        return cls(fund, (*positions, *bonds), income_yields, noise)

    def growth(self, old: Market, new: Market) -> Array:
        """Of a unit over the year between two markets."""
        fund, term = self.settings, self.settings.bond_term
        growth = fund.cash * (1 + old.zero_rate(1))
        if fund.bonds:
            sold = self._bond_price(new, term - 1)
            growth += fund.bonds * sold / self._bond_price(old, term)
        for position, income_yield in zip(self.positions, self.income_yields, strict=False):
            change = new.index(position.follows) / old.index(position.follows)
            growth += position.weight * (change + income_yield)
        return growth

    def jumped(self, jump: Jump) -> tuple["FundModel", Array]:
        """The fund after a sudden move of markets, and what a unit is then worth."""
        old, new, term = jump.old, jump.new, self.settings.bond_term
        positions = self.positions
        if jump.follows is not None:
            followed = zip(positions, jump.follows, strict=True)
            positions = tuple(position._replace(follows=name) for position, name in followed)
        after, value = replace(self, positions=positions), np.ones(old.curve.shape[1])
        kept = np.ones(len(positions)) if jump.kept is None else jump.kept
        if self.settings.bonds:
            left = (
                after._bond_price(new, term) / self._bond_price(old, term)
                if jump.moves_yields
                else 1.0
            )
            value += self.settings.bonds * (left * (kept[-1] if self._spread else 1.0) - 1)
        for row, before in enumerate(self.positions[: len(self.income_yields)]):
            left = new.index(positions[row].follows) / old.index(before.follows)
            value += before.weight * (left * kept[row] - 1)
        return after, value

    @property
    def _spread(self) -> str:
        """The one that its bonds follow, if any."""
        return self.positions[-1].follows if len(self.positions) > len(self.income_yields) else ""

    def _bond_price(self, market: Market, term: int) -> Array:
        """A risk-neutral market has a last spread without a name, and on it none is earned."""
        if not self._spread or len(market.spreads) > len(market.factors.spreads):
            return _price(market.zero_rate(term), term)
        return _price(market.zero_rate(term) + market.spread(self._spread), term)


@kernel
def _price(rate: Array, term: int) -> Array:
    prices = np.empty(len(rate))
    for s in strips(len(rate)):
        prices[strip(s)] = 1 / power(1 + rate[strip(s)], term)
    return prices


def _noise(fund: Fund, holdings: list[FundPosition], given: Volatilities) -> Noise:
    """The mix is taken as lognormal, with its variance over one year. Income does not vary."""
    market, speed = given.market, given.mean_reversion or 1.0
    step = (given.rates or 0.0) * math.sqrt(-math.expm1(-2 * speed) / (2 * speed))
    names = list(market.indices)
    rows = [0, *(1 + len(market.spreads) + names.index(h.follows) for h in holdings)]
    matrix = correlation_matrix(market.correlations, list(market.spreads), names)
    correlations = matrix[np.ix_(rows, rows)]
    of_bonds = step * math.expm1(-speed * (fund.bond_term - 1)) / speed
    volatilities = np.array([of_bonds, *(given.indices[h.follows] for h in holdings)])
    ex_income = (h.weight / (1 + market.indices[h.follows].income_yield) for h in holdings)
    weights = np.array([fund.bonds, *ex_income])
    spread = weights @ np.expm1(np.outer(volatilities, volatilities) * correlations) @ weights
    covariance = step * float(weights * volatilities @ correlations[0])
    loading = -math.expm1(-speed) / speed
    return Noise(math.log1p(spread), covariance, step**2, math.exp(-speed), loading)
