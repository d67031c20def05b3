"""The smallest fee at which an insurer's net value is zero."""

from collections.abc import Callable

from scipy.optimize import brentq

from alm.inputs.errors import InputError

HIGHEST_FEE = 0.2
_ZERO, _NEAR_ZERO = 1e-9, 1e-5
_FIRST_REACH, _LAST_REACH = 2e-5, 2e-3
_WAY_OUT = "set fee to value the contract at a fee of your own"


def smallest_root(
    net_value: Callable[[float], float], start: float, step: float, what: str, precision: float
) -> float:
    """Scan upwards from ``start``, or from zero if that is too high, since roots may be many.

    Above 2.5% the step grows with the fee.
    """
    low = start if net_value(start) <= _ZERO else 0.0
    if (surplus := net_value(low)) > _ZERO:
        raise InputError(
            f"no break-even fee {what}: without any fee the insurer gains {surplus:.2%} of the "
            f"premium from surrender charges; {_WAY_OUT}"
        )
    if surplus > -_ZERO:
        return low
    best = surplus, low
    while low < HIGHEST_FEE:
        high = min(low + step * max(low / 0.025, 1), HIGHEST_FEE)
        if (surplus := net_value(high)) >= 0:
            return _root_between(net_value, low, high, what, precision)
        best, low = max(best, (surplus, high)), high
    raise InputError(
        f"no break-even fee {what} up to {HIGHEST_FEE:.0%} a year: at best, at a fee of "
        f"{best[1]:.2%}, the insurer loses {-best[0]:.2%} of the premium; {_WAY_OUT}"
    )


def root_near(
    net_value: Callable[[float], float], guess: float, what: str, precision: float
) -> float:
    """Find again, on a finer grid, the root that a coarser one has at ``guess``."""
    if abs(surplus := net_value(guess)) <= _ZERO:
        return guess
    near, reach = guess, _FIRST_REACH
    while reach < _LAST_REACH + guess / 10:
        far = max(guess - reach, 0.0) if surplus > 0 else guess + reach
        if net_value(far) * surplus <= 0:
            return _root_between(net_value, near, far, what, precision)
        near, reach = far, 3 * reach
    raise InputError(
        f"the grid cannot resolve the break-even fee {what}: the net value barely reaches zero "
        f"near a fee of {guess:.2%}"
    )


def _root_between(
    net_value: Callable[[float], float], one: float, other: float, what: str, precision: float
) -> float:
    """A change of sign need not be a root: many holders may change their mind at one fee."""
    for width in (precision, 1e-13):
        fee = float(brentq(net_value, one, other, xtol=width))
        if abs(net_value(fee)) <= _NEAR_ZERO:
            return fee
    raise InputError(
        f"no break-even fee {what}: at a fee of about {1e4 * fee:.1f} bp so many holders change "
        f"their decision that the insurer's loss jumps to a gain; {_WAY_OUT}"
    )
