"""The steps of the analysis of change, and the step to which each key belongs."""

from alm.analysis.movement.key_groups import KeyGroups

STEPS = RULES, TIME, SALES, RATES, SPREADS, INDICES, EXPERIENCE, ASSUMPTIONS, CAPITAL = (
    "model and rules",
    "passage of time",
    "new business",
    "interest rates",
    "spreads",
    "equity and property",
    "experience",
    "assumptions",
    "capital",
)

_KEYS = {
    RULES: (
        "solvency",
        "valuation",
        "run.compression",
        "accounts.law",
        "accounts.reference_years",
        "accounts.reserves",
        "accounts.tax_rate",
    ),
    RATES: (
        "market.curve",
        "market.longest_maturity",
        "market.past_yields",
        "market.rates",
        "market.scenarios",
        "accounts.reserves.reference_rate",
        "valuation.mean_reversion",
        "valuation.rate_volatility",
        "valuation.scenarios",
    ),
    SPREADS: ("market.spreads.*.mean", "solvency.curves.volatility_adjustment"),
    INDICES: (
        "market.indices.*.volatility",
        "solvency.symmetric_adjustment",
        "valuation.index_volatilities",
    ),
    EXPERIENCE: (
        "assets",
        "lines.*",
        "lines.*.amounts",
        "lines.*.cash_flows",
        "lines.*.cohorts",
        "lines.*.fund",
        "lines.*.grouping",
        "lines.*.guarantee",
        "lines.*.model_points",
        "lines.*.not_in_force",
        "lines.*.past_lapse_rate",
        "accounts.locked_equity",
        "accounts.past_bonus_rates",
        "accounts.past_premiums",
        "accounts.reserves.booked",
        "accounts.profit_sharing.committed",
        "accounts.profit_sharing.declared_rate",
        "accounts.profit_sharing.free",
        "accounts.profit_sharing.terminal",
        "solvency.bank_rating",
        "solvency.banks",
        "solvency.other_business",
    ),
    ASSUMPTIONS: (
        "lines.*.*",
        "assets.defaults",
        "assets.funds",
        "assets.inflation",
        "assets.ladders",
        "assets.recovery_years",
        "solvency.future_profits",
        "solvency.gains_realised",
    ),
    CAPITAL: (
        "accounts.subordinated_debt",
        "solvency.foreseeable_dividends",
        "solvency.opening_ratio",
    ),
}
CHANGES = KeyGroups.of(_KEYS, ASSUMPTIONS, EXPERIENCE)
