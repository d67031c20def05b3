"""One proxy for all trials of a search, fitted on states from across its bounds.

The base's own proxy would not do. It has seen one allocation only, and so misses what another one
does to the time value of the guarantees.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

from alm.execution.blocks import Workers, one_native_thread, own_threads, run_blocks
from alm.projection.methods.fit_states import candidates
from alm.projection.methods.fitting import FirstRound, states_to_fit
from alm.projection.year_zero import YearZero
from alm.valuation.proxy import Observations, Proxy

_PARTS, _PATHS = 30, 224
"""Each part takes the states of one trial in one year, out of so many paths."""
_GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples spread the parts evenly over the years."""
_log = logging.getLogger(__name__)


def shared_proxy(opened: Callable[[int], YearZero], trials: int, workers: Workers) -> Proxy:
    """``opened`` gives each of so many trials by its number. The first is the central one."""
    _log.info("Fitting one proxy for all trials.")
    centre, threads = opened(0), own_threads(workers)
    run, valuation = centre.settings.run, centre.settings.valuation
    last = min(run.years, valuation.fit_years)
    sizes = {
        key: math.ceil(getattr(valuation, key) / _PARTS) for key in ("fit_states", "shock_states")
    }

    def observed(part: int) -> list[Observations]:
        """Under that trial's own rules of management, and with random numbers of its own."""
        trial, year = opened(part % trials), math.ceil(last * ((part + 1) * _GOLDEN % 1))
        settings = valuation.model_copy(update=sizes)
        simulator = replace(trial.simulator(1), settings=settings, seed=run.seed + 1 + part)
        dates = candidates(trial.model, simulator.seed, _PATHS, [year], 1)
        return rough.second_round(simulator, dates)

    with one_native_thread():
        first = states_to_fit(centre.model, run.seed, last, threads, 2 * _PATHS)
        rough = FirstRound.of(centre.simulator(workers), first)
        parts = run_blocks(observed, range(_PARTS), workers)
        return Proxy.fit([*rough.samples, *(sample for part in parts for sample in part)], threads)
