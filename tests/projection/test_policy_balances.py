"""A fault in the accounts or tariff reserves of any product fails the run."""

import itertools

import pandas as pd
import pytest

import alm
from alm.liabilities.products import tariff
from alm.liabilities.products.traditional import Traditional
from alm.liabilities.products.unit_linked.book import LinkedBook
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import take_reserves_as_given
from alm.projection.reconciliation import ReconciliationError
from tests.reading import bare

COMMON = {
    "lapse": {"model": "constant", "rate": 0.05},
    "mortality": {"gompertz_makeham": {"a": 0.0003, "b": 0.000012, "c": 1.108}},
}
POLICY = {"count": 10, "age": 50, "duration": 4, "term": 12}
LINES = {
    LinkedBook: {
        "product": "unit_linked",
        "fund": {"equity": 1.0},
        "fee": 0.01,
        "model_points": [POLICY | {"account_value": 5000, "premium": 500}],
    },
    ScheduledBook: {
        "product": "traditional",
        "pricing": {"mortality": COMMON["mortality"]},
        "model_points": [
            POLICY | {"contract": "endowment", "sum_assured": 20_000, "guarantee": 0.02}
        ],
    },
}


def project(book, years=2, **keys):
    company = bare({"valuation.method": "fast"}, line=COMMON | LINES[book] | keys)
    return alm.project(company, paths=1, years=years)


def add_to_accounts(book, result):
    book.account += 1.0
    return result


def overstate(field):
    return lambda _, result: result._replace(**{field: 1.001 * getattr(result, field)})


@pytest.mark.parametrize(
    ("book", "method", "fault"),
    [
        *((book, "collect_premiums", add_to_accounts) for book in LINES),
        *((book, "collect_premiums", overstate("saved")) for book in LINES),
        *((book, "surrender", overstate("released")) for book in LINES),
        *((book, "pay_benefits", overstate("withdrawn")) for book in LINES),
        (ScheduledBook, "credit", overstate("guaranteed")),
        (LinkedBook, "roll", add_to_accounts),
    ],
)
def test_a_planted_fault_fails_the_run(monkeypatch, book, method, fault):
    project(book)
    original = getattr(book, method)
    monkeypatch.setattr(book, method, lambda own, *given: fault(own, original(own, *given)))
    with pytest.raises(ReconciliationError, match="policy_balances does not roll forward"):
        project(book)


def raise_in_schedule(monkeypatch, entry, *, as_given=False):
    original = Traditional._fill

    def fill(line, schedule, policies, calendar_year):
        original(line, schedule, policies, calendar_year)
        schedule[entry][:, 1:] *= 1.05
        if as_given:
            take_reserves_as_given(schedule, policies["guarantee"].to_numpy())

    monkeypatch.setattr(Traditional, "_fill", fill)


@pytest.mark.parametrize("entry", ["reserve", "interest_base"])
def test_a_tariff_reserve_that_is_too_high_from_year_1_fails_the_run(monkeypatch, entry):
    raise_in_schedule(monkeypatch, entry)
    with pytest.raises(ReconciliationError, match="policy_balances does not roll forward"):
        project(ScheduledBook)


def test_a_fault_in_the_prospective_reserve_fails_the_run(monkeypatch):
    original = tariff.price

    def price(*given):
        priced = original(*given)
        priced.reserves[:, POLICY["duration"] + 1 :] *= 1.05
        return priced

    monkeypatch.setattr(tariff, "price", price)
    with pytest.raises(ReconciliationError, match="policy_balances does not roll forward"):
        project(ScheduledBook)


def test_reserves_that_are_taken_as_given_reconcile_at_any_size(monkeypatch):
    right = project(ScheduledBook).cube.sel(metric="reserve_book", year=1).item()
    raise_in_schedule(monkeypatch, "reserve", as_given=True)
    raised = project(ScheduledBook).cube.sel(metric="reserve_book", year=1).item()
    assert raised == pytest.approx(1.05 * right)


def hard_policies():
    """Unsold, young and old, between anniversaries, and with fair, too low and no premiums."""
    contracts = {"endowment": 1000, "term_life": 1000, "deferred_annuity": 100, "annuity": 100}
    return pd.DataFrame(
        {"contract": contract, "sum_assured": amount, "duration": duration, "premium": premium}
        | {"age": 85, "term": 12, "guarantee": 0.02}
        for (contract, amount), duration, premium in itertools.product(
            contracts.items(), (0, 0.3, 0.7, 8), (None, 5.0, 0.0)
        )
        if (contract, duration) != ("annuity", 0)
    )


ALL_DIE_AT_90 = pd.DataFrame({"age": range(121), "q": [0.03] * 90 + [1.0] * 31})


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({}, {"lump_sum_rate": 0.3, "profit_sharing": True}),
        ({}, {"annuity_timing": "arrears", "death_in_deferment": "nothing"}),
        ({}, {"annuity_timing": "monthly", "grouping": {}}),
        ({"reserve": lambda table: 500.0 * (table["duration"] > 0.5)}, {}),
        ({}, {"pricing": {"mortality": ALL_DIE_AT_90}}),
    ],
    ids=["cash option", "mortality credits", "grouped", "booked reserves", "no survivors"],
)
@pytest.mark.filterwarnings("ignore:.*the reserves in the table add up to")
def test_hard_tariffs_reconcile_to_their_end(columns, keys):
    zillmered = {"pricing": {"mortality": COMMON["mortality"], "zillmer_rate": 0.04}}
    policies = hard_policies().assign(**columns)
    run = project(ScheduledBook, years=46, model_points=policies, **(zillmered | keys))
    assert run.cube.sel(metric="policies", year=46).item() == 0
    assert not run.cube.sel(metric="failed").any()
