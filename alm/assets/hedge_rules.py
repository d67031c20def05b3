"""The ``[management.hedging]`` section."""

from typing import Annotated

from pydantic import Field

from alm.assets.ratings import Rating
from alm.inputs.settings import Settings, Share, between


class PutRule(Settings):
    """One-year puts on the equity of type 1, within funds too. They are held to their expiry."""

    share: Share
    """The share of the type 1 equity that is hedged."""
    strike: Annotated[float, between(0.3, 1.2)] = 0.9
    """The strike, as a share of the index when the puts are bought."""


class HedgeRules(Settings):
    """At each year end, management tops up what the contracts that it holds leave open."""

    duration_gap: Annotated[float, between(-20, 20)] | None = None
    """The target for the metric of this name, in years. Swaps at par close the difference."""
    swap_term: Annotated[int, Field(ge=2, le=50)] = 20
    """The term of the swaps that close the duration gap, in years."""
    margined: bool = True
    """Whether changes in the swaps' value are settled in cash, as variation margin."""
    puts: PutRule | None = None
    """The equity puts that are bought each year."""
    currency: Share = 0.0
    """The share of each foreign currency that is sold a year forward."""
    counterparty_rating: Rating = "A"
    """The rating of the one bank with which all these hedges are agreed."""
