"""The settings of the monthly cash plan: how a shortfall is met, and when the company pays."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from alm.arrays import Integers
from alm.assets.holdings import CASH, DERIVATIVE, INVESTMENT_FUND, LOAN, MORTGAGE, Labels
from alm.inputs.errors import suggest
from alm.inputs.settings import Series, Settings, between

SALE_CLASSES = (
    "government",
    "covered",
    "equity",
    "corporate",
    INVESTMENT_FUND,
    "other_bonds",
    "loans",
    "other_equity",
    "property",
    "other",
)
UNSELLABLE = -1
DAYS_OF_A_MONTH = 30
_INVESTMENT_GRADE = ("AAA", "AA", "A", "BBB")

CalendarMonths = Annotated[Series[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)]


def _known_class(name: str) -> str:
    if name not in SALE_CLASSES:
        raise ValueError(f"no liquidity class '{name}'; {suggest(name, SALE_CLASSES)}")
    return name


SaleClass = Annotated[str, AfterValidator(_known_class)]


class Sale(Settings):
    """How one liquidity class is sold. The liquidity guide lists the classes and their defaults."""

    days: Annotated[int, Field(ge=0, le=720)]
    """From the order until the cash has come. Up to 30, that is within the month."""
    discount: Annotated[float, between(0, 0.9)]
    """The share of the market value that is lost, on top of any `fire_sale_discount`."""

    @property
    def wait(self) -> int:
        """Months after that of the order."""
        return max(self.days - 1, 0) // DAYS_OF_A_MONTH


class CreditLine(Settings):
    """Cash that the company can borrow at once, without collateral."""

    limit: Annotated[float, Field(ge=0)]
    """The most that can be drawn, as an amount."""
    spread: Annotated[float, between(-0.02, 0.2)]
    """Its interest above the one-year rate."""


class Repo(CreditLine):
    """Cash that it can borrow at once against holdings, which it then cannot sell."""

    collateral: SaleClass
    """The liquidity class that is pledged."""
    haircut: Annotated[float, between(0, 0.9)]
    """The share of their market value that is not lent."""


class MarginReserve(Settings):
    """Once the company has had to sell, it keeps the margin call of this move at hand, as
    far as it could have met that at the start."""

    rates: Annotated[float, between(0, 0.05)]
    """Of all rates, up or down."""
    indices: Annotated[float, between(0, 0.9)]
    """Of all prices of equity and property, up or down."""


class Funding(Settings):
    """What meets a shortfall after cash, in this order."""

    credit_line: CreditLine
    """Drawn first. Its limit is zero by default."""
    repo: Repo
    """Drawn next. Its limit is zero by default."""
    sales: dict[SaleClass, Sale]
    """By liquidity class. The quickest is sold first, and of those the cheapest."""
    margin_days: Annotated[int, Field(ge=0, le=DAYS_OF_A_MONTH)]
    """Within which margin must be posted. A sale that takes longer comes too late for it."""
    margin_reserve: MarginReserve
    """Without it, sales would use up all that can meet the next call."""

    @property
    def order_of_sales(self) -> list[int]:
        """Places in ``SALE_CLASSES``."""
        terms = [(self.sales[name].days, self.sales[name].discount) for name in SALE_CLASSES]
        return sorted(range(len(terms)), key=terms.__getitem__)


class PaymentDates(Settings):
    """For what no table dates. A year's amount falls in equal parts into these calendar months."""

    taxes: CalendarMonths
    """The company's income tax."""
    debt_interest: CalendarMonths
    """On subordinated debt."""
    equity_dividends: CalendarMonths
    """Those that it gets on its equity."""
    fund_distributions: CalendarMonths
    """What investment funds pay by themselves. What management draws comes at the closing."""
    dividend_delay: Annotated[int, Field(ge=0, le=11)]
    """The months from a closing until the company pays its own dividend."""


def sale_classes(labels: Labels) -> Integers:
    """Each row's place in ``SALE_CLASSES``, or ``UNSELLABLE``.

    What a fund can sell quickly counts as the fund, and the rest by its own kind.
    """
    graded = np.isin(labels.rating, _INVESTMENT_GRADE)
    unrated_state = (labels.kind == "government") & labels.eea & (labels.rating == "unrated")
    bond = labels.of_kind(("government", "covered", "corporate"))
    listed = (labels.equity_type == "type_1") & (labels.listing != "unlisted")
    quick = (bond & (graded | unrated_state)) | ((labels.kind == "equity") & listed)
    rules = {
        INVESTMENT_FUND: (labels.fund != "") & (quick | labels.of_kind((CASH, DERIVATIVE))),
        **{kind: quick & (labels.kind == kind) for kind in SALE_CLASSES[:4]},
        "other_bonds": bond,
        "loans": labels.of_kind((MORTGAGE, LOAN)),
        "other_equity": labels.kind == "equity",
        "property": labels.kind == "property",
    }
    places = [SALE_CLASSES.index(name) for name in rules]
    classes = np.select(list(rules.values()), places, SALE_CLASSES.index("other"))
    return np.where(labels.tradable & ~labels.defaulted, classes, UNSELLABLE).astype(np.int64)
