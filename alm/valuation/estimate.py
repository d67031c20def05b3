"""The stochastic value of one state, on as many paths as its ratio needs, with standard errors."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from alm.arrays import Array, ratio, repeat_path
from alm.solvency.interface import Appraisal, Items
from alm.valuation.inner_run import PresentValues
from alm.valuation.lineup import BASE, Case, Subject
from alm.valuation.simulation import Simulator, items_of

_FIRST_PAIRS, MOST_PAIRS = 32, 4096
WITH_ERRORS = (
    "best_estimate",
    "guaranteed_benefits",
    "discretionary_benefits",
    "own_funds",
    "bscr",
    "scr",
    "solvency_ratio",
)
_TRIALS = 96
"""The state is repeated so often, so that one call of the formula tries that many sets of items."""
_FEW_BLOCKS = 8
_NEGLIGIBLE = 0.15
"""Of the error aimed at. A shock whose own error moves the ratio by less gets no more paths."""


@dataclass(frozen=True)
class Estimate:
    figures: dict[str, Array]
    """The Solvency II metrics, on one path."""
    deviations: dict[str, dict[int, Array]]
    """The jackknife's, by metric and by the items' number of pairs. Their squares add up to the
    metric's variance."""
    items: dict[str, float]
    base: PresentValues
    """By pair of paths, without a shock."""
    pairs: dict[str, int]
    """So many were taken for the base case and for each shock."""

    @property
    def errors(self) -> dict[str, float]:
        """Standard errors, by metric."""
        return {name: _length(parts.values()) for name, parts in self.deviations.items()}

    def error_of_change(self, before: "Estimate", metric: str) -> float:
        """The standard error of the move from a valuation on the same random numbers."""
        new, old = self.deviations[metric], before.deviations[metric]
        return _length(np.subtract(new.get(pairs, 0), old.get(pairs, 0)) for pairs in new | old)

    @property
    def paths(self) -> int:
        return 2 * self.pairs[BASE]

    @property
    def ratio(self) -> float:
        return float(_ratio(self.figures)[0])

    def error_aimed_at(self, tolerance: float) -> float:
        """A ratio near zero cannot be known to a share of itself, so 50% is the least base."""
        return tolerance * max(abs(self.ratio), 0.5)

    def meets(self, tolerance: float) -> bool:
        return not self.errors["solvency_ratio"] > self.error_aimed_at(tolerance)


@dataclass(frozen=True)
class Sampling:
    """Well-spread paths, which are added until the tolerance is met, or a fixed plain sample."""

    fixed_paths: int | None = None
    at_least: Mapping[str, int] = field(default_factory=dict)
    """The pairs of a valuation that this one is compared with."""
    enough: Callable[[Estimate], bool] | None = None
    """Ends the sampling before the tolerance is met."""


def estimate(simulator: Simulator, subject: Subject, sampling: Sampling) -> Estimate:
    """Value a subject of equal paths at the valuation date."""
    markets, tolerance = simulator.opening_markets, simulator.settings.tolerance
    appraisal = subject.formula.appraise(repeat_path(subject.company, _TRIALS))
    paths = simulator.path_set(0, well_spread=not sampling.fixed_paths)
    most = markets.pairs(sampling.fixed_paths // 2 if sampling.fixed_paths else MOST_PAIRS)
    first = most if sampling.fixed_paths else min(_FIRST_PAIRS, most)
    names = [BASE, *simulator.shocks(appraisal.fast)]
    wanted = {name: max(first, sampling.at_least.get(name, 0)) for name in names}
    outcomes = dict.fromkeys(names, np.zeros((len(PresentValues._fields), 1, 0, 2)))
    while True:
        more = {name: np.arange(outcomes[name].shape[2], pairs) for name, pairs in wanted.items()}
        cases = [
            Case(subject, name, np.array([0]), paths, pairs[None])
            for name, pairs in more.items()
            if len(pairs)
        ]
        for case, values in zip(cases, simulator.run(cases, markets), strict=True):
            outcomes[case.shock] = np.concatenate([outcomes[case.shock], values], axis=2)
        named = {name: PresentValues(*values) for name, values in outcomes.items()}
        samples = {name: values[0] for name, values in items_of(subject, named, markets).items()}
        result = Estimate(
            repeat_path(appraisal.figures(_means(samples)), 1),
            _deviations(appraisal, samples),
            {name: float(values.mean()) for name, values in samples.items()},
            PresentValues(*outcomes[BASE][:, 0].mean(axis=-1)),
            dict(wanted),
        )
        enough = sampling.enough is not None and sampling.enough(result)
        if enough or result.meets(tolerance) or wanted[BASE] >= most:
            return result
        aim = result.error_aimed_at(tolerance)
        growth = 2 if result.errors["solvency_ratio"] < 1.7 * aim else 4
        for name in (BASE, *_influential(appraisal, samples, _NEGLIGIBLE * aim)):
            wanted[name] = min(growth * result.pairs[BASE], most)


def on_fewer_paths(
    simulator: Simulator,
    subjects: list[Subject],
    shocks: list[str],
    pairs: int,
    gaps: Mapping[str, float] | None = None,
) -> list[dict[str, Array]]:
    """The metrics of subjects with the same contracts, in one go.

    Other shocks have the fast method's items, plus any ``gaps``. The first path of each metric has
    its value, and the next serve ``jackknife_error``.
    """
    markets, names = simulator.opening_markets, [BASE, *shocks]
    numbers = np.arange(markets.pairs(pairs))[None]
    base = Case(subjects[0], BASE, np.array([0]), simulator.path_set(0), numbers)
    cases = [replace(base, subject=subject, shock=name) for subject in subjects for name in names]
    outcomes, figures = iter(simulator.run(cases, markets)), []
    for subject in subjects:
        items = items_of(subject, {name: next(outcomes) for name in names}, markets)
        fast, figures_with = subject.formula.appraise(subject.company)
        left_out = np.arange(len(subject.company.cash))[:, None] - 1
        kept = numbers * _FEW_BLOCKS // numbers.size != left_out
        means = {name: kept @ values[0] / kept.sum(axis=1) for name, values in items.items()}
        others = {name: fast[name] + gap for name, gap in (gaps or {}).items()}
        figures.append(figures_with(others | means))
    return figures


def jackknife_error(values: Array) -> Array:
    """The standard error of a metric (…, path) of ``on_fewer_paths``, or of a difference."""
    spread: Array = values[..., 1 : 1 + _FEW_BLOCKS].std(axis=-1)
    return spread * math.sqrt(_FEW_BLOCKS - 1)


def _means(samples: Items) -> Items:
    return {name: np.full(_TRIALS, values.mean()) for name, values in samples.items()}


def _ratio(figures: Mapping[str, Array]) -> Array:
    return ratio(figures["own_funds"], figures["scr"], undefined=np.nan)


def _length(parts: Iterable[Array]) -> float:
    return math.sqrt(sum(float(part @ part) for part in parts))


def _deviations(appraisal: Appraisal, samples: Items) -> dict[str, dict[int, Array]]:
    """By jackknife: each block of consecutive pairs is left out in turn.

    Such a block of Sobol points is itself well spread, though less so than the whole, so the errors
    of a small sample are rather too large. Items with fewer pairs add their variance apart.
    """
    deviations: dict[str, dict[int, Array]] = {name: {} for name in WITH_ERRORS}
    for pairs in sorted({len(values) for values in samples.values()}):
        blocks = min(pairs, 8 if pairs < 256 else 16 if pairs < 1024 else 32)
        kept = np.arange(pairs) * blocks // pairs != np.arange(_TRIALS)[:, None]
        without = {
            name: kept @ v / kept.sum(axis=1) for name, v in samples.items() if len(v) == pairs
        }
        figures = appraisal.figures(_means(samples) | without)
        figures["solvency_ratio"] = _ratio(figures)
        for name, by_pairs in deviations.items():
            values = figures[name][:blocks]
            by_pairs[pairs] = (values - values.mean()) * math.sqrt(1 - 1 / blocks)
    return deviations


def _influential(appraisal: Appraisal, samples: Items, negligible: float) -> set[str]:
    """The shocks whose sampling error matters to the ratio, or could make them the binding one."""
    losses = [name for name in samples if ":" in name]
    trials = _means(samples)
    for k, name in enumerate(losses):
        error = samples[name].std() / math.sqrt(len(samples[name]))
        trials[name][2 * k : 2 * k + 2] += [-3 * error, 3 * error]
    ratios = _ratio(appraisal.figures(trials))
    moves = np.abs(ratios[: 2 * len(losses)] - ratios[-1]).reshape(-1, 2).max(axis=1) / 3
    pairs = zip(losses, moves, strict=True)
    return {name.partition(":")[2] for name, move in pairs if move > negligible}
