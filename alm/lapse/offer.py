"""A unit-linked contract as its holder sees it, for models that solve the holder's problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alm.arrays import Array, Integers
from alm.inputs.errors import InputError

NOT_LINKED = "suits only the product unit_linked; choose another model for this line"


@dataclass(frozen=True)
class Offer:
    """A line calls its lapse model's ``solved(offer)`` once, and uses the model that it returns."""

    covered: frozenset[str]
    premium_share: float
    roll_up: float
    ratchet: bool
    participation: float
    earnings_share: float
    earnings_cap: float
    fee: float
    """This and the next are continuously compounded."""
    reduced_fee: float
    fee_threshold: float | None
    penalties: tuple[float, ...]
    penalty_at_maturity: bool
    regular_premiums: bool
    steps_per_year: int
    terms: Integers
    """By contract: its years to run, and one more if it has already begun."""
    death_rates: Array
    """(contract, year), counted back from maturity."""

    @cached_property
    def types(self) -> tuple[Integers, Integers]:
        """One contract of each term and mortality, and the type of every contract."""
        rows = np.column_stack([self.terms, self.death_rates])
        _, first, types = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return first, types


def refuse(unsuitable: Mapping[str, object]) -> None:
    """Fail with each reason whose value is true."""
    if reasons := [f"does not suit {reason}" for reason, found in unsuitable.items() if found]:
        raise InputError(*reasons)
