"""The surrender decision of De Giovanni (2007), by a PDE in the fund and the short rate."""

from alm.lapse.solvers.surrender.problem import HOLDING, OPTIMAL, Economy, Holder, Policy
from alm.lapse.solvers.surrender.solution import Solution, SurrenderRule, solve

__all__ = [
    "HOLDING",
    "OPTIMAL",
    "Economy",
    "Holder",
    "Policy",
    "Solution",
    "SurrenderRule",
    "solve",
]
