"""Every metric of the cube, declared once. Files, charts, summaries and docs read this."""

from dataclasses import dataclass, replace
from typing import Literal

Unit = Literal["amount", "decimal", "count", "flag", "year", "years"]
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
    of_regime: bool = False
    """Belongs to an accounting regime, which gives its value. Other companies do not have it."""


def _stock(name: str, label: str, description: str, unit: Unit = "amount") -> Metric:
    return Metric(name, label, description, unit, "stock", of_the_year=False)


def _flow(name: str, label: str, description: str) -> Metric:
    return Metric(name, label, description, "amount", "flow", of_the_year=True)


def _rate(name: str, label: str, description: str, *, of_the_year: bool) -> Metric:
    return Metric(name, label, description, "decimal", "rate", of_the_year)


def _charge(name: str, label: str, description: str) -> tuple[Metric, Metric]:
    net = _stock(f"{name}_net", f"{label}, net", f"{name} after future bonuses (FDB) have reacted")
    return _stock(name, label, description), net


def _of_regime(*metrics: Metric) -> tuple[Metric, ...]:
    return tuple(replace(metric, of_regime=True) for metric in metrics)


# fmt: off
GROUPS: dict[str, tuple[Metric, ...]] = {
    "Market": (
        _rate("yield_10y", "10-year yield", "Risk-free zero rate for ten years", of_the_year=False),
    ),
    "Inflows": (
        _flow("premiums", "Premiums", "Premiums of old and new policies"),
        _flow("investment_income", "Investment income",
              "Coupons, dividends, rents, distributions of funds and payments on derivatives"),
        _flow("market_gains", "Market gains", "Price changes of investments, realised or not"),
        _flow("capital_injections", "Capital injections", "Paid in by shareholders"),
    ),
    "Outflows": (
        _flow("surrenders", "Surrenders", "Surrender values paid, after charges"),
        _flow("benefits", "Benefits", "Maturity, death and annuity payments, and final bonuses"),
        _flow("expenses", "Expenses", "Expenses, commission and interest on subordinated debt"),
        _flow("taxes", "Taxes", "Tax on the statutory result"),
        _flow("dividends", "Dividends", "Paid to shareholders"),
    ),
    "Liquidity": (
        _flow("free_cash_flow", "Free cash flow",
              "Premiums and investment income less surrenders, benefits, expenses, taxes, "
              "purchases of units and margin calls"),
        _flow("margin_calls", "Margin calls",
              "Variation margin posted on derivatives, less that received"),
        _flow("redemptions", "Redemptions",
              "Principal of bonds and loans, less the price of forward purchases delivered"),
        _flow("asset_sales", "Asset sales", "Proceeds of investments sold"),
        _flow("realised_gains", "Realised gains", "Proceeds of sales less their book value"),
        _stock("liquid_assets", "Liquid assets", "Cash, and investments after haircuts"),
    ),
    "Liquidity in detail": (
        _flow("forced_sales", "Forced sales",
              "The sales of investments that a lack of cash forced"),
        _flow("forced_sale_losses", "Losses on forced sales",
              "Book value less proceeds, with any fire-sale discount; a gain is negative"),
        _stock("surrender_values", "Surrender values",
               "The surrender values of all policies that can be surrendered"),
        _stock("stressed_outflow", "Outflow in a mass surrender",
               "The net payments to policies within the days of the liquidity test"),
        _stock("liquidity_surplus", "Liquidity surplus",
               "Liquid assets less the outflow in a mass surrender"),
        _stock("asset_duration", "Duration of assets",
               "Modified duration; equity, property and cash count with none", "years"),
        _stock("liability_duration", "Duration of liabilities",
               "Modified duration of the expected guaranteed cash flows", "years"),
        _stock("duration_gap", "Duration gap",
               "Duration of liabilities × their value / assets, less duration of assets", "years"),
    ),
    "Statutory": (
        _stock("assets_book", "Book value of assets", "Investments at book value, and cash"),
        _stock("reserve_book", "Book reserve",
               "Statutory policy reserves (Deckungsrückstellung), with the interest reserve"),
        _stock("interest_reserve", "Interest reserve",
               "The part of the book reserve for guarantees above the reference rate "
               "(Zinszusatzreserve, ZZR)"),
        _stock("accruals", "Accruals",
               "Paid in early or not yet paid out, for anniversaries within the year; "
               "part of assets, book reserve and best estimate"),
        _stock("bonus_reserve", "Bonus reserve",
               "Surplus set aside for with-profits policyholders (RfB)"),
        _stock("equity_book", "Book equity", "Book value of assets less liabilities"),
        _stock("hidden_gains", "Hidden gains less losses",
               "Market less book value of the assets (stille Reserven less stille Lasten)"),
        _flow("investment_result", "Investment result",
              "Income, realised gains and write-ups, less write-downs and investment expenses; "
              "without fund units"),
        _flow("gross_surplus", "Gross surplus",
              "The result before tax and the allocation to the bonus reserve (Rohüberschuss), "
              "after any bonuses that are credited directly"),
        _flow("net_income", "Net income", "The statutory result of the year"),
        _rate("net_return", "Net return",
              "The investment result over the mean of the opening and closing book value of "
              "investments and cash (Nettoverzinsung)", of_the_year=True),
        _rate("return_on_assets", "Return on assets",
              "Income, realised gains and write-ups less write-downs, over book value invested",
              of_the_year=True),
        _rate("credited_rate", "Credited rate",
              "Guarantee or bonus rate, whichever is higher, weighted by account value",
              of_the_year=True),
    ),
    "German accounts": _of_regime(
        _rate("reference_rate", "Reference rate",
              "The discount rate of the interest reserve (Referenzzins of the ZZR)",
              of_the_year=False),
        _stock("safety_requirement", "Safety requirement",
               "What reserving at the market rate would add (Sicherungsbedarf)"),
        _stock("free_bonus_reserve", "Free bonus reserve",
               "The part of the bonus reserve that is not yet promised (freie RfB)"),
        _stock("terminal_bonus_fund", "Terminal bonus fund",
               "The part of the bonus reserve kept for terminal bonuses "
               "(Schlussüberschussanteilfonds)"),
        _rate("declared_rate", "Declared rate",
              "The bonus rate for the coming year (laufende Verzinsung)", of_the_year=False),
        _stock("subordinated_debt", "Subordinated debt",
               "The debt that counts as own funds, at nominal in both balance sheets"),
        _flow("write_ups", "Write-ups",
              "Write-ups and amortisation, less write-downs and defaults"),
        _flow("reserve_increase", "Increase in reserves",
              "The year's increase in the book reserve"),
        _flow("bonus_allocation", "Allocation to the bonus reserve",
              "The surplus allocated to the RfB, less what it gives up to cover losses"),
        _flow("bonus_withdrawal", "Withdrawal from the bonus reserve",
              "What the RfB pays for declared and terminal bonuses"),
    ),
    "Business plan": (
        Metric("sales_shortfall", "Lines short of planned sales",
               "The number of lines that have no policies on offer for their planned sales",
               "count", "flow", of_the_year=True),
        _flow("extra_expenses", "Planned extra expenses",
              "Planned expenses less those that the lines' assumptions give"),
        _rate("declared_rate_gap", "Declared less planned rate",
              "For the coming year. Negative if the bonus reserve cannot fund the planned rate",
              of_the_year=True),
        _rate("allocation_gap", "Allocation not reached",
              "The share of the assets that stays above the year's planned weights",
              of_the_year=True),
        _flow("dividend_shortfall", "Planned dividend not paid",
              "What the accounts, the SCR or the cash do not allow"),
    ),
    "Unit-linked": (
        _stock("linked_assets", "Fund units",
               "The units of unit-linked policies at market value; part of both totals of assets"),
        _stock("linked_best_estimate", "Unit-linked best estimate",
               "The unit-linked lines' part of the best estimate"),
        _stock("linked_guarantees", "Unit-linked guarantees",
               "The option value of payouts above the account (GMDB, GMAB); part of the best "
               "estimate"),
        _flow("unit_gains", "Gains on units",
              "The return on fund units, with reinvested income; part of market gains"),
        _flow("unit_purchases", "Purchases of units",
              "Purchases less sales of fund units. They reduce the free cash flow"),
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
        _stock("best_estimate", "Best estimate",
               "Best estimate liabilities (BEL): the present value of expected policy cash "
               "flows, with the time value of guarantees (TVOG) unless the method is fast"),
        _stock("guaranteed_benefits", "Guaranteed benefits",
               "The best estimate without future bonuses, net of premiums and with expenses"),
        _stock("discretionary_benefits", "Discretionary benefits",
               "Future discretionary benefits (FDB): the value of future bonuses"),
        _stock("risk_margin", "Risk margin",
               "The cost of capital that technical provisions add to the best estimate"),
        _stock("transitional_deduction", "Transitional deduction",
               "The transitional deduction from technical provisions (TTP)"),
        _stock("deferred_tax", "Deferred tax",
               "The deferred tax liability (DTL) on valuation differences"),
        _stock("deferred_tax_asset", "Deferred tax asset",
               "The deferred tax asset (DTA), as far as future profits support it; no part of "
               "the market value of assets"),
        _stock("excess_of_assets", "Excess of assets over liabilities",
               "Assets less liabilities in the Solvency II balance sheet"),
        _stock("foreseeable_dividends", "Foreseeable dividends",
               "Dividends that are expected, and so deducted from own funds"),
        _stock("surplus_funds", "Surplus funds",
               "The value of the uncommitted bonus reserve, which counts as own funds"),
        _stock("eligible_debt", "Eligible debt", "Subordinated debt within the tier limits"),
        _stock("own_funds", "Own funds", "The own funds that are eligible to cover the SCR"),
        _stock("mcr", "MCR", "Minimum capital requirement"),
        _stock("scr", "SCR", "Solvency capital requirement"),
        _rate("solvency_ratio", "Solvency ratio", "Own funds over SCR; NaN if the SCR is zero",
              of_the_year=False),
        _stock("own_funds_for_mcr", "Own funds for the MCR",
               "The own funds that are eligible to cover the MCR"),
        _rate("mcr_ratio", "MCR ratio",
              "The own funds eligible for the MCR, over the MCR", of_the_year=False),
        _stock("own_funds_without_transitional", "Own funds without the transitional",
               "Own funds without the transitional deduction and the tax on it"),
        _stock("scr_without_transitional", "SCR without the transitional",
               "The SCR with the LAC DT that remains without the transitional"),
        _rate("solvency_ratio_without_transitional", "Solvency ratio without the transitional",
              "Own funds over SCR, both without the transitional", of_the_year=False),
        _rate("volatility_adjustment", "Volatility adjustment",
              "The volatility adjustment (VA), if it moves with spreads", of_the_year=False),
        _stock("regime", "Regime", "The Solvency II rules in force: 2016 or 2027", "year"),
        _stock("insolvent", "Insolvent", "1 if own funds are negative or the path has failed",
               "flag"),
        _stock("failed", "Failed", "1 from the year in which the assets ran out", "flag"),
    ),
    "SCR": (
        *_charge("bscr", "Basic SCR",
                 "Basic SCR (BSCR): market, default and life risk, after diversification"),
        _stock("scr_operational", "Operational risk",
               "The charge for operational risk, from premiums and provisions"),
        _stock("adjustment_provisions", "Adjustment for provisions",
               "Loss-absorbing capacity of technical provisions (LAC TP): the loss that lower "
               "future bonuses absorb; at most zero"),
        _stock("adjustment_tax", "Adjustment for tax",
               "Loss-absorbing capacity of deferred taxes (LAC DT); at most zero"),
        *_charge("scr_market", "Market risk", "Market risks together, after diversification"),
        *_charge("scr_interest", "Interest rate risk", "Loss from the worse shift of the curve"),
        *_charge("scr_interest_up", "Rates up", "Loss from higher rates"),
        *_charge("scr_interest_down", "Rates down", "Loss from lower rates"),
        *_charge("scr_equity", "Equity risk", "Loss from a fall in equity prices"),
        *_charge("scr_equity_type_1", "Type 1", "Loss from a fall in listed and strategic equity"),
        *_charge("scr_equity_type_2", "Type 2",
                 "Loss from a fall in other equity and infrastructure"),
        *_charge("scr_property", "Property risk", "Loss from a fall in property prices"),
        *_charge("scr_spread", "Spread risk", "Loss from wider credit spreads"),
        *_charge("scr_concentration", "Concentration risk",
                 "The charge for large exposures to one issuer"),
        *_charge("scr_currency", "Currency risk", "Loss from the worse move of each currency"),
        *_charge("scr_default", "Counterparty default risk",
                 "The charge on cash at banks, derivatives, mortgages and receivables"),
        *_charge("scr_life", "Life risk", "Life risks together, after diversification"),
        *_charge("scr_mortality", "Mortality risk", "Loss from higher mortality"),
        *_charge("scr_longevity", "Longevity risk", "Loss from lower mortality"),
        *_charge("scr_disability", "Disability risk",
                 "Loss from more and longer disability, where a table of cash flows gives it"),
        *_charge("scr_lapse", "Lapse risk", "Loss from the worst of more, fewer and mass lapses"),
        *_charge("scr_lapse_up", "More lapses", "Loss from permanently higher lapse rates"),
        *_charge("scr_lapse_down", "Fewer lapses", "Loss from permanently lower lapse rates"),
        *_charge("scr_lapse_mass", "Mass lapse",
                 "Loss if many policies are surrendered or made paid-up at once"),
        *_charge("scr_expense", "Expense risk",
                 "Loss from higher expenses, commission and inflation"),
        *_charge("scr_catastrophe", "Catastrophe risk", "Loss from one year of extra deaths"),
        *_charge("scr_health", "Health risk",
                 "The health underwriting module, as given in the assumptions"),
        *_charge("scr_non_life", "Non-life risk",
                 "The non-life underwriting module, as given in the assumptions"),
    ),
}
# fmt: on

METRICS: dict[str, Metric] = {metric.name: metric for group in GROUPS.values() for metric in group}
INFLOWS = tuple(metric.name for metric in GROUPS["Inflows"])
OUTFLOWS = tuple(metric.name for metric in GROUPS["Outflows"])
