"""The tables of loans, investment funds, derivatives, and other assets and liabilities."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from alm.assets.columns import (
    ACCRUED_INTEREST,
    CATEGORIES,
    CURRENCY,
    DEBT_TERMS,
    FREQUENCY,
    FUND,
    ID,
    ISSUER,
    KINDS,
    MOST_HOLDINGS,
    RATING,
    TRADABLE,
    rare,
    spellings,
)
from alm.assets.ratings import rating_of
from alm.assets.settling import (
    debt_faults,
    doubt_duplicates,
    doubt_unread,
    settled_debt,
    with_fund_positions,
)
from alm.assets.tables import EQUITY_TYPE
from alm.inputs.tables import REQUIRED, Column, Layout, Table, TableSource

MIX = ("government", "covered", "corporate", "equity", "property", "cash")
"""The classes of a fund's stated mix."""
_MIX_SLACK = 0.005
_MOST_OF_NOTIONAL = 5
_NEAR_SPOT = 0.05
_MOST_LOAN_TO_VALUE = 10

_AGENCY_RATING = replace(
    RATING, about="In any agency's spelling, as a credit quality step, or NR", codes=rating_of
)


def _optional(*columns: Column) -> tuple[Column, ...]:
    """Rows of one table differ in what they need, so a cell with a default may be blank."""
    return tuple(c if c.default is REQUIRED else replace(c, blank=True) for c in columns)


def _filled(table: Table, source: TableSource | None = None) -> Table:
    """The table with each blank of an optional column filled by its default."""
    assert isinstance(table.layout, Layout)
    columns = (c for c in table.layout.columns if c.default not in (None, REQUIRED))
    filled = {
        c.name: table.get(c.name, c.default).astype(
            type(c.default) if c.kind in ("whole", "flag") else table[c.name].dtype
        )
        for c in columns
    }
    return table.changed(table.frame.assign(**filled))


def _settled_loans(loans: Table, source: TableSource) -> Table:
    problem = "so these loans have fixed rates; enter floating ones as bonds, or"
    doubt_unread(loans, source, "margin", problem)
    return settled_debt(_filled(loans), source)


def _loan_faults(loans: Table) -> Iterator[str]:
    yield from debt_faults(loans)
    interest = loans["coupon"] * loans["nominal"]
    short = (loans.get("payment", interest) < interest * (1 - 1e-3)) & ~loans.get(
        "defaulted", False
    )
    problem = (
        "which is less than the interest; expected a year's interest and repayment, as an amount"
    )
    yield from loans.faults(short, "payment", problem)
    unvalued = (loans["kind"] == "mortgage") & np.isnan(loans.get("property_value", np.nan))
    problem = "without a property_value, so it is charged as if nothing secured it"
    loans.doubt(unvalued, "kind", problem)
    security = loans.get("property_value", 0.0)
    if (slight := (security > 0) & (_MOST_LOAN_TO_VALUE * security < loans["nominal"])).any():
        problem = "which is far below the loan; expected an amount, and not a loan-to-value"
        loans.doubt(slight, "property_value", problem)
    doubt_duplicates(loans)


_LOAN_COLUMNS = _optional(
    replace(ID, about="The name of a loan, or of a pool of similar loans"),
    Column(
        "kind",
        "code",
        "mortgage, for a home loan that meets Art. 191, or other",
        codes=spellings(mortgage=("Hypothek",), other=("loan", "Darlehen")),
    ),
    Column("nominal", "number", "The balance owed", low=0),
    Column("coupon", "rate", "The yearly rate of interest", low=0, high=0.2),
    Column("payment", "number", "Yearly interest and repayment; blank for interest only", None, 0),
    Column("maturity", "date", "The end of the fixed rate, when the balance is repaid"),
    Column("market_value", "number", "With accrued interest, unless prices are clean", low=0),
    ACCRUED_INTEREST,
    Column("book_value", "number", "Without accrued interest", low=0),
    Column(
        "property_value",
        "number",
        "The value of the property that secures it, less prior claims",
        None,
        low=0,
    ),
    replace(RATING, default="unrated"),
    FREQUENCY,
    Column("count", "number", "Loans in the row. Several count as diversified", 1.0, low=0),
    replace(ISSUER, about="The borrower, for concentration risk; by default the id"),
    CURRENCY,
    replace(TRADABLE, default=False),
    *DEBT_TERMS,
)
LOANS = Layout(
    "loans",
    _LOAN_COLUMNS,
    max_rows=MOST_HOLDINGS,
    check=_loan_faults,
    adapt=partial(with_fund_positions, columns=_LOAN_COLUMNS),
    settle=_settled_loans,
)


def _fund_faults(funds: Table) -> Iterator[str]:
    above = funds["book_value"] > funds.get("cost", funds["book_value"]) * (1 + 1e-9)
    yield from funds.faults(above, "book_value", "expected at most the cost")
    yield from funds.faults(
        funds["market_value"] == 0, "market_value", "expected an amount above 0"
    )
    shares = np.array([funds.get(f"{kind}_share", 0.0) for kind in MIX])
    problem = "but the shares of its mix add up to more than 1"
    yield from funds.faults(shares.sum(axis=0) > 1 + _MIX_SLACK, "id", problem)
    lacking = shares[:3].any(axis=0) & np.isnan(funds.get("duration", np.nan))
    yield from funds.faults(lacking, "id", "but the bonds of its mix need a duration")


def _settled_funds(funds: Table, source: TableSource) -> Table:
    problem = "so the company holds each of these funds itself; leave out those within others, or"
    doubt_unread(funds, source, "fund", problem)
    return _filled(funds)


INVESTMENT_FUNDS = Layout(
    "investment funds",
    _optional(
        replace(ID, about="The name that its positions give under `fund`"),
        Column("market_value", "number", "The market value of the company's units", low=0),
        Column("book_value", "number", "The book value of the company's units", low=0),
        rare(
            "cost",
            "number",
            "The acquisition cost, which limits write-ups; by default the book value",
            low=0,
        ),
        Column(
            "book_category",
            "code",
            "strict or moderated",
            "moderated",
            codes={word: code for word, code in CATEGORIES.items() if code != "amortised_cost"},
        ),
        TRADABLE,
        Column(
            "payout", "number", "The share of each year's result that it distributes", 1.0, 0, 1
        ),
        Column(
            "turnover",
            "number",
            "The share of its unrealised gains that it realises in a year",
            0.1,
            0,
            1,
        ),
        Column("distributable", "number", "The results that it has retained so far", 0.0, low=0),
        rare(
            "purchase_share",
            "number",
            "Its weight in new purchases of funds; by default its market value",
            low=0,
        ),
        *(
            rare(
                f"{kind}_share",
                "number",
                "This class's share, if the fund is given by its asset mix",
                low=0,
                high=1,
            )
            for kind in MIX
        ),
        rare(
            "duration", "number", "The modified duration of the bonds in the mix", low=0.1, high=25
        ),
        replace(
            _AGENCY_RATING,
            about="The rating of the bonds in the mix; by default unrated",
            default=None,
        ),
        replace(
            EQUITY_TYPE,
            name="equity_type",
            about="The standard formula's type of the equity in the mix",
        ),
        Column(
            "index",
            "text",
            "The index of the equity in the mix, and of any part without look-through",
            "equity",
        ),
        replace(CURRENCY, about="The currency of the mix, and of any part without look-through"),
    ),
    unique=("id",),
    check=_fund_faults,
    settle=_settled_funds,
)


def _derivative_faults(table: Table) -> Iterator[str]:
    kind, rate = table["kind"], table.get("rate", np.nan)
    swap, forward = np.isin(kind, ("swap", "swaption")), kind == "forward_purchase"
    option, put = np.isin(kind, ("swaption", "equity_put")), kind == "equity_put"
    start, price = table.get("start", np.datetime64("NaT", "D")), table.get("price", 1.0)
    for rows, column, problem in (
        (table["notional"] == 0, "notional", "expected an amount other than 0"),
        (
            (table["notional"] < 0) & (forward | (kind == "swap")),
            "notional",
            "expected an amount above 0",
        ),
        (swap & (table.get("side", "") == ""), "side", "expected receiver or payer"),
        ((swap | forward) & ~(np.abs(rate) <= 0.2), "rate", "expected a decimal from -0.2 to 0.2"),
        (
            put & (rate > 0.2) & np.isnan(table.get("price", np.nan)),
            "rate",
            "but a put's strike belongs under price",
        ),
        ((kind == "currency_forward") & (rate < 0), "rate", "expected an exchange rate"),
        ((forward | (kind == "swaption")) & np.isnat(start), "start", "expected a date"),
        (
            (swap | forward) & (start >= table["maturity"]),
            "start",
            "expected a date before the maturity",
        ),
        (
            (put | forward) & ((price < 0.1) | (price > 3)),
            "price",
            "expected a share of the notional, from 0.1 to 3",
        ),
        (
            ~np.isin(table["frequency"], (1, 2, 3, 4, 6, 12)),
            "frequency",
            "expected 1, 2, 3, 4, 6 or 12",
        ),
    ):
        yield from table.faults(rows, column, problem)
    for column in ("market_value", "book_value"):
        large = np.abs(table.get(column, 0.0)) > _MOST_OF_NOTIONAL * np.abs(table["notional"])
        yield from table.faults(large, column, "which is far above the notional")
        opposed = option & (table.get(column, 0.0) * table["notional"] < 0)
        problem = "but a bought option is an asset, and a sold one a liability"
        yield from table.faults(opposed, column, problem)
    _doubt_derivatives(table)


def _doubt_derivatives(table: Table) -> None:
    doubt_duplicates(table)
    sideless = ~np.isin(table["kind"], ("swap", "swaption")) & (table.get("side", "") == "payer")
    if sideless.any():
        problem = "but only swaps and swaptions have one; the notional's sign gives the direction"
        table.doubt(sideless, "side", problem)
    currency = table["kind"] == "currency_forward"
    agreed, spot = table.get("rate", np.nan), table.get("price", np.nan)
    inverted = currency & (np.abs(agreed * spot - 1) < _NEAR_SPOT)
    inverted &= np.abs(agreed - spot) > 2 * _NEAR_SPOT * spot
    if inverted.any():
        problem = "which is about 1 / price; give both in your currency per unit of the other"
        table.doubt(inverted, "rate", problem)
    rated = table.frame.assign(counterparty=[name.lower() for name in table["counterparty"]])
    other = rated.duplicated("counterparty") & ~rated.duplicated(["counterparty", "rating"])
    problem = "but an earlier row of the same counterparty differs; the worst counts for all"
    table.doubt(other.to_numpy(), "rating", problem)
    forward = currency | (table["kind"] == "forward_purchase")
    unbooked = forward & (table.get("book_value", 0.0) != 0)
    problem = "but a forward has no book value here; enter a provision under assets.other"
    if unbooked.any():
        table.doubt(unbooked, "book_value", problem)


DERIVATIVES = Layout(
    "derivatives",
    _optional(
        replace(ID, about="The name of the contract"),
        Column(
            "kind",
            "code",
            "swap, swaption, forward_purchase, equity_put or currency_forward",
            codes=spellings(
                swap=("interest rate swap", "IRS", "Zinsswap"),
                swaption=(),
                forward_purchase=("forward purchase", "Vorkauf"),
                equity_put=("equity put",),
                currency_forward=("currency forward", "FX forward", "Devisentermingeschäft"),
            ),
        ),
        Column(
            "side",
            "code",
            "Of a swap or swaption: receiver or payer of the fixed rate",
            None,
            codes=spellings(receiver=("receive",), payer=("pay",)),
        ),
        Column(
            "notional", "number", "Negative for an option that is sold, or currency that is bought"
        ),
        Column(
            "rate", "rate", "The fixed rate, the bond's coupon, or the agreed exchange rate", None
        ),
        Column("start", "date", "A swap's first day, a swaption's expiry, or the delivery", None),
        Column(
            "maturity",
            "date",
            "The end of a swap or bond, or the expiry of a put or currency forward",
        ),
        Column("counterparty", "text", "Contracts with one counterparty are netted"),
        replace(_AGENCY_RATING, about="The counterparty's rating"),
        Column(
            "price",
            "number",
            "A bond's agreed price or a put's strike, by default 1; or the spot exchange rate",
            None,
            low=0,
        ),
        Column(
            "market_value", "number", "Negative for a liability; by default the model value", None
        ),
        Column("book_value", "number", "A premium, or a provision as a negative amount", None),
        Column("margined", "flag", "Whether changes in value are settled in cash", False),
        rare(
            "cleared",
            "code",
            "If it is cleared centrally: segregated or omnibus",
            codes=spellings(segregated=(), omnibus=()),
        ),
        rare("hedge", "flag", "Whether it stands in a hedge unit (HGB §254)"),
        rare("rolled", "flag", "Of a put or currency forward: whether a written policy renews it"),
        replace(CURRENCY, about="The one that a currency forward sells, or that a contract is in"),
        rare(
            "foreign_rate",
            "rate",
            "The foreign currency's interest rate; by default the curve's",
            low=-0.05,
            high=0.5,
        ),
        replace(FREQUENCY, about="A swap's floating payments per year"),
        rare(
            "fixing",
            "rate",
            "A swap's current floating rate; by default from the curve",
            low=-0.05,
            high=0.2,
        ),
        Column("index", "text", "The entry of market.indices that a put is on", "equity"),
        replace(
            EQUITY_TYPE,
            name="equity_type",
            about="The standard formula's type of the equity under a put",
        ),
        Column(
            "bond_kind",
            "code",
            "The kind of the bond that is bought forward",
            "corporate",
            codes=KINDS,
        ),
        rare(
            "bond_rating",
            "code",
            "The rating of a bond bought forward; by default the counterparty's",
            codes=rating_of,
        ),
        replace(ISSUER, about="Who owes a bond bought forward; by default the counterparty"),
        FUND,
    ),
    max_rows=MOST_HOLDINGS,
    check=_derivative_faults,
    settle=_filled,
)


def _other_faults(items: Table) -> Iterator[str]:
    opposed = items["book_value"] * items.get("market_value", 0.0) < 0
    yield from items.faults(opposed, "market_value", "but the book value has the other sign")


OTHER = Layout(
    "other assets and liabilities",
    (
        replace(ID, about="Such as receivables, accrued interest or pension provisions"),
        Column("book_value", "number", "Negative for a liability"),
        Column(
            "market_value",
            "number",
            "Negative for a liability; by default the book value",
            None,
            blank=True,
        ),
    ),
    check=_other_faults,
)
