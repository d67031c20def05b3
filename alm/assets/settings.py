"""The ``[assets]`` section."""

from collections.abc import Collection, Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.assets.context import OpenedBy
from alm.assets.holdings import INVESTMENT_FUND, LOAN, MORTGAGE, Labels
from alm.assets.instrument_tables import DERIVATIVES, INVESTMENT_FUNDS, LOANS, OTHER
from alm.assets.lists.asset_list import ASSET_LIST, FURTHER_COLUMNS
from alm.assets.lists.tpt import TPT
from alm.assets.ratings import Rating
from alm.assets.tables import BONDS, EQUITY, PROPERTY
from alm.inputs.settings import Fault, Rate, Settings, Share, between
from alm.inputs.tables import Table

BondKind = Literal["government", "corporate", "covered"]
FundKind = Literal["equity", "property"]
LoanKind = Literal["mortgage", "loan"]
AssetClass = Literal[BondKind, FundKind, LoanKind, "investment_fund"]
RelativeShare = Annotated[float, Field(gt=0)]


class Ladder(Settings):
    """Bonds or loans that are bought at par with a fixed term. Their name is their spread's."""

    kind: Literal[BondKind, LoanKind]
    """The asset class."""
    rating: Rating
    """The credit quality."""
    term: Annotated[int, Field(ge=1, le=100)]
    """Years to maturity at purchase."""
    share: RelativeShare = 1.0
    """Its weight in the purchases of its asset class, relative to the other ladders'."""
    past_term_premium: Rate = 0.0
    """In the model portfolio: what old coupons pay above the past 10-year yield and the spread."""
    infrastructure: Literal["project", "corporate"] | None = None
    """The kind of qualifying infrastructure, if it is such debt."""
    loan_to_value: Annotated[float, between(0.01, 2)] | None = None
    """The loan as a share of the property that secures it. Mortgages need it."""
    tradable: bool | None = None
    """Whether it can be sold. By default bonds can, and loans cannot."""

    def faults(self) -> Iterator[Fault]:
        if self.kind == "mortgage" and self.loan_to_value is None:
            yield ("loan_to_value",), "missing; the charge on mortgages depends on it"


class IndexFund(Settings):
    """Equity or property that follows the index of the same name."""

    kind: FundKind
    """The asset class."""
    share: RelativeShare = 1.0
    """Its weight in the purchases of its asset class, relative to the other funds'."""
    book_category: Literal["strict", "moderated"] = "strict"
    """Whether every fall below cost is written down, or only a lasting one."""
    type: Literal["type_1", "type_2", "infrastructure", "infrastructure_corporate"] = "type_1"
    """The type of equity in the standard formula."""


class ModelPortfolio(Settings):
    """Opening assets at the target allocation, with every ladder filled by past purchases."""

    duration: Annotated[float, Field(gt=0)]
    """Modified duration of all bonds. Face amounts grow with the term so as to give it."""
    market_value: Annotated[float, Field(gt=0)] | None = None
    """The market value of all assets. Not needed with `solvency.opening_ratio`."""


class Defaults(Settings):
    """Corporate bonds, covered bonds and loans lose their expected defaults each year."""

    probability: dict[Rating, Share]
    """The yearly probability of default, by rating. Ratings that are left out do not default."""
    recovery: Share
    """The share of a defaulted bond's value that is recovered."""
    mortgage_loss: Share = 0.0
    """The share of mortgages that is lost each year, after recoveries. Their ratings do not
    count."""

    def yearly_loss(self, labels: Labels) -> Array:
        """The expected yearly loss from defaults, as a share of each row's value."""
        loss = np.where(labels.kind == MORTGAGE, self.mortgage_loss, 0.0)
        rated = labels.of_kind(("corporate", "covered", LOAN))
        for rating, probability in self.probability.items():
            loss[rated & (labels.rating == rating)] = probability * (1 - self.recovery)
        # A bond that is not yet delivered cannot be written off.
        return np.where(labels.defaulted | (labels.counterparty != ""), 0.0, loss)


class AssetSettings(Settings):
    bonds: Annotated[Table, BONDS] | None = None
    """The bonds held."""
    equity: Annotated[Table, EQUITY] | None = None
    """The equity held."""
    property: Annotated[Table, PROPERTY] | None = None
    """The property held."""
    loans: Annotated[Table, LOANS] | None = None
    """The mortgages and other loans held."""
    investment_funds: Annotated[Table, INVESTMENT_FUNDS] | None = None
    """The funds held. Their positions are in the other tables, in `tpt`, or a stated mix."""
    derivatives: Annotated[Table, DERIVATIVES] | None = None
    """Swaps, swaptions, forward purchases, equity puts and currency forwards."""
    other: Annotated[Table, OTHER] | None = None
    """Other assets and liabilities, such as receivables and payables, so that book equity agrees
    with your accounts."""
    asset_list: Annotated[Table, ASSET_LIST] | None = None
    """One extract with holdings of every kind, such as S.06.02. It adds to the tables above."""
    asset_list_terms: dict[str, Annotated[Table, FURTHER_COLUMNS]] | None = None
    """Further files, under names of your choice, with the columns that `asset_list` lacks. Rows are
    matched by `id`."""
    tpt: dict[str, Annotated[Table, TPT]] | None = None
    """The Tripartite Template (TPT) of each fund, as delivered, under the fund's id."""
    cash: float = 0.0
    """The cash at banks. It earns the one-year rate."""
    model_portfolio: ModelPortfolio | None = None
    """A generated opening portfolio, in place of tables of holdings and cash."""
    ladders: dict[str, Ladder] = Field(default_factory=dict)
    """The bonds and loans that new money buys, each under the name of its spread."""
    funds: dict[str, IndexFund] = Field(default_factory=dict)
    """The equity and property that new money buys, each under the name of its index."""
    defaults: Defaults | None = None
    """Expected defaults."""
    inflation: Annotated[float, between(-0.02, 0.2)] = 0.02
    """The expected inflation of index-linked bonds, the same on every path. The default is
    assumed."""
    recovery_years: Annotated[float, between(0.1, 20)] = 2.0
    """The years until defaulted debt pays its recovery. The default is assumed."""
    currency: str = "EUR"
    """The company's reporting currency. Every holding is stated in it and priced on its curve."""

    def faults(self) -> Iterator[Fault]:
        held = [key for key, value in self if isinstance(value, Table)]
        held += ["cash"] if self.cash else []
        if self.model_portfolio and held:
            problem = f"cannot stand beside {', '.join(held)}; if it is inherited, drop it with "
            yield ("model_portfolio",), problem + 'replace = ["assets.model_portfolio"]'
        if not self.model_portfolio and not held:
            yield (), "there are no assets; give bonds, equity, property, cash or a model_portfolio"
        if self.asset_list_terms and self.asset_list is None:
            yield ("asset_list_terms",), "there is no assets.asset_list to add them to"

    def tables(self) -> Iterator[tuple[Table, OpenedBy]]:
        """Those that are given and that are registered as a kind of holdings of their own."""
        for key, field in type(self).model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, OpenedBy) and (table := getattr(self, key)) is not None:
                    yield table, mark

    def buyable(self) -> list[str]:
        """The classes of assets that a ladder or a fund buys."""
        items: list[Ladder | IndexFund] = [*self.ladders.values(), *self.funds.values()]
        kinds: list[str] = [item.kind for item in items]
        funds = self.investment_funds is not None or self.asset_list is not None
        return list(dict.fromkeys(kinds + [INVESTMENT_FUND] * funds))

    def longest_ladder(self) -> int:
        return max((ladder.term for ladder in self.ladders.values()), default=0)


def purchase_shares(items: Collection[Ladder | IndexFund]) -> list[float]:
    """The part of its class that each ladder or fund stands for."""
    return [
        item.share / sum(other.share for other in items if other.kind == item.kind)
        for item in items
    ]
