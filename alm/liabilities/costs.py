"""Expenses and commission. All are paid at the start of the year, after lapses."""

from typing import Annotated

from pydantic import Field

from alm.inputs.settings import Rate, Settings, Share, between

Amount = Annotated[float, Field(ge=0)]


class Expenses(Settings):
    """Amounts are at the prices of the first projection year."""

    per_policy: Amount = 0.0
    """The administration cost of a policy, per year."""
    per_new_policy: Amount = 0.0
    """The acquisition cost of a policy, paid once at the sale."""
    fixed_share: Share = 0.0
    """The part of `per_policy` that stays when a mass lapse takes policies away."""
    premium_share: Share = 0.0
    """The costs that are a share of each premium."""
    inflation: Rate = 0.0
    """The yearly growth of `per_policy` and `per_new_policy`."""


class Commission(Settings):
    initial: Annotated[float, between(0, 0.2)] = 0.0
    """The commission at the sale, as a share of the sum of all premiums agreed."""
    renewal: Share = 0.0
    """The commission on each later premium, as a share of it."""
