"""The value of future bonuses by the fast, deterministic method.

The policyholders' assets earn the forward rates, plus their hidden gains or losses as the
holdings run off: that is the book yield moving towards the forward rate. Each future year's
surplus is split as in the accounts. The policyholders' part goes to the bonus reserve, from there
to their accounts, and is paid as the policies end. All of this is done on the totals of the lines
that share in profits, once for the base case and once for every shock.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alm.arrays import Array
from alm.company.accounting.bonus_value import BonusValues, Effects, Lapsing
from alm.company.accounting.sharing import SharingTerms, allocation, policyholders_share
from alm.company.state import Company
from alm.execution.kernels import inlined, kernel
from alm.execution.lanes import anywhere, filled, larger, scratch, smaller, strip, strips, where
from alm.liabilities.run_off.totals import NO_BONUS, RunOff

_VOLUME, _BOND_LOSS, _ASSET_LOSS, _INTEREST_LOSS, _RISK_LOSS, _OTHER_LOSS = range(6)
_WRITE_DOWN, _EXPENSE_RISE = range(6, len(Effects._fields))

_LEAST_VOLUME = 1e-6


class SharedAmounts(NamedTuple):
    """Of the lines that share in profits, by path."""

    balances: Array
    interest_reserve: Array
    committed: Array
    uncommitted: Array
    asset_share: Array
    bond_gains: Array
    other_gains: Array
    nominal: Array
    """Of the bonds. This, the gains and the next are the whole company's."""
    open_result: Array
    """What a stress or a reallocation has realised since the last closing, for the next one."""
    write_down: Array
    """What equity stands below its book value. That too."""
    investment_expense_rate: Array


class Release(NamedTuple):
    gains_realised: float
    """The share of the hidden gains on equity and property that is realised in a year."""
    interest_reserve_years: int


class ProjectedBonuses:
    """Values the bonuses of one state, under any run-off of its policies."""

    def __init__(self, company: Company, terms: SharingTerms, release: Release) -> None:
        accounting = company.accounting
        balances = sum((book.totals().balances for book in company.sharing_books), 0 * company.cash)
        redemptions = company.portfolio.redemptions()
        to_come = np.concatenate([redemptions, np.zeros((1, len(balances)))])[::-1].cumsum(axis=0)
        market, book = company.portfolio.equity_values()
        self._held = SharedAmounts(
            balances,
            company.reserves.shared - balances,
            accounting.bonus_reserve - accounting.uncommitted,
            accounting.uncommitted,
            policyholders_share(company),
            *company.portfolio.hidden_gains(),
            to_come[-1],
            company.open_result + company.unbooked_gains,
            np.maximum(book - market, 0.0).sum(axis=0),
            company.investment_expense_rate,
        )
        self._outstanding = (to_come[::-1] + 1e-200) / (to_come[-1] + 1e-200)
        declared = accounting.declared_rate
        self._first_rate = np.where(declared == NO_BONUS, company.bonus_history[-1], declared)
        self._rules = terms, release

    def bonus_rates(self, discount: Array, bond_loss: Array, lapsing: Lapsing) -> Array:
        held = self._held._replace(bond_gains=self._held.bond_gains - bond_loss)
        return _bonus_rates(
            held, self._outstanding, discount, self._first_rate, lapsing, *self._rules
        )

    def value(self, run_off: RunOff, discount: Array, shocks: Sequence[Effects]) -> BonusValues:
        table = np.empty((len(shocks), len(Effects._fields), discount.shape[1]))
        for rows, effects in zip(table, shocks, strict=True):
            for row, effect in zip(rows, effects, strict=True):
                row[:] = effect
        detail = run_off.detail
        assert detail is not None
        flows = (
            run_off.cash_flows,
            detail.premiums,
            detail.balances,
            detail.interest,
            detail.risk_results,
        )
        return BonusValues(
            *_project(self._held, flows, self._outstanding, discount, table, *self._rules)
        )


# Rows of the working memory for one strip of paths, each by future year.
_BALANCE, _INTEREST, _RISK, _OTHER, _PAYOUT, _GUARANTEE = range(6)
_RESERVE, _BONDS, _PER_BONDS, _OTHERS, _LOSSES, _FORWARD, _DISCOUNT, _ROWS = range(6, 14)


@kernel
def _project(
    held: SharedAmounts,
    flows: tuple[Array, ...],
    outstanding: Array,
    discount: Array,
    shocks: Array,
    terms: SharingTerms,
    release: Release,
) -> tuple[Array, Array]:
    years, own = len(discount) - 1, strip(0)
    benefits = np.empty((len(shocks), len(held.balances)))
    surplus_funds = np.empty_like(benefits)
    work = scratch(_ROWS * (years + 1)).reshape(years + 1, _ROWS, -1)
    for s in strips(len(held.balances)):
        p = strip(s)
        _lay_out(work, held, flows, outstanding, release, p)
        at_once = held.balances[p] - flows[0][0, p] - flows[2][0, p]
        bonds, at_forwards, others, losses = _discount(work, discount, p)
        funds = held.balances[p] + held.interest_reserve[p] + held.committed[p]
        per_funds = 1 / larger(funds + held.uncommitted[p], 1e-100)
        for k in range(len(shocks)):
            volume, share = 1 + shocks[k, _VOLUME, p], held.asset_share[p]
            nominal, write_down = share * held.nominal[p], shocks[k, _WRITE_DOWN, p]
            write_down = share * (held.write_down[p] + write_down)
            hidden = share * (held.bond_gains[p] - shocks[k, _BOND_LOSS, p])
            book_income, kept = (hidden + nominal * at_forwards) / bonds, filled(1.0)
            other_gains = share * (held.other_gains[p] - shocks[k, _ASSET_LOSS, p])
            other_gains = (other_gains + write_down) / others
            write_down = write_down - share * held.open_result[p]
            interest_loss = shocks[k, _INTEREST_LOSS, p] / losses
            risk_loss = shocks[k, _RISK_LOSS, p] / losses
            other_loss = shocks[k, _OTHER_LOSS, p] / losses
            cost = held.investment_expense_rate[p] + shocks[k, _EXPENSE_RISE, p]

            # Today's uncommitted reserve is also followed on its own. It earns no interest, but it
            # bears its share of emergency use: own funds must not absorb a loss a second time.
            reserve = old_reserve = held.uncommitted[p]
            accounts = old_accounts = paid = old_paid = filled(0.0)
            committed = held.committed[p]
            first_result = volume * at_once * (1 + work[0, _FORWARD, own])
            for j in range(years):
                reserved = volume * work[j, _BALANCE, own] + work[j, _RESERVE, own]
                forward, funds = work[j, _FORWARD, own], reserved + committed + reserve + accounts
                excess = (book_income - forward * nominal) * work[j, _BONDS, own]
                # A life shock's volume is a present value, which says little of today's outflow.
                unshocked = funds + (1 - volume) * work[j, _BALANCE, own]
                room = unshocked * per_funds * work[j, _PER_BONDS, own]
                from_bonds, hidden, kept = _bond_year(hidden, kept, room, excess, forward)
                income = forward * funds + from_bonds - (write_down + cost * funds) * (1 + forward)
                income = income + other_gains * work[j, _OTHERS, own]
                weight, on_accounts = work[j, _LOSSES, own], accounts * work[j, _GUARANTEE, own]
                interest = volume * work[j, _INTEREST, own] + on_accounts + interest_loss * weight
                released = work[j, _RESERVE, own] - work[j + 1, _RESERVE, own]
                interest = interest - released - committed
                risk = volume * work[j, _RISK, own] - risk_loss * weight
                other = volume * work[j, _OTHER, own] - other_loss * weight + first_result
                committed = first_result = write_down = filled(0.0)

                allocated = allocation(terms, income, interest, risk, other)
                loss = larger(allocated - (income - interest + risk + other), 0.0)
                filled_up = reserve + allocated
                reserve = larger(filled_up - terms.emergency_share * loss, 0.0)
                if terms.emergency_share and anywhere(loss > 0):
                    old_reserve = old_reserve * reserve / larger(filled_up, 1e-200)
                payout = work[j, _PAYOUT, own]
                declared = where(work[j + 1, _BALANCE, own] > 0, terms.payout, 1.0)
                accounts = accounts + on_accounts + declared * reserve
                old_accounts = old_accounts + declared * old_reserve
                reserve = reserve - declared * reserve
                old_reserve = old_reserve - declared * old_reserve
                paid = paid + payout * accounts * work[j, _DISCOUNT, own]
                # Managing the funds beyond the guaranteed balances is a cost of the bonuses.
                paid = paid + cost * (funds - volume * work[j, _BALANCE, own]) * discount[j, p]
                old_paid = old_paid + payout * old_accounts * work[j, _DISCOUNT, own]
                accounts = accounts - payout * accounts
                old_accounts = old_accounts - payout * old_accounts
            surplus_funds[k, p] = smaller(smaller(old_paid, held.uncommitted[p]), paid)
            benefits[k, p] = paid - surplus_funds[k, p]
    return benefits, surplus_funds


@kernel
def _bonus_rates(
    held: SharedAmounts,
    outstanding: Array,
    discount: Array,
    first_rate: Array,
    lapsing: Lapsing,
    terms: SharingTerms,
    release: Release,
) -> Array:
    """The bonus rate follows the policyholders' share of the book return on their balances.

    Declaring a fixed part of the bonus reserve each year closes that part of the gap between the
    two. The run-off is not yet known, so what can lapse shrinks at today's rate. Leavers take
    their balances, and leave their part of the reserves and of hidden losses to those who stay.
    """
    years, last = len(discount) - 1, len(outstanding) - 1
    rates = np.empty((years, len(first_rate)))
    for s in strips(len(first_rate)):
        p = strip(s)
        bonds = at_forwards = filled(0.0)
        for j in range(years):
            principal = outstanding[min(j, last), p]
            bonds = bonds + principal * discount[j + 1, p]
            at_forwards = at_forwards + principal * (discount[j, p] - discount[j + 1, p])

        # Gains are per unit of today's balances, and reserves per unit of each year's.
        unit = where(held.balances[p] > 0, 1 / larger(held.balances[p], 1e-100), 0.0)
        share = held.asset_share[p] * unit
        nominal, hidden = share * held.nominal[p], share * held.bond_gains[p]
        book_income = (hidden + nominal * at_forwards) / bonds
        other_gains, interest_reserve = share * held.other_gains[p], unit * held.interest_reserve[p]
        bonus_reserve = unit * (held.committed[p] + held.uncommitted[p])
        rate, exposed, kept = first_rate[p], lapsing.exposed[p], filled(1.0)
        for j in range(years):
            rates[j, p] = rate
            forward, principal = (
                discount[j, p] / discount[j + 1, p] - 1,
                outstanding[min(j, last), p],
            )
            leaving = lapsing.rate[p] * exposed
            exposed = exposed - leaving
            volume = larger(1 - lapsing.exposed[p] + exposed, _LEAST_VOLUME)
            excess = (book_income - forward * nominal) * principal
            from_bonds, hidden, kept = _bond_year(hidden, kept, volume / principal, excess, forward)
            reserves = bonus_reserve + interest_reserve
            realised = release.gains_realised * other_gains
            net_rate = forward - held.investment_expense_rate[p]
            income = net_rate * (1 + reserves) + (from_bonds + realised) / volume
            released = interest_reserve / max(release.interest_reserve_years - j, 1)
            earned = (
                terms.investment_share * income + released + reserves * leaving / (volume + leaving)
            )
            other_gains, interest_reserve = other_gains - realised, interest_reserve - released
            rate = larger(rate + terms.payout * (earned - rate), 0.0)
    return rates


@inlined
def _bond_year(
    hidden: Array, kept: Array, room: Array, excess: Array, forward: Array
) -> tuple[Array, Array, Array]:
    """A year's income from today's bonds above the forward rate, and the next two arguments.

    ``hidden`` is their hidden gain and ``excess`` that income, both as if none were ever sold.
    ``kept`` is the share not sold so far, and ``room`` the share that the funds still pay for.
    The rest is sold as the year starts, which realises its gain or loss.
    """
    still_kept, grown = smaller(kept, larger(room, 0.0)), hidden * (1 + forward)
    return still_kept * excess + (kept - still_kept) * grown, grown - excess, still_kept


@inlined
def _lay_out(
    work: Array,
    held: SharedAmounts,
    flows: tuple[Array, ...],
    outstanding: Array,
    release: Release,
    p: slice,
) -> None:
    """Fill in what no shock changes. Hidden gains come in as holdings run off, or are sold."""
    cash_flows, premiums, balances, interest, risk_results = flows
    own, left = strip(0), filled(1.0)
    for j in range(len(work) - 1):
        closing = balances[j, p] + interest[j, p]
        work[j, _BALANCE, own], work[j, _INTEREST, own] = balances[j, p], interest[j, p]
        work[j, _RISK, own] = risk_results[j, p]
        work[j, _OTHER, own] = (
            closing - cash_flows[j + 1, p] - balances[j + 1, p] - risk_results[j, p]
        )
        outgo = larger(cash_flows[j + 1, p] + premiums[j + 1, p], 0.0) / larger(closing, 1e-200)
        work[j, _PAYOUT, own] = where(balances[j + 1, p] > 0, smaller(outgo, 1.0), 1.0)
        work[j, _GUARANTEE, own] = interest[j, p] / larger(balances[j, p], 1e-200)

        if j:
            left = smaller(left, balances[j, p] / larger(balances[0, p], 1e-200))
        work[j, _RESERVE, own] = (
            held.interest_reserve[p] * left * max(1 - j / release.interest_reserve_years, 0)
        )
        principal = outstanding[min(j, len(outstanding) - 1), p]
        work[j, _BONDS, own] = where(left > 0, principal, 0.0)
        work[j, _PER_BONDS, own] = 1 / principal
        work[j, _OTHERS, own] = smaller(left, (1 - release.gains_realised) ** j)
        work[j, _LOSSES, own] = balances[j, p] + (1e-100 if j == 0 else 0.0)


@inlined
def _discount(work: Array, discount: Array, p: slice) -> tuple[Array, Array, Array, Array]:
    """Enter a curve. Returns the present values of the bonds' principal by year, of the forward
    rates on it, and of the patterns of other gains and of losses."""
    own = strip(0)
    bonds = at_forwards = others = losses = filled(0.0)
    for j in range(len(work) - 1):
        factor = discount[j + 1, p]
        work[j, _FORWARD, own], work[j, _DISCOUNT, own] = discount[j, p] / factor - 1, factor
        bonds = bonds + factor * work[j, _BONDS, own]
        at_forwards = at_forwards + (discount[j, p] - factor) * work[j, _BONDS, own]
        others = others + factor * work[j, _OTHERS, own]
        losses = losses + factor * work[j, _LOSSES, own]
    return bonds, at_forwards, others, losses
