"""The ``[solvency]`` section."""

import datetime
from typing import Annotated, Literal

from pydantic import Field, field_validator

from alm.assets.ratings import Rating
from alm.company.accounting.german.bonus_reserve import Amount
from alm.company.management.settings import SolvencyRatio
from alm.inputs.rules import as_shipped
from alm.inputs.settings import Settings, Share, between
from alm.market.curves.extrapolation import EXTRAPOLATIONS, Extrapolation
from alm.solvency.curves.moving_adjustment import MovingAdjustment
from alm.solvency.curves.term_structure import AMENDED_FROM, Regime, TermStructureSettings
from alm.solvency.risk_margin import RISK_MARGINS, RiskMargin
from alm.solvency.simplified.bonus_forecast import BONUS_FORECASTS, BonusForecast, Mean
from alm.solvency.simplified.figures import Simplified
from alm.solvency.standard.figures import Standard

TRANSITIONAL_ENDS = 2032
"""On 1 January of this year."""


class OtherBusiness(Settings):
    """What business that the lines do not model adds, as amounts that are held in all years."""

    health: Amount = 0.0
    """The health underwriting module."""
    non_life: Amount = 0.0
    """The non-life underwriting module."""
    operational: Amount = 0.0
    """What that business adds to operational risk, before the cap."""
    linear_mcr: Amount = 0.0
    """What that business adds to the linear MCR."""


class SolvencySettings(Settings):
    regime: Literal["by_date", "2016", "2027", "simplified"] = "by_date"
    """The capital formula. By date, each year takes the standard formula that is then in force."""
    opening_ratio: SolvencyRatio | None = None
    """Scale the opening assets to this solvency ratio."""
    future_premiums: bool = True
    """Whether the best estimate counts future premiums and the benefits that they buy.
    Each line can have its own. A traditional line cannot leave them out."""
    risk_margin: Annotated[RiskMargin, RISK_MARGINS] | None = None
    """The method of the risk margin. By default cost of capital, or proportional under the
    simplified formula."""

    curves: TermStructureSettings = as_shipped()
    """Standard formula: the UFR, the volatility adjustment and the extrapolation."""
    symmetric_adjustment: Annotated[float, between(-0.13, 0.13)] = 0.0
    """Standard formula: the symmetric adjustment of the equity charge at the valuation date, as
    EIOPA publishes it."""
    bank_rating: Rating = "A"
    """Standard formula: the rating of the banks that hold the cash."""
    banks: Annotated[int, Field(ge=1)] = 1
    """Standard formula: the number of banks over which the cash is spread evenly."""
    gains_realised: Share = 0.15
    """Standard formula: the share of hidden gains on equity and property that the best estimate
    expects to be realised each year. The default is assumed."""
    euros_per_unit: Annotated[float, Field(gt=0)] = 1.0
    """Standard formula: what one unit of the amounts is worth, for the floor of the MCR."""
    moving_adjustment: MovingAdjustment | None = None
    """Standard formula: with this table, even an empty one, the volatility adjustment moves."""
    future_profits: Amount = 0.0
    """Standard formula: the taxable profits that the company can prove it would earn after the
    loss of the SCR. They support a deferred tax asset, and then the adjustment for tax."""
    foreseeable_dividends: Amount = 0.0
    """Standard formula: the dividends that are deducted from the opening own funds, and paid at the
    first year end."""
    transitional: Amount | None = None
    """Standard formula: today's transitional deduction from technical provisions. It falls in
    equal steps to zero in 2032. With any amount, even 0, `alm value` also gives the ratio without
    it and without the volatility adjustment."""
    other_business: OtherBusiness = OtherBusiness()
    """Standard formula: charges for health and non-life business."""
    standard: Standard = as_shipped()
    """Changes to [standard-formula.toml](../../assumptions/regulation/standard-formula.toml)."""

    extrapolation: Annotated[Extrapolation, EXTRAPOLATIONS] | None = None
    """Simplified formula: how the discount curve is extrapolated. By default Smith-Wilson if there
    is a UFR."""
    bonus_forecast: Annotated[BonusForecast, BONUS_FORECASTS] = Mean(years=1)
    """Simplified formula: the bonus rates that the best estimate expects. By default the last."""
    mass_lapse: Literal["one_off", "permanent"] = "one_off"
    """Simplified formula: whether the mass lapse is one event, as in law, or a floor under every
    future year's lapse rate."""
    simplified: Simplified = as_shipped()
    """Changes to [simplified.toml](../../assumptions/regulation/simplified.toml)."""

    @field_validator("regime", mode="before")
    @classmethod
    def _year_as_name(cls, given: object) -> object:
        return str(given) if given in (2016, 2027) else given

    def transitional_left(self, opening: datetime.date, years: int) -> float:
        """The deduction so many years on. It steps down on each 1 January (Art. 308d)."""
        left = TRANSITIONAL_ENDS - opening.year
        return self.transitional * max(left - years, 0) / left if self.transitional else 0.0

    def regime_on(self, date: datetime.date) -> Regime:
        """Which standard formula applies."""
        if self.regime == "2016" or self.regime == "2027":
            return self.regime
        return "2027" if date >= AMENDED_FROM else "2016"
