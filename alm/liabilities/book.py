"""What the year step and the valuation need from a product line."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Protocol

from alm.arrays import Array, Integers
from alm.execution.streams import Streams
from alm.inputs.plugins import Model
from alm.inputs.settings import Fault, Settings, Share
from alm.lapse import LAPSE_MODELS
from alm.liabilities.run_off import Basis, RunOff, Shock
from alm.market.state import Market


@dataclass(frozen=True)
class Start:
    """What a line needs to know of the run and the company in order to open."""

    years: int
    past_bonus_rates: Sequence[float]
    paths: int


class Book(Protocol):
    """The policies in force of one line. Methods return rows of totals by path, as they name."""

    @property
    def duration(self) -> Integers:
        """Completed years, by point."""

    def surrender(self) -> Array:
        """The policies that could lapse, those that did, and what they were paid."""

    def write_new_business(self, market: Market, reference_rate: Array) -> Array:
        """Add this year's new policies, and return their number."""

    def collect_premiums(self) -> Array:
        """Premiums, expenses with commission, and annuities paid in advance."""

    def credit(self, bonus_rate: Array) -> Array:
        """The interest credited, and the balance that earned it."""

    def pay_benefits(self) -> Array:
        """Complete the year: the policies that ended, and the benefits paid."""

    def reassess_lapses(self, market: Market, streams: Streams) -> None:
        """Let the lapse model see the new market, and set the coming year's rates."""

    def lapse_exposure(self) -> tuple[Array, Array]:
        """The policies (point, path) that can lapse as the next year starts, and their rates."""

    def totals(self) -> Array:
        """Policies, their balances, and a year's guaranteed interest on those."""

    def reserves(self, reference_rate: Array) -> Array:
        """The book reserve, and the interest reserve within it."""

    def add_run_off(
        self, total: RunOff, market: Market, basis: Basis, shocks: Sequence[Shock]
    ) -> None:
        """Add the line's expected cash flows and their values. The book does not change."""


class Line(Settings):
    """The keys that all products share."""

    product: str
    lapse: Annotated[Model, LAPSE_MODELS]
    """The lapse model."""
    expected_lapses: Literal["model", "mean_by_count", "mean_by_account"] = "model"
    """What valuations assume: the model's rates, or the line's mean rate of the last year."""
    past_lapse_rate: Share | None = None
    """The mean lapse rate of the year before the valuation date, where a mean is assumed."""

    def faults(self) -> Iterator[Fault]:
        if self.expected_lapses != "model" and self.past_lapse_rate is None:
            yield (
                ("past_lapse_rate",),
                f"missing; expected_lapses = '{self.expected_lapses}' needs it",
            )

    @property
    @abstractmethod
    def longest_term(self) -> int:
        """The most years that any policy, old or new, has still to run."""

    @property
    @abstractmethod
    def years_of_history(self) -> int:
        """How many past bonus rates the opening policies are built from."""

    @abstractmethod
    def open(self, name: str, start: Start) -> Book:
        """The policies at the valuation date."""
