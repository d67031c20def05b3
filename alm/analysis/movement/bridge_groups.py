"""The step of the bridge to which each key belongs."""

from alm.analysis.movement.key_groups import KeyGroups

GROUPS = MARKETS, ASSETS, POLICIES, ASSUMPTIONS, RULES = (
    "date and markets",
    "assets",
    "policies",
    "assumptions",
    "rules",
)

_KEYS = {
    MARKETS: (
        "valuation_date",
        "market",
        "accounts.reserves.reference_rate",
        "solvency.symmetric_adjustment",
        "valuation.index_volatilities",
        "valuation.mean_reversion",
        "valuation.rate_volatility",
        "valuation.scenarios",
    ),
    ASSETS: (
        "assets",
        "accounts.locked_equity",
        "accounts.subordinated_debt",
        "management.allocation",
        "solvency.bank_rating",
        "solvency.banks",
        "solvency.opening_ratio",
    ),
    POLICIES: (
        "lines.*",
        "lines.*.amounts",
        "lines.*.cash_flows",
        "lines.*.cohorts",
        "lines.*.fund",
        "lines.*.grouping",
        "lines.*.guarantee",
        "lines.*.model_points",
        "accounts.past_bonus_rates",
        "accounts.past_premiums",
        "accounts.reserves.booked",
        "accounts.profit_sharing.committed",
        "accounts.profit_sharing.declared_rate",
        "accounts.profit_sharing.free",
        "accounts.profit_sharing.terminal",
    ),
    ASSUMPTIONS: ("lines.*.*", "assets.defaults", "solvency.gains_realised"),
    RULES: (
        "solvency",
        "valuation",
        "accounts.law",
        "accounts.reference_years",
        "accounts.reserves",
        "accounts.tax_rate",
    ),
}
BRIDGE = KeyGroups.of(_KEYS, ASSUMPTIONS, POLICIES)
