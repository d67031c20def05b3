"""The settings that all product lines share, from which a line opens its book."""

import datetime
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal

from alm.inputs.months import Months
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault, Settings, Share
from alm.lapse import LAPSE_MODELS
from alm.liabilities.book import Book
from alm.liabilities.costs import Commission, Expenses
from alm.liabilities.payment_months import PaymentMonths
from alm.liabilities.run_off.totals import NO_BONUS
from alm.liabilities.shocks import Shock
from alm.market.state import Market
from alm.market.volatilities import Volatilities
from alm.mortality import Mortality


@dataclass(frozen=True)
class Start:
    """What a line needs to know of the run and the company in order to open."""

    date: datetime.date
    years: int
    past_bonus_rates: Sequence[float]
    paths: int
    volatilities: Volatilities | None = None
    """For a line with a fund."""
    opening_market: Callable[[int], Market] | None = None
    """Gives it with a curve of at least so many years. This and the rest are for classes."""
    declared_rate: float = NO_BONUS
    life_shocks: Mapping[str, Shock] = field(default_factory=dict)
    """Those of the standard formula, by name."""
    charges_life_risks: bool = False
    """Whether the capital formula uses all of them, or only shocks lapses."""
    future_premiums: bool = True
    reserving_years: int = 1
    """Of the interest reserve."""
    compress: bool = False
    needs_points: str = ""
    """Why no line of this company can be carried as classes."""

    def market(self, years: int) -> Market:
        assert self.opening_market is not None
        return self.opening_market(years)

    @property
    def calendar_year(self) -> int:
        """The one in which most of the first projection year lies."""
        return self.date.year + (self.date.month > 6)


class Line(Settings):
    """The keys that all products share."""

    HOLDS_OWN_ASSETS: ClassVar[bool] = False
    """Whether its book has investments at the policyholders' risk, such as fund units."""

    product: str
    lapse: Annotated[Model, LAPSE_MODELS] | None = None
    """The lapse model. Only a line in which nobody can surrender needs none."""
    expected_lapses: Literal["model", "mean_by_count", "mean_by_account"] = "model"
    """The lapse rates in the best estimate: the lapse model's, or the line's mean rate of the last
    year."""
    past_lapse_rate: Share | None = None
    """The mean lapse rate of the year before the valuation date, where a mean is assumed."""
    mortality: Mortality | None = None
    """The best-estimate (second-order) mortality. Without it nobody dies."""
    expenses: Expenses = Expenses()
    """The costs of acquiring and administering the policies."""
    commission: Commission = Commission()
    """The initial and renewal commission."""
    future_premiums: bool | None = None
    """The line's contract boundary: whether the best estimate counts its future premiums and the
    benefits that they buy. By default `solvency.future_premiums`."""

    def faults(self) -> Iterator[Fault]:
        if self.expected_lapses != "model" and self.past_lapse_rate is None:
            yield (
                ("past_lapse_rate",),
                f"missing; expected_lapses = '{self.expected_lapses}' needs it",
            )

    @property
    @abstractmethod
    def shares_profits(self) -> bool: ...

    @property
    def years_of_history(self) -> int:
        """How many past bonus rates the opening policies are built from."""
        return 0

    @property
    def uses_past_yields(self) -> bool:
        return False

    @property
    def needs_future_premiums(self) -> bool:
        """Whether its benefits would stay the same in a valuation that leaves out premiums."""
        return False

    def counts_premiums(self, by_default: bool) -> bool:
        """Whether future premiums are within the contract boundary."""
        return by_default if self.future_premiums is None else self.future_premiums

    @abstractmethod
    def open(self, name: str, start: Start) -> tuple[Book, int]:
        """The policies at the valuation date, and the longest term of any, old or new."""

    def books_before_grouping(self, name: str, start: Start) -> Iterator[Book]:
        """The policies as the table lists them, a few thousand at a time, if they are grouped."""
        return iter(())

    def payment_months(self, name: str, start: Start, months: Months) -> PaymentMonths:
        """For a cash plan. Unless a product knows better, a year's months are alike."""
        return PaymentMonths.unknown(months)
