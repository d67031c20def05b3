"""Running cases off on inner paths, as many side by side as pays, and reading their items."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from alm.arrays import Array, take_paths
from alm.company.state import Company
from alm.company.step import Rules
from alm.execution.blocks import Workers, run_blocks
from alm.execution.lanes import WIDTH
from alm.inputs.errors import InputError
from alm.liabilities.book import ShockedByPath
from alm.market.correlation import RATES, cholesky, correlation_matrix
from alm.market.models.hull_white import HullWhite
from alm.market.scenarios.scenario_set import read_set
from alm.market.scenarios.settings import DEFLATOR
from alm.market.settings import MarketSettings
from alm.solvency.interface import PRICE_SHOCKS, Items
from alm.valuation.draws import InnerStreams, PathSet
from alm.valuation.inner_run import PresentValues, run_off
from alm.valuation.lineup import BASE, Case, Subject, line_up
from alm.valuation.scenarios import Generated, Imported, RiskNeutral
from alm.valuation.settings import ValuationSettings

_LONGEST_CURVE = 150
_OVERHEAD = 220_000
"""The interpreter's time for one run-off, in inner paths times model points."""

Outcomes = Mapping[str, PresentValues]
"""By shock and for the base case, each array (state, pair, 2)."""


@dataclass(frozen=True)
class Simulator:
    settings: ValuationSettings
    market: MarketSettings
    rules: Rules
    future_premiums: bool
    seed: int
    width: int
    """At most so many inner paths are computed together."""
    workers: Workers

    def path_set(self, *key: int, well_spread: bool = True) -> PathSet:
        factors = (RATES, *self.market.indices) if well_spread else ()
        return PathSet(self.seed, key, self.settings.horizon, factors)

    def shocks(self, fast: Items) -> list[str]:
        """Those worth revaluing: not the charge on cash, nor one that no path has."""
        names = [key.removeprefix("gross:") for key in fast if key.startswith("gross:")]
        worthwhile = [name for name in names if name != "default" and fast[f"gross:{name}"].any()]
        return worthwhile if self.settings.shocks else []

    def years(self, company: Company, markets: RiskNeutral) -> int:
        return markets.years(min(company.longest_term, self.settings.horizon))

    def curve_years(self, company: Company) -> int:
        """How far the valuation curve must reach for the last market of the inner paths."""
        reach = min(company.longest_term, self.settings.horizon) + len(company.market.curve)
        return min(max(reach, company.longest_term), _LONGEST_CURVE)

    def run(self, cases: Sequence[Case], markets: RiskNeutral) -> list[PresentValues]:
        """The outcome of each case, on all workers. ``line_up`` says what the cases must share."""
        return self.run_apart([cases], markets)[0]

    def run_apart(
        self, groups: Sequence[Sequence[Case]], markets: RiskNeutral
    ) -> list[list[PresentValues]]:
        """The same for several groups of cases, which share no run-off."""
        batches = [batch for cases in groups for batch in self._batches(cases)]
        pieces = [[piece for _, piece in batch] for batch in batches]
        work = partial(self._run_batch, markets=markets)
        # Another process is sent the work once, and each block by itself.
        if len({case.subject for cases in groups for case in cases}) == 1:
            results = run_blocks(lambda k: work(pieces[k]), range(len(pieces)), self.workers)
        else:
            results = run_blocks(work, pieces, self.workers)
        found: dict[Case, list[Array]] = {}
        for batch, outcomes in zip(batches, results, strict=True):
            for (case, _), values in zip(batch, outcomes, strict=True):
                found.setdefault(case, []).append(values)
        return [
            [PresentValues(*np.hstack(found[c]).reshape(-1, *c.pairs.shape, 2)) for c in cases]
            for cases in groups
        ]

    def _pieces(self, case: Case) -> Iterator[Case]:
        """Of about equal size, none too wide."""
        states, pairs = case.pairs.shape
        if 2 * pairs <= self.width:
            count = -(-states // (self.width // (2 * pairs)))
            for rows in np.array_split(np.arange(states), count):
                yield replace(case, states=case.states[rows], pairs=case.pairs[rows])
            return
        for state, numbers in zip(case.states, case.pairs, strict=True):
            for part in np.array_split(numbers, -(-2 * pairs // self.width)):
                yield replace(case, states=np.array([state]), pairs=part[None])

    def _batches(self, cases: Sequence[Case]) -> Iterator[list[tuple[Case, Case]]]:
        """The pieces that share a run-off, each with the case that it is of."""
        kinds = self._kinds(cases)
        groups: dict[int, list[list[tuple[Case, Case]]]] = {}
        for case in cases:
            batches = groups.setdefault(kinds.get(case.shock, 0), [[]])
            for piece in self._pieces(case):
                if (
                    2 * sum(each.pairs.size for _, each in (*batches[-1], (case, piece)))
                    > self.width
                ):
                    batches.append([])
                batches[-1].append((case, piece))
        for batches in groups.values():
            yield from batches

    def _kinds(self, cases: Sequence[Case]) -> dict[str, int]:
        """For each shock to policies a number from 1. Those with the same may share a run-off."""
        subject, paths = cases[0].subject, Counter[str]()
        for case in cases:
            if case.shock in subject.formula.policy_shocks:
                paths[case.shock] += 2 * case.pairs.size
        books = subject.company.books.values()
        points = sum(len(book.lapse_exposure().duration) for book in books)
        may_mix = all(isinstance(book, ShockedByPath) for book in books)
        kinds, kind, together = {}, 1, list[int]()
        for shock in sorted(paths, key=paths.__getitem__):
            # Each path would also carry the points that the other shocks split off.
            added = points * (sum(together) + len(together) * paths[shock])
            if together and (not may_mix or added > _OVERHEAD):
                kind, together = kind + 1, []
            kinds[shock] = kind
            together.append(paths[shock])
        return kinds

    def _run_batch(self, cases: Sequence[Case], markets: RiskNeutral) -> list[Array]:
        """Each case's present values (field, inner path)."""
        first = cases[0].subject.company
        lengths = self.curve_years(first), self.market.longest_maturity
        lineup = line_up(cases, *lengths, future_premiums=self.future_premiums)
        per_state = [2 * case.pairs.shape[1] for case in cases for _ in case.states]
        filling = -sum(per_state) % WIDTH
        per_state[-1] += filling
        lineup = take_paths(lineup, np.arange(len(per_state)).repeat(per_state))
        parts = [(case.paths, case.pairs.ravel()) for case in cases]
        parts.append((cases[0].paths, np.zeros(filling // 2, dtype=np.int64)))
        streams, years = InnerStreams(parts, first.market.year), self.years(first, markets)
        try:
            values = np.array(run_off(lineup, self.rules, markets, streams, years))
        except Exception as error:
            outer, start, inner = lineup.company.path, first.market.year, streams.numbers
            origin = f"paths {outer.min()} to {outer.max()} in year {start}" if start else "year 0"
            error.add_note(
                f"Raised in year {lineup.company.market.year} of risk-neutral paths {inner.min()} "
                f"to {inner.max()}, which start from {origin}."
            )
            raise
        return np.hsplit(values, np.cumsum([2 * case.pairs.size for case in cases]))[:-1]

    @cached_property
    def opening_markets(self) -> RiskNeutral:
        """An imported set serves the valuation date alone."""
        return self.imported() or self.generated()

    def generated(self, *, volatile: bool = True) -> Generated:
        """The built-in scenarios or, if not volatile, their certainty equivalent."""
        market, given = self.market, self.settings.volatilities(self.market)
        rates: dict[str, float | None] = {"mean_reversion": 1.0, "volatility": 0.0}
        volatilities = np.zeros((len(market.indices), 1))
        if volatile:
            if faults := given.missing(market.indices, "risk-neutral paths are drawn with it"):
                raise InputError(*faults)
            rates = {"mean_reversion": given.mean_reversion, "volatility": given.rates}
            volatilities[:, 0] = [given.indices[name] for name in market.indices]
        matrix = correlation_matrix(market.correlations, list(market.spreads), list(market.indices))
        kept = [0, *range(1 + len(market.spreads), len(matrix))]
        mixing = cholesky(matrix[np.ix_(kept, kept)])
        return Generated(HullWhite.model_validate(rates), volatilities, self.income_yields, mixing)

    def imported(self) -> Imported | None:
        data = self.market.scenario_set
        if self.settings.scenarios:
            data = read_set(self.settings.scenarios, (), tuple(self.market.indices))
            if DEFLATOR not in data.series:
                raise InputError("valuation.scenarios: the set has no deflators")
        if not data or DEFLATOR not in data.series:
            return None
        if data.paths < 4:
            raise InputError("a stochastic valuation needs a set of at least 4 scenarios")
        return Imported(data, self.income_yields)

    @property
    def income_yields(self) -> Array:
        yields = [index.income_yield for index in self.market.indices.values()]
        return np.array(yields).reshape(-1, 1)


def items_of(subject: Subject, outcomes: Outcomes, markets: RiskNeutral) -> Items:
    """The items of a valuation (state, pair). A shock's pairs are the first of the base case's.

    On the built-in scenarios the leakage has the mean zero, and moves against what policyholders
    get. It is then added as a control variate, which takes most of the noise out.
    """
    controlled = markets.leaks_nothing

    def claims(values: PresentValues) -> Array:
        return values.policyholders + controlled * values.leakage

    def guaranteed(values: PresentValues, whole: bool = True) -> Array:
        return (values.guaranteed if whole else values.linked) - controlled * values.fund_noise

    base = outcomes[BASE]
    items = {"policyholders": claims(base), "guaranteed": guaranteed(base)}
    items["surplus_funds"] = base.surplus_funds
    if subject.company.own_assets:
        items["linked_best_estimate"] = guaranteed(base, whole=False)
        items["linked_guarantees"] = base.linked_guarantees
    for name, shocked in outcomes.items():
        if name != BASE:
            states, pairs, _ = shocked.assets.shape
            same = PresentValues._make(values[:states, :pairs] for values in base)
            lost, whole = same.assets - shocked.assets, name not in PRICE_SHOCKS
            items[f"total:{name}"] = lost + claims(shocked) - claims(same)
            items[f"funds:{name}"] = same.surplus_funds - shocked.surplus_funds
            items[f"gross:{name}"] = lost + guaranteed(shocked, whole) - guaranteed(same, whole)
    return {name: values.mean(axis=-1) for name, values in items.items()}
