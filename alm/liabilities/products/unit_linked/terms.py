"""What a unit-linked contract charges and pays, given its account A and guaranteed amount G.

The kernels work on one strip of paths. The projection, the best estimate and ``alm price
guarantees`` all use them. A step of a year or less runs:

1. Policies surrender, or re-enter.
2. A premium that is due raises A and G. Expenses and commission are paid, and the fee is taken.
3. A earns the fund's return.
4. Deaths are paid.
5. G rolls up. Then policies mature or, on an anniversary, G ratchets.
"""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

from alm.arrays import Array, Integers
from alm.execution.kernels import inlined
from alm.execution.lanes import filled, larger, smaller, where
from alm.inputs.settings import Fault, Rate, Series, Settings, Share, between
from alm.liabilities.schedules.contracts import Schedule


class Guarantee(Settings):
    """A covered event pays G + participation × max(A − G, 0) in place of the account A."""

    on: Series[Literal["death", "maturity", "surrender"]]
    """The events that are covered."""
    premium_share: Annotated[float, between(0, 2)] = 1.0
    """Each premium adds this share of itself to the guaranteed amount G."""
    roll_up: Rate = 0.0
    """The rate at which the guaranteed amount grows each year."""
    ratchet: bool = False
    """Raise G to the account on each anniversary."""
    participation: Share = 1.0
    """The holder's share of what the account has above G."""
    earnings_share: Share = 0.0
    """Death also pays this share of what the account has above G."""
    earnings_cap: Annotated[float, between(0, 20)] = 2.5
    """The limit of the payment under `earnings_share`, as a multiple of G."""

    def faults(self) -> Iterator[Fault]:
        if not self.on and not self.earnings_share:
            yield ("on",), "found no event; name death, maturity or surrender, or drop guarantee"


class Terms(NamedTuple):
    """A line's terms as kernels take them. Fees, commission and the roll-up are per step."""

    fee: float
    reduced_fee: float
    fee_limit: float
    """The reduced fee is due while A exceeds this multiple of G."""
    account_commission: float
    reentry_commission: float
    penalties: Array
    """By completed years in the contract. The last holds on."""
    penalty_at_maturity: bool
    on_death: bool
    on_maturity: bool
    on_surrender: bool
    premium_share: float
    roll_up: float
    ratchet: bool
    participation: float
    earnings_share: float
    earnings_cap: float

    @property
    def has_guarantees(self) -> bool:
        return self.on_death or self.on_maturity or self.on_surrender or self.earnings_share > 0


class Accounts(NamedTuple):
    """The contracts that are in force in a projection year, as kernels take them."""

    schedule: Schedule
    year: int
    contract: Integers
    remaining_term: Integers
    policies: Array
    """This and the following are (point, path)."""
    account: Array
    guarantee: Array
    years_held: Array
    """Completed since the sale or the last re-entry."""


@inlined
def fee_on(terms: Terms, account: Array, guarantee: Array) -> Array:
    if terms.fee == terms.reduced_fee:
        return terms.fee * account
    return account * where(account > terms.fee_limit * guarantee, terms.reduced_fee, terms.fee)


@inlined
def after_penalty(terms: Terms, account: Array, years_held: Array) -> Array:
    penalty = filled(terms.penalties[0])
    for years in range(1, len(terms.penalties)):
        penalty = where(years_held > years - 0.5, terms.penalties[years], penalty)
    return account - penalty * account


@inlined
def maturing(terms: Terms, account: Array, years_held: Array) -> Array:
    """What maturity leaves of the account."""
    return after_penalty(terms, account, years_held) if terms.penalty_at_maturity else account


@inlined
def payout(terms: Terms, covered: bool, account: Array, guarantee: Array) -> Array:
    """``account`` is net of any penalty, so the guarantee is a true floor."""
    if not covered:
        return account
    return guarantee + terms.participation * larger(account - guarantee, 0.0)


@inlined
def death_benefit(terms: Terms, account: Array, guarantee: Array) -> Array:
    benefit = payout(terms, terms.on_death, account, guarantee)
    if terms.earnings_share:
        earnings = terms.earnings_share * larger(account - guarantee, 0.0)
        benefit = benefit + smaller(earnings, terms.earnings_cap * guarantee)
    return benefit


@inlined
def ratcheted(terms: Terms, account: Array, guarantee: Array) -> Array:
    return larger(account, guarantee) if terms.ratchet else guarantee


@inlined
def reentered(
    terms: Terms, flag: Array, account: Array, guarantee: Array, years_held: Array
) -> tuple[Array, Array, Array]:
    """Where ``flag`` is 1, the account less the penalty buys a new contract with the same end."""
    premium = after_penalty(terms, account, years_held)
    return (
        where(flag > 0, premium, account),
        where(flag > 0, premium, guarantee),
        where(flag > 0, 0.0, years_held),
    )
