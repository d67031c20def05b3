"""Setting states side by side, each as it is or under one shock, for one risk-neutral run-off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from alm.arrays import Array, ByPath, Integers, first_paths, join_paths, take_paths
from alm.company.ledger import Ledger
from alm.company.shocks import shock_markets, shock_policies
from alm.company.state import Company
from alm.execution.lanes import whole_strips
from alm.market.jump import Jump
from alm.solvency.interface import Formula
from alm.valuation.draws import PathSet
from alm.valuation.guaranteed_flows import ExpectedGuarantees
from alm.valuation.scenarios import first_market

BASE = "base"


@dataclass(frozen=True, eq=False)
class Subject:
    """States to be valued: each path of the company is one."""

    company: Company
    formula: Formula
    ledger: Ledger | None = None
    """What has happened since the last closing. It falls into the first closing of the run-off."""


@dataclass(frozen=True, eq=False)
class Case:
    """Some states of a subject, under one shock, on pairs of inner paths."""

    subject: Subject
    shock: str
    states: Integers
    paths: PathSet
    pairs: Integers
    """(state, pair): their numbers in the set."""


@dataclass
class _Shocked(ByPath):
    company: Company
    ledger: Ledger
    curve: Array
    """The valuation curve (maturity, path)."""


@dataclass
class Lineup(_Shocked):
    guarantees: ExpectedGuarantees


def line_up(cases: Sequence[Case], years: int, longest: int, *, future_premiums: bool) -> Lineup:
    """Closed and risk-neutral, with a path for each state of each case, and then filled to strips.

    The subjects must be of one company at one date, with the same contracts. The valuation curve
    gets so many ``years``, and markets keep the ``longest`` maturities.
    """
    lineup = join_paths([_under_market_shock(case, years) for case in cases])
    shocks = np.repeat([case.shock for case in cases], [len(case.states) for case in cases])
    filled = whole_strips(np.arange(len(shocks)))
    lineup, shocks = take_paths(lineup, filled), shocks[filled]
    company, curve = lineup.company, lineup.curve
    company.books = {
        line: book.closed(future_premiums=future_premiums) for line, book in company.books.items()
    }
    basis = company.guaranteed_basis(curve[: company.longest_term], future_premiums=True)
    for name, shock in cases[0].subject.formula.policy_shocks.items():
        if name in shocks:
            shock_policies(company, shock, list(company.books), basis, shocks == name)
    company.market = first_market(
        company.market, curve, max(longest, company.portfolio.longest_term)
    )
    company.portfolio = company.portfolio.risk_neutral(company.market)
    return Lineup(company, lineup.ledger, curve, ExpectedGuarantees.of(company, curve))


def _under_market_shock(case: Case, years: int) -> _Shocked:
    subject, states = case.subject, whole_strips(case.states)
    company, formula = take_paths(subject.company, states), subject.formula
    ledger = take_paths(subject.ledger, states) if subject.ledger else Ledger.blank(len(states))
    if case.shock == BASE or case.shock in formula.policy_shocks:
        curve = formula.liability_curve(company, years)
    else:
        curve = formula.shock_markets(company, ledger, case.shock, years)
    _unsplit(company, ledger)
    lineup = _Shocked(company, replace(ledger, by_line={}), curve)
    return first_paths(lineup, len(case.states))


def _unsplit(company: Company, ledger: Ledger) -> None:
    """After a stress, let holdings follow their own factors again. No value changes."""
    market, factors = company.market, company.market.factors
    company.market = new = market.unsplit()
    if factors.split_from:
        origins = market.index_rows(map(factors.origin, factors.indices))
        old = replace(market, indices=market.indices[origins])
        by_line = {
            line: Jump(old, new, False, [factors.origin(each.follows) for each in own.positions])
            for line, own in company.own_assets.items()
        }
        follows = company.portfolio.structure.labels.factor.tolist()
        shock_markets(company, ledger, Jump(old, new, False, follows), by_line)
