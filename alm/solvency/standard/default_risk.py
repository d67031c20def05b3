"""Counterparty default risk (Art. 189 to 202)."""

import numpy as np
import pandas as pd

from alm.arrays import Array, Flags, ratio
from alm.assets.holdings import CASH, LOAN, MORTGAGE, OTHER_ASSETS, Labels
from alm.company.state import Company
from alm.solvency.curves.term_structure import Regime
from alm.solvency.settings import SolvencySettings


class DefaultRisk:
    """Type 1 is cash at banks and derivatives. Type 2 is mortgages and receivables."""

    def __init__(self, labels: Labels, settings: SolvencySettings) -> None:
        figures = self._figures = settings.standard.default
        self._labels, self._banks = labels, settings.banks
        self._fund_cash, self._receivables = labels.kind == CASH, labels.kind == OTHER_ASSETS
        rows = np.flatnonzero(labels.counterparty != "")
        terms = np.where(labels.margined, "margined", "other")
        terms = np.where(labels.clearing == "", terms, labels.clearing)
        keys = np.strings.add(terms, np.strings.lower(labels.counterparty))[rows]
        sets = pd.factorize(keys)[0]
        first = rows[np.unique(sets, return_index=True)[1]]
        self.netting_set = np.full(len(terms), -1, dtype=np.int64)
        """By row, or −1. Contracts with one counterparty on the same terms are netted."""
        self.netting_set[rows], self.netting_sets = sets, len(first)
        cases = [figures.derivatives[name] for name in terms[first].tolist()]
        self._terms = np.array([[c.loss, c.mitigation, c.collateral] for c in cases]).reshape(-1, 3)
        by_rating = {str(rating): chance for rating, chance in figures.probability.items()}
        worst = np.zeros(len(first))
        np.maximum.at(
            worst, sets, [by_rating[r] for r in labels.counterparty_rating[rows].tolist()]
        )
        chances = [
            chance if case.probability is None else case.probability
            for case, chance in zip(cases, worst, strict=True)
        ]
        # A name's sets default together, unless a clearing house stands in between.
        names = pd.factorize(
            np.strings.add(labels.clearing, np.strings.lower(labels.counterparty))[first]
        )[0]
        self._of_name = 1.0 * (names == np.unique(names)[:, None])
        of_names = (self._of_name * chances).max(axis=1, initial=0.0)
        self._chance = np.append(of_names, by_rating[settings.bank_rating])

    def type_2_loans(self, regime: Regime) -> Flags:
        """The rows that bear type 2 default risk: mortgages, and from 2027 defaulted loans."""
        defaulted = (self._labels.kind == LOAN) & self._labels.defaulted
        amended = regime in self._figures.defaulted_floor
        loans: Flags = (self._labels.kind == MORTGAGE) | (defaulted & amended)
        return loans

    def loss(self, company: Company, regime: Regime, mitigation: Array | float = 0.0) -> Array:
        """``mitigation`` (netting set, path) is by how much each lowers the market risk."""
        first, second = self._type_1(company, mitigation), self._type_2(company, regime)
        if second is None:
            return first
        loss: Array = np.sqrt(first**2 + 2 * self._figures.correlation * first * second + second**2)
        return loss

    def _type_1(self, company: Company, mitigation: Array | float) -> Array:
        """Art. 200 and 201. The cash is spread evenly over banks of one rating."""
        figures, portfolio, chance = self._figures, company.portfolio, self._chance
        losses = np.maximum(company.cash, 0.0)[None]
        if self._fund_cash.any():
            losses = losses + np.maximum(portfolio.weighted_value(self._fund_cash), 0.0)
        if self.netting_sets:
            share, of_mitigation, of_collateral = self._terms.T[..., None]
            value = portfolio.totals(self.netting_set, self.netting_sets)
            exposed = value + of_mitigation * mitigation - of_collateral * np.maximum(value, 0.0)
            losses = np.vstack([self._of_name @ np.maximum(share * exposed, 0.0), losses])
        spread = chance * (1 - chance)
        between = ratio(
            np.outer(spread, spread), 1.25 * np.add.outer(chance, chance) - np.outer(chance, chance)
        )
        within = 1.5 * spread / (2.5 - chance)
        within[-1] /= self._banks
        deviation = np.sqrt(np.einsum("np,np->p", losses, (between + np.diag(within)) @ losses))
        total = losses.sum(axis=0)
        steps = [deviation <= limit * total for limit in figures.limits]
        charge: Array = np.select(steps, [times * deviation for times in figures.multiples], total)
        return charge

    def _type_2(self, company: Company, regime: Regime) -> Array | None:
        """Art. 192(4) and 202. Properties keep the value that they had at the valuation date."""
        figures, portfolio, labels = self._figures, company.portfolio, self._labels
        if not ((loans := self.type_2_loans(regime)).any() or self._receivables.any()):
            return None
        value = portfolio.amounts(loans)
        security = labels.cover[loans, None] * portfolio.amounts(loans, nominal=True)
        failed = labels.defaulted[loans, None] & (regime in figures.defaulted_floor)
        floor = np.where(
            failed,
            figures.defaulted_floor.get(regime, 0.0),
            figures.mortgage_floor.get(regime, 0.0),
        )
        recovered = figures.mortgage_recovery * figures.property_after_risk * security
        lost = np.maximum(value - recovered, floor * value) * np.where(failed, 1.0, figures.type_2)
        charge: Array = lost.sum(axis=0) + figures.type_2 * portfolio.weighted_value(
            self._receivables
        )
        return charge
