"""The ``[liquidity]`` section, and what a state can pay and may have to pay at short notice."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field

from alm.arrays import Array
from alm.assets.holdings import CASH, DERIVATIVE, LOAN, MORTGAGE, Labels
from alm.assets.ratings import Rating
from alm.assets.tables import EQUITY_TYPES
from alm.company.funding import Funding, PaymentDates
from alm.company.state import Company
from alm.inputs.errors import suggest
from alm.inputs.rules import as_shipped, over_shipped
from alm.inputs.settings import Fault, Series, Settings, Share


class Haircuts(Settings):
    eea_government: Share
    other_government: dict[Rating, Share]
    covered: dict[Rating, Share]
    corporate: dict[Rating, Share]
    equity: dict[str, Share]
    financial: Share
    property: Share

    def faults(self) -> Iterator[Fault]:
        for name in self.equity:
            if name not in EQUITY_TYPES:
                yield ("equity", name), f"unknown type of equity; {suggest(name, EQUITY_TYPES)}"


class LiquidityFigures(Settings):
    mass_surrender: Share
    days: Annotated[int, Field(ge=1, le=365)]
    financial_sectors: Series[Annotated[str, Field(min_length=1)]]
    haircuts: Haircuts
    funding: Funding = as_shipped()
    """How the monthly plan meets a shortfall."""
    dates: PaymentDates = as_shipped()
    """When it pays and gets what no table dates."""

    def liquid_shares(self, labels: Labels) -> Array:
        """The share of each row's market value that counts as liquid."""
        cuts = self.haircuts

        def looked_up(table: dict[Rating, float] | dict[str, float], keys: list[str]) -> Array:
            by_name = {str(name): cut for name, cut in table.items()}
            return np.array([by_name.get(key, 1.0) for key in keys])

        ratings, stems = labels.rating.tolist(), tuple(map(str.casefold, self.financial_sectors))
        financial = np.array([name.casefold().startswith(stems) for name in labels.sector], bool)
        rules = (
            (~labels.tradable | labels.defaulted | labels.of_kind((MORTGAGE, LOAN)), 1.0),
            (labels.of_kind((CASH, DERIVATIVE)), 0.0),  # Within funds. No others are tradable.
            ((labels.kind == "government") & labels.eea, cuts.eea_government),
            (labels.kind == "government", looked_up(cuts.other_government, ratings)),
            (labels.kind == "covered", looked_up(cuts.covered, ratings)),
            (labels.kind == "property", cuts.property),
            (financial, cuts.financial),
            (labels.kind == "corporate", looked_up(cuts.corporate, ratings)),
        )
        otherwise = looked_up(cuts.equity, labels.equity_type.tolist())
        haircuts: Array = np.select([rows for rows, _ in rules], [c for _, c in rules], otherwise)
        return 1 - haircuts


Liquidity = Annotated[LiquidityFigures, over_shipped("liquidity")]


def liquid_assets(company: Company, liquid_shares: Array) -> Array:
    """Cash, which may be negative, and investments after haircuts."""
    return company.portfolio.weighted_value(liquid_shares) + company.cash


def surrender_test(company: Company, figures: LiquidityFigures) -> tuple[Array, Array]:
    """All surrender values, and the net outflow within the test's days if a share is claimed.

    The policies that stay add their expected outgo less premiums of the coming year, pro rata.
    Unit-linked policies are paid by selling their units, so only the difference is an outflow.
    """
    coming = [book.coming_year(figures.mass_surrender) for book in company.books.values()]
    _, values, outgo = np.sum(coming, axis=0)
    claims = values - company.linked_assets
    return values, figures.mass_surrender * claims + figures.days / 365 * outgo
