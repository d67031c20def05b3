"""What the year step, the valuation and the shocks need from the policies of a line.

A balance is a policy's account or its tariff reserve. Amounts are totals by path unless noted.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self, runtime_checkable

from alm.arrays import Array, Flags, Integers
from alm.execution.streams import Streams
from alm.liabilities.run_off.totals import Basis, RunOff
from alm.liabilities.shocks import Shock
from alm.market.jump import Jump
from alm.market.state import Market


class Surrenders(NamedTuple):
    exposed: Array
    """The policies that could lapse."""
    policies: Array
    paid: Array
    released: Array
    """The balances of the policies that lapsed."""


class Sales(NamedTuple):
    policies: Array
    balances: Array
    """What they hold before their first premium."""


class Payments(NamedTuple):
    """The policies' payments at the start of a year."""

    premiums: Array
    expenses: Array
    """With commission."""
    benefits: Array
    """Annuities paid in advance."""


class Premiums(NamedTuple):
    payments: Payments
    saved: Array
    """What the payments add to the balances, after charges."""


class Interest(NamedTuple):
    guaranteed: Array
    bonuses: Array
    """What is credited above the guarantees."""
    balances: Array
    """Those that earned the two."""


class Benefits(NamedTuple):
    policies: Array
    """Those that end by death or maturity."""
    paid: Array
    released: Array
    """Their balances, by which they share in final bonuses."""
    risk_result: Array
    """What is saved because mortality differs from the pricing basis."""
    withdrawn: Array
    """All that leaves the balances: those of the policies that end, and the others' charges."""


class YearFlows(NamedTuple):
    at_start: Array
    """Surrenders, expenses and annuities, less premiums."""
    balances: Array
    """Those that earned the year's interest."""
    at_end: Array


class Totals(NamedTuple):
    policies: Array
    balances: Array
    guaranteed_interest: Array
    """Of one year, on those balances."""


class LapseExposure(NamedTuple):
    """The policies that can lapse at the start of the coming year, by model point."""

    duration: Integers
    """Completed years."""
    policies: Array
    """Those that can lapse (point, path)."""
    rates: Array


class BonusBases(NamedTuple):
    """The balances (point, path) that will earn next year's bonus, and their guaranteed rates."""

    balances: Array
    guarantees: Array


class ComingYear(NamedTuple):
    premiums: Array
    """Due from the policies in force, before any lapse."""
    surrender_values: Array
    outgo: Array
    """Expected payments less premiums of the policies that stay after a mass surrender."""


class BookReserve(NamedTuple):
    total: Array
    interest_reserve: Array
    """The part of it for guarantees above the reference rate."""


class FundPosition(NamedTuple):
    """A fund's part in equity, in property, or in bonds that have a spread."""

    kind: str
    follows: str
    """The name of its index or spread."""
    equity_type: str
    weight: float
    rating: str = ""
    """Only bonds have this and the next."""
    term: int = 0

    @property
    def shock(self) -> str:
        """The shock to prices of the standard formula that hits it."""
        if self.rating:
            return "spread"
        return f"equity_{self.equity_type}" if self.kind == "equity" else self.kind


class OwnAssets(Protocol):
    """Investments held at the policyholders' risk, at market value in both balance sheets."""

    @property
    def market_value(self) -> Array: ...

    @property
    def positions(self) -> Sequence[FundPosition]:
        """The fund's positions, which are the rows that a market jump acts on."""

    @property
    def expenses(self) -> Array:
        """The line's in the year just ended, for operational risk."""

    def settle(self) -> Array:
        """Buy or sell so that the assets match the balances. Returns what that costs."""

    def roll(self, old: Market, new: Market) -> Array:
        """Hold them for a year, and pass their gain on to the balances. Returns that gain."""

    def jump(self, jump: Jump) -> Array:
        """Revalue the assets after a sudden move of markets, and return the gain."""

    def without_guarantees(self) -> "Book | None":
        """A view of the book in which every payout is the account, unless that is so already."""


class Stepping(Protocol):
    """The events of a year, in their order. Each changes the book in place."""

    @property
    def shares_profits(self) -> bool: ...

    @property
    def own_assets(self) -> OwnAssets | None: ...

    def surrender(self, share: float | None = None) -> Surrenders:
        """At the coming year's lapse rates. A ``share`` is a mass lapse, which comes on top."""

    def write_new_business(self, market: Market, mean_yield: Array) -> Sales: ...

    def collect_premiums(self) -> Premiums: ...

    def credit(self, bonus_rate: Array) -> Interest: ...

    def pay_benefits(self) -> Benefits:
        """Complete the year."""

    def reassess_lapses(self, market: Market, streams: Streams) -> None:
        """Let the lapse model see the new market, and set the coming year's rates."""

    def accruals(self) -> Payments | None:
        """What is due by now less what the step has paid. None if anniversaries are year ends."""


class Valuing(Protocol):
    """Questions about the book at a year end. None changes it."""

    @property
    def longest_term(self) -> int:
        """The most years that a policy in force has still to run."""

    def totals(self) -> Totals: ...

    def lapse_exposure(self) -> LapseExposure: ...

    def coming_year(self, mass_surrender: float) -> ComingYear: ...

    def bonus_bases(self) -> BonusBases:
        """Asked only of a book that shares in profits."""

    def interest_reserve(self, rate: Array, years: int) -> Array:
        """What the balances lack if they earn only ``rate`` for so many years."""

    def expected_payouts(self, rate: Array) -> BookReserve:
        """Asked only under the reserve rule ``expected_payout``."""

    def add_run_off(
        self, total: RunOff, market: Market, basis: Basis, shocks: Sequence[Shock]
    ) -> None:
        """Add the expected cash flows and their value, as they are and under each shock."""


class Shocking(Protocol):
    """What stresses and risk-neutral paths do to a book."""

    def renew_lapse_rates(self, market: Market) -> None:
        """Set the coming year's rates for a market that has jumped. The model's memory stays."""

    def shocked(self, shock: Shock, market: Market, basis: Basis | None = None) -> Self:
        """A copy that lives under a shock. ``basis`` finds the policies hit, unless all are."""

    def closed(self, *, future_premiums: bool) -> Self:
        """The same policies, without new business. The two may share their arrays."""

    def follow(self, original: Self) -> None:
        """As a copy that gets no bonuses, take the coming year's lapse rates from the original."""


@runtime_checkable
class ShockedByPath(Protocol):
    """Optional. It lets several shocks share one run-off, which is quicker on few paths."""

    def shocked_on(self, paths: Flags, shock: Shock, market: Market, basis: Basis) -> Self:
        """A copy of a closed book, in which some paths that had no shock live under this one."""


@runtime_checkable
class SteppedAtOnce(Protocol):
    """Optional, for a closed book without own assets. It is quicker than the single events."""

    def whole_year(self, bonus_rate: Array) -> YearFlows:
        """From the surrenders to the benefits."""


class Book(Stepping, Valuing, Shocking, Protocol):
    """The policies in force of one line: a ``ByPath`` dataclass with these members."""


@runtime_checkable
class Disabling(Protocol):
    """Optional. Without such a book that says yes, a company has no disability charge."""

    @property
    def bears_disability_risk(self) -> bool: ...


def best_estimate_of(book: Book, market: Market, basis: Basis) -> Array:
    dates, paths = basis.discount.shape
    total = RunOff.blank(dates - 1, 0, paths)
    book.add_run_off(total, market, basis, ())
    return total.best_estimate
