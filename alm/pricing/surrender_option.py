"""The surrender option of De Giovanni (2007), Lapse Rate Modeling."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.special import betaincinv, roots_sh_legendre

from alm.inputs.settings import Fault, Rate, Series, Share
from alm.lapse.models.rational_expectation import SurrenderKeys
from alm.lapse.solvers.surrender import HOLDING, OPTIMAL, Holder, Policy, SurrenderRule, solve
from alm.pricing.contract import Contract, result
from alm.pricing.refinement import Figures, Refined, refine

PREMIUM = 100
_RESOLUTIONS, _POOL_RESOLUTIONS = (1, 2, 4, 8), (1, 2, 4)
_MEMBERS_PER_RESOLUTION = 8
_VALUE_TOLERANCE, _ELASTICITY_TOLERANCE = 0.01, 0.005
_EXTRA = ("elasticity",)
_KEEN = 10


class SurrenderOption(SurrenderKeys, Contract):
    """A single premium in a fund, with a guaranteed return on surrender and at maturity.

    Rates are continuously compounded. The defaults are the paper's first set of parameters.
    """

    term: Annotated[float, Field(ge=0.05, le=60)] = 10.0
    """T, in years."""
    guarantee: Rate = 0.035
    """r_G, at which the guaranteed amount grows."""
    participation: Share = 1.0
    """δ, the holder's share of what the fund has above the guaranteed amount."""
    transaction_cost_beta: Series[Annotated[float, Field(ge=0.01, le=1e6)]] | None = None
    """[a, b], for a pool of holders whose costs have this beta distribution."""

    def faults(self) -> Iterator[Fault]:
        if (shape := self.transaction_cost_beta) is None:
            return
        if len(shape) != 2:
            yield ("transaction_cost_beta",), f"found {list(shape)}, expected two numbers [a, b]"
        if self.transaction_cost:
            yield ("transaction_cost",), "give either this or transaction_cost_beta"

    @property
    def policy(self) -> Policy:
        return Policy(self.term, self.guarantee, self.participation)

    def value(self) -> xr.Dataset:
        (european, _), (american, optimal_rule) = self.european(), self.american()
        rational, rule = self.rational()
        kinds = {"european": european, "rational": rational, "american": american}
        values = {kind: refined.figures["value"] for kind, refined in kinds.items()}
        # Where early exercise is worthless, grid errors must not make its value negative.
        values["american"] = max(PREMIUM, *values.values())
        results = {
            "european": result(values["european"], "Value if held to maturity", "z.3f"),
            "rational": result(values["rational"], "Value with the model's lapses", "z.3f"),
            "american": result(values["american"], "Value with optimal surrender", "z.3f"),
        }
        for kind in ("rational", "american"):
            option = values[kind] - values["european"]
            results[f"{kind}_option"] = result(option, f"{kind} less european", "z.3f")
        for kind, refined in kinds.items():
            meaning = "Fall in % per point of the short rate"
            results[f"{kind}_elasticity"] = result(refined.figures["elasticity"], meaning, "z.3f")
        error = max(refined.errors["value"] for refined in kinds.values())
        results["grid_error"] = result(error, "Largest error of a value before extrapolation")

        pool = ", at the pool's median cost" if self.transaction_cost_beta else ""
        results["rational_gain"] = _region("rational", rule, f"Rational expectation{pool}")
        results["american_gain"] = _region("american", optimal_rule, "Optimal surrender")
        title = (
            f"Surrender option on a premium of {PREMIUM}, with {self.guarantee:.2%} guaranteed "
            f"over {self.term:g} years"
        )
        notes = ["These values solve De Giovanni's equations. His printed tables do not."]
        if values["rational"] < values["european"] - _VALUE_TOLERANCE:
            notes.append("The rational option is negative: holders who lapse give up a guarantee.")
        for kind in kinds:
            if results[f"{kind}_elasticity"].isnull():
                notes.append(f"The grid cannot resolve the {kind} elasticity for these inputs.")
        typical_rate = self.economy.central_rate(np.array(self.term / 2)).item()
        attrs = {"title": title, "notes": notes, "typical_rate": typical_rate}
        return xr.Dataset(results, attrs=attrs)

    def european(self) -> tuple[Refined, SurrenderRule]:
        return self._refined("the European contract", HOLDING)

    def american(self) -> tuple[Refined, SurrenderRule]:
        return self._refined("the American contract", OPTIMAL)

    def rational(self) -> tuple[Refined, SurrenderRule]:
        """The rational value and rule. For a pool, the mean value and the median holder's rule."""
        if self.transaction_cost_beta is None:
            return self._refined("the rational contract", self.holder(self.transaction_cost))
        a, b = self.transaction_cost_beta

        def pool(resolution: int) -> Figures:
            """Members grow with the grid, so that the error estimate covers both."""
            ranks, weights = roots_sh_legendre(_MEMBERS_PER_RESOLUTION * resolution)
            value = fall = 0.0
            for cost, weight in zip(betaincinv(a, b, ranks), weights, strict=True):
                member = solve(self.policy, self.economy, self.holder(cost), resolution)
                value += weight * member.value
                fall += weight * member.value * member.elasticity
            return {"value": PREMIUM * value, "elasticity": fall / value}

        median = self.holder(float(betaincinv(a, b, 0.5)))
        refined = refine("the pool", pool, _POOL_RESOLUTIONS, partial(self._limits, median), _EXTRA)
        return refined, solve(self.policy, self.economy, median).rule

    def _refined(self, what: str, holder: Holder) -> tuple[Refined, SurrenderRule]:
        rules = []

        def figures(resolution: int) -> Figures:
            solution = solve(self.policy, self.economy, holder, resolution)
            rules.append(solution.rule)
            return {"value": PREMIUM * solution.value, "elasticity": solution.elasticity}

        return refine(what, figures, _RESOLUTIONS, partial(self._limits, holder), _EXTRA), rules[1]

    def _limits(self, holder: Holder, figures: Figures) -> dict[str, float]:
        """Relative for a value above the premium, and for an elasticity above 1."""
        limit = _VALUE_TOLERANCE
        keen = holder.intensity_if_worthwhile(np.array([self.rate, self.long_rate])).max() > _KEEN
        if keen and holder.transaction_cost:
            limit /= 3  # The value all but jumps at the boundary, so errors are of first order.
        return {
            "value": limit * max(figures["value"] / PREMIUM, 1),
            "elasticity": _ELASTICITY_TOLERANCE * max(abs(figures["elasticity"]), 1),
        }


def _region(kind: str, rule: SurrenderRule, label: str) -> xr.DataArray:
    axes = {"time": rule.times, "moneyness": rule.moneyness, "short_rate": rule.rates}
    attrs = {
        "long_name": label,
        "description": f"Positive where the {kind} holder gains by leaving",
    }
    return xr.DataArray(rule.gain, axes, list(axes), attrs=attrs)
