"""Every metric of the cube, declared once. Files, charts, summaries and docs read this."""

from dataclasses import dataclass
from typing import Literal

Unit = Literal["amount", "decimal", "count", "flag"]
Kind = Literal["stock", "flow", "rate"]


@dataclass(frozen=True)
class Metric:
    name: str
    label: str
    description: str
    unit: Unit
    kind: Kind
    of_the_year: bool
    """Describes a year and not its last day: zero in year 0, and after a path has failed."""


def _stock(name: str, label: str, description: str, unit: Unit = "amount") -> Metric:
    return Metric(name, label, description, unit, "stock", of_the_year=False)


def _flow(name: str, label: str, description: str) -> Metric:
    return Metric(name, label, description, "amount", "flow", of_the_year=True)


def _rate(name: str, label: str, description: str, *, of_the_year: bool) -> Metric:
    return Metric(name, label, description, "decimal", "rate", of_the_year)


# fmt: off
GROUPS: dict[str, tuple[Metric, ...]] = {
    "Market": (
        _rate("yield_10y", "10-year yield", "Risk-free zero rate for ten years", of_the_year=False),
    ),
    "Inflows": (
        _flow("premiums", "Premiums", "Premiums of old and new policies"),
        _flow("investment_income", "Investment income", "Coupons, dividends and rents"),
        _flow("market_gains", "Market gains", "Price changes of investments, realised or not"),
        _flow("capital_injections", "Capital injections", "Paid in by shareholders"),
    ),
    "Outflows": (
        _flow("surrenders", "Surrenders", "Surrender values paid, after charges"),
        _flow("benefits", "Benefits", "Maturity, death and annuity payments"),
        _flow("expenses", "Expenses", "Expenses and commission"),
        _flow("taxes", "Taxes", "Tax on the statutory result"),
        _flow("dividends", "Dividends", "Paid to shareholders"),
    ),
    "Liquidity": (
        _flow("free_cash_flow", "Free cash flow",
              "Premiums and investment income less surrenders, benefits, expenses and taxes"),
        _flow("redemptions", "Redemptions", "Principal of maturing bonds"),
        _flow("asset_sales", "Asset sales", "Proceeds of investments sold"),
        _flow("realised_gains", "Realised gains", "Proceeds of sales less their book value"),
    ),
    "Statutory": (
        _stock("assets_book", "Book value of assets", "Investments at book value, and cash"),
        _stock("reserve_book", "Book reserve", "Policy reserves, with the interest reserve"),
        _stock("interest_reserve", "Interest reserve",
               "The part of the book reserve for guarantees above the reference rate"),
        _stock("equity_book", "Book equity", "Book value of assets less liabilities"),
        _flow("net_income", "Net income", "The statutory result of the year"),
        _rate("return_on_assets", "Return on assets",
              "Income, realised gains and write-ups less write-downs, over book value invested",
              of_the_year=True),
        _rate("credited_rate", "Credited rate",
              "Guarantee or bonus rate, whichever is higher, weighted by account value",
              of_the_year=True),
    ),
    "Policies": (
        _stock("policies", "Policies", "Policies in force", "count"),
        _rate("lapse_rate", "Lapse rate", "Policies surrendered over policies that could be",
              of_the_year=True),
        _rate("average_guarantee", "Average guarantee",
              "Guaranteed rate, weighted by account value", of_the_year=False),
    ),
    "Solvency II": (
        _stock("assets_market", "Market value of assets", "Investments at market value, and cash"),
        _stock("best_estimate", "Best estimate", "Present value of expected policy cash flows"),
        _stock("risk_margin", "Risk margin", "Added to the best estimate in technical provisions"),
        _stock("own_funds", "Own funds", "Market value of assets less liabilities"),
        _stock("scr", "SCR", "Solvency capital requirement"),
        _rate("solvency_ratio", "Solvency ratio", "Own funds over SCR; NaN if the SCR is zero",
              of_the_year=False),
        _stock("insolvent", "Insolvent", "1 if own funds are negative or the path has failed",
               "flag"),
        _stock("failed", "Failed", "1 from the year in which the assets ran out", "flag"),
    ),
    "SCR modules": (
        _stock("bscr", "Basic SCR", "The modules together, after diversification"),
        _stock("scr_market", "Market risk", "Market risks together, after diversification"),
        _stock("scr_interest", "Interest rate risk", "Loss from the worse shift of the curve"),
        _stock("scr_equity", "Equity risk", "Loss from a fall in equity prices"),
        _stock("scr_property", "Property risk", "Loss from a fall in property prices"),
        _stock("scr_spread", "Spread risk", "Loss from wider credit spreads"),
        _stock("scr_life", "Life risk", "Life risks together, after diversification"),
        _stock("scr_lapse", "Lapse risk", "Loss from the worst of more, fewer and mass lapses"),
    ),
}
# fmt: on

METRICS: dict[str, Metric] = {metric.name: metric for group in GROUPS.values() for metric in group}
INFLOWS = tuple(metric.name for metric in GROUPS["Inflows"])
OUTFLOWS = tuple(metric.name for metric in GROUPS["Outflows"])
