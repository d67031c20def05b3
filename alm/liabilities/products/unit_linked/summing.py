"""Summing unit-linked points as far as their guarantees allow.

An option on a sum is worth less than the sum of the options, so a class holds only points with
the same maturity whose guarantees are about as far in the money. It is their mean policy, and
dies and lapses at the mean rates of their accounts.
"""

from dataclasses import replace

import numpy as np

from alm.arrays import Array, ratio
from alm.liabilities.classes.expectation import accounts_under, policies_in_force
from alm.liabilities.classes.partition import Traits
from alm.liabilities.classes.summing import Outlook, Summed, Sums
from alm.liabilities.products.unit_linked.book import LinkedBook
from alm.liabilities.schedules.book import ScheduledBook
from alm.liabilities.schedules.contracts import Contracts, blank_schedule
from alm.liabilities.schedules.options import next_year

_GROWTH = 0.025
"""Of the fund after fees, for weighting the points of a class."""
_PAID = ("premium", "saving", "commission", "expense", "upkeep")
_TINY = 1e-9


class LinkedAccounts:
    book: type[ScheduledBook] = ScheduledBook
    amounts_seen = frozenset({"account_value", "guaranteed_amount"})

    def traits(self, book: ScheduledBook, rates: Array, outlook: Outlook) -> Traits:
        assert isinstance(book, LinkedBook)
        points, terms = book.in_force.contracts, book.product.terms
        schedule, term = points.schedule, points.end_year
        running = np.arange(rates.shape[1]) < term[:, None]
        final = _accounts(points)[np.arange(len(term)), term - 1] + _TINY
        premiums = (schedule["premium"] * running).sum(axis=1)
        guaranteed = (points.guarantee + terms.premium_share * premiums) * (
            1 + terms.roll_up
        ) ** term
        optional = terms.has_guarantees or terms.fee != terms.reduced_fee
        measures = (
            optional * np.minimum(guaranteed / final, 3.0),
            optional * 0.3 * np.minimum(points.guarantee / (points.account + _TINY), 3.0),
            0.5 * premiums / final,
            3 * (schedule["expense"] * running).sum(axis=1) / final,
            0.3 * (schedule["mortality"] * running).sum(axis=1),
            3 * rates[:, 0],
            3 * terms.penalties.take(-points.issue_year, mode="clip"),
        )
        size = points.count * final * outlook.discount[term] + _TINY
        return Traits(size, term[:, None].astype(np.float64), np.column_stack(measures))

    def sums(self, points: Contracts, rates: Array, outlook: Outlook) -> Sums:
        schedule, policies = points.schedule, policies_in_force(points, rates)
        accounts, stayers = _accounts(points) + _TINY, policies * (1 - rates)
        before = np.hstack([points.account[:, None] + _TINY, accounts[:, :-1]])
        return {entry: stayers * schedule[entry] for entry in _PAID} | {
            "policies": policies,
            "opening account": policies * points.account[:, None],
            "guarantee": policies * points.guarantee[:, None],
            "exposed": policies * before,
            "lapsing": policies * before * rates,
            "held": stayers * accounts,
            "dying": stayers * accounts * schedule["mortality"],
            "may stop": stayers * schedule["may_stop"],
            "stopping": stayers * schedule["premium"] * schedule["stop_rate"],
            "early": stayers * schedule["premium"] * schedule["early"],
            "late": stayers * accounts * schedule["late"],
        }

    def classes(self, sums: Sums, running: Array, outlook: Outlook) -> Summed:
        schedule, count = blank_schedule(*running.shape), sums["policies"][:, 0]
        rates = ratio(sums["lapsing"], sums["exposed"])
        schedule["mortality"] = q = ratio(sums["dying"], sums["held"])
        policies = np.hstack([count[:, None], ((1 - rates) * (1 - q))[:, :-1]]).cumprod(axis=1)
        for entry in _PAID:
            schedule[entry] = ratio(sums[entry], policies * (1 - rates))
        schedule["may_lapse"] = schedule["account_kept"] = schedule["surrender_share"] = 1.0
        schedule["staying"] = schedule["tariff_staying"] = next_year(running)
        schedule["may_stop"] = sums["may stop"] > 0
        schedule["stop_rate"] = ratio(sums["stopping"], sums["premium"])
        schedule["early"] = ratio(sums["early"], sums["premium"])
        schedule["late"] = ratio(sums["late"], sums["held"])
        account, guarantee = (ratio(sums[n][:, 0], count) for n in ("opening account", "guarantee"))
        return Summed(schedule, rates, count, account, guarantee)


def _accounts(points: Contracts) -> Array:
    """Each policy's account at the end of each year, at an assumed growth."""
    growing = replace(points, guarantee=np.full_like(points.guarantee, _GROWTH))
    return accounts_under(growing, np.zeros(points.schedule.shape)).credited
