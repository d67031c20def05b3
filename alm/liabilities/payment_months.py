"""In which months a line's payments fall. Their amounts come from the year step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from alm.arrays import Array, ratio
from alm.inputs.months import MONTHS, Months

PAYMENTS = ("premiums", "surrenders", "benefits", "expenses")


@dataclass(frozen=True)
class PaymentMonths:
    """Expected amounts (flow, month), of which only the shares within each year matter."""

    surrenderable: Array
    """Of the policies in force that can be surrendered."""
    others: Array
    sales: Array
    """Of new business."""

    @classmethod
    def unknown(cls, months: Months) -> Self:
        return cls(*np.zeros((3, len(PAYMENTS), len(months))))

    @property
    def has_dates(self) -> bool:
        """Whether the months of some year differ."""
        by_year = (self.surrenderable + self.others).reshape(-1, MONTHS)
        return not np.allclose(by_year, by_year[:, :1], rtol=1e-9, atol=0)

    def shares(self, staying: Array, selling: Array) -> dict[str, Array]:
        """Each flow's (year, month). Where nothing is expected, all months are alike.

        By year: ``staying`` is the share of the policies that a mass lapse leaves, and ``selling``
        the factor on new business.
        """
        staying, selling = staying.repeat(MONTHS), selling.repeat(MONTHS)
        amounts = staying * self.surrenderable + self.others + selling * self.sales
        amounts = np.maximum(amounts, 0.0).reshape(len(PAYMENTS), -1, MONTHS)
        totals = amounts.sum(axis=2, keepdims=True).repeat(MONTHS, axis=2)
        return dict(zip(PAYMENTS, ratio(amounts, totals, undefined=1 / MONTHS), strict=True))
