"""Maximum likelihood for a hazard that is constant within each policy year.

With exact times this is Poisson's likelihood. Where only the year of a lapse is known, it is the
binomial one with a complementary log-log link. Both are exact, so ties need no approximation. The
baseline stays out of the design matrix, which keeps millions of policy years within memory.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from alm.arrays import Array, Integers
from alm.calibration.lapse.records import PolicyYears

_MOST_STEPS = 30


class UnsettledError(Exception):
    """The likelihood has no single maximum. The argument lists the regressors at fault."""


@dataclass(frozen=True)
class Hazard:
    parameters: Array
    """The log baseline of each band of durations, then the effect of each regressor."""
    covariance: Array
    log_likelihood: float


@dataclass(frozen=True)
class Likelihood:
    years: PolicyYears
    band: Integers
    bands: int
    regressors: Array
    exact: bool

    def expected(self, parameters: Array) -> Array:
        """The lapses of each policy year."""
        hazard = self._hazard(parameters)
        return self.years.count * (hazard if self.exact else -np.expm1(-hazard))

    def maximum(self) -> Hazard:
        """The hazard of greatest likelihood, found by Fisher scoring from the crude rates."""
        years, x = self.years, self.regressors
        rows = np.arange(len(x))
        members = sparse.csc_array((years.count, (self.band, rows)), (self.bands, len(x)))
        crude = (members @ (1.0 * years.lapsed)) / (members @ years.exposure)
        parameters = np.concatenate([np.log(crude), np.zeros(x.shape[1])])
        for _ in range(_MOST_STEPS):
            hazard = self._hazard(parameters)
            if self.exact:
                score, weight = years.lapsed - hazard, hazard
                logs = years.lapsed * np.log(hazard) - hazard
            else:
                chance = -np.expm1(-hazard)
                score = (years.lapsed - chance) * hazard / chance
                weight = hazard**2 * np.exp(-hazard) / chance
                logs = np.where(years.lapsed, np.log(chance), -hazard)
            weighted = x * weight[:, None]
            across, within = members @ weighted, weighted.T * years.count @ x
            baseline = np.diag(np.bincount(self.band, years.count * weight))
            information = np.block([[baseline, across], [across.T, within]])
            covariance = self._inverse(information)
            step = covariance @ np.concatenate([members @ score, years.count * score @ x])
            reach = np.abs(step[self.band] + x @ step[self.bands :]).max()
            if reach < 1e-7:
                return Hazard(parameters, covariance, float(years.count @ logs))
            parameters = parameters + step * min(1, 3 / reach)
        drift = np.abs(step[self.bands :]) * np.ptp(x, axis=0)
        raise UnsettledError(np.flatnonzero(drift > 0.01))

    def _hazard(self, parameters: Array) -> Array:
        logs = parameters[self.band] + self.regressors @ parameters[self.bands :]
        hazard: Array = self.years.exposure * np.exp(np.clip(logs, -200, 50))
        return hazard

    def _inverse(self, information: Array) -> Array:
        scale = np.sqrt(np.maximum(np.diag(information), 1e-150))
        values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
        if (flat := values < 1e-9).any():
            loadings = np.abs(vectors[self.bands :, flat]).max(axis=1)
            raise UnsettledError(np.flatnonzero(loadings > 0.01))
        inverse: Array = (vectors / values) @ vectors.T / np.outer(scale, scale)
        return inverse
