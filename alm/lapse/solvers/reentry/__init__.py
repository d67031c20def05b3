"""Lapse and re-entry in a variable annuity (Moenig and Zhu, 2015), by backward induction."""

from alm.lapse.solvers.reentry.annuity import Annuity, Fees
from alm.lapse.solvers.reentry.holders import Holder, UtilityMaximiser, ValueMaximiser
from alm.lapse.solvers.reentry.outcomes import Costs, insurer_costs, lapse_probabilities
from alm.lapse.solvers.reentry.solution import ReentryRule, Solution, solve

__all__ = [
    "Annuity",
    "Costs",
    "Fees",
    "Holder",
    "ReentryRule",
    "Solution",
    "UtilityMaximiser",
    "ValueMaximiser",
    "insurer_costs",
    "lapse_probabilities",
    "solve",
]
