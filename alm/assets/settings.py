"""The ``[assets]`` section."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from alm.inputs.settings import Fault, Rate, Settings

BondKind = Literal["government", "corporate", "covered"]
FundKind = Literal["equity", "property"]
Rating = Literal["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "unrated"]
RelativeShare = Annotated[float, Field(gt=0)]


class Ladder(Settings):
    """Bonds of one issuer, bought at par with a fixed term. Its name is that of its spread."""

    kind: BondKind
    """The asset class."""
    rating: Rating
    """The credit quality."""
    term: Annotated[int, Field(ge=1, le=100)]
    """Years to maturity at purchase."""
    share: RelativeShare = 1.0
    """Within its asset class, relative to the shares of the others."""
    past_term_premium: Rate = 0.0
    """In the model portfolio: what old coupons pay above the past 10-year yield and the spread."""


class Fund(Settings):
    """Equity or property that follows the index of the same name."""

    kind: FundKind
    """The asset class."""
    share: RelativeShare = 1.0
    """Within its asset class, relative to the shares of the others."""


class ModelPortfolio(Settings):
    """Opening assets at the target allocation, with every ladder filled by past purchases."""

    duration: Annotated[float, Field(gt=0)]
    """Modified duration of all bonds. Face amounts grow with the term so as to give it."""
    market_value: Annotated[float, Field(gt=0)] | None = None
    """Of all assets. Not needed with `solvency.opening_ratio`."""


class AssetSettings(Settings):
    ladders: dict[str, Ladder] = Field(default_factory=dict)
    """The bonds that the company buys, by issuer."""
    funds: dict[str, Fund] = Field(default_factory=dict)
    """The equity and property that the company buys, by index."""
    model_portfolio: ModelPortfolio
    """The opening assets."""

    def faults(self) -> Iterator[Fault]:
        if not self.ladders and not self.funds:
            yield (), "there is nothing to invest in; give at least one of ladders and funds"

    @property
    def kinds(self) -> list[str]:
        """The asset class of each segment: the ladders, then the funds."""
        return [item.kind for item in self.ladders.values()] + [f.kind for f in self.funds.values()]

    @property
    def shares(self) -> list[float]:
        """Each segment's part of its asset class."""
        raw = [item.share for item in self.ladders.values()] + [
            f.share for f in self.funds.values()
        ]
        pairs = list(zip(self.kinds, raw, strict=True))
        return [share / sum(s for k, s in pairs if k == kind) for kind, share in pairs]

    @property
    def longest_term(self) -> int:
        return max((ladder.term for ladder in self.ladders.values()), default=0)
