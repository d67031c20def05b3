"""Shocks to a line that is projected from schedules."""

import pytest

from alm.execution.streams import Streams
from alm.liabilities.shocks import EVERY, Shock
from alm.projection.opening import open_model
from tests.liabilities.products.test_traditional import line
from tests.reading import bare


@pytest.mark.parametrize(
    ("change", "first_year"), [({"mortality_factor": 1.15}, 23 + 5), ({"expenses": 0.1}, 20 + 5.5)]
)
def test_a_line_that_has_ended_can_be_shocked_and_pays_nothing(change, first_year):
    """Unshocked, its first year costs 2% of 1,000 for deaths, and 5 of expenses."""
    cover = line({"contract": "term_life", "term": 2}, expenses={"per_policy": 5.0})
    model = open_model(bare(cover=cover).settings)
    company, streams = model.start(range(32)), Streams.at_rest(32)
    paid = []
    for _ in range(5):
        book = company.books["cover"]
        company.books["cover"] = book.shocked(Shock(EVERY, **change), company.market)
        ledger, _ = model.project_year(company, streams)
        paid.append(ledger.benefits[0] + ledger.expenses[0])
    assert paid[0] == pytest.approx(first_year)
    assert paid[2:] == [0, 0, 0]
