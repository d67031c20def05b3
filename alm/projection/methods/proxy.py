"""The method ``proxy`` within a run: its fit, which is made only once for the same inputs."""

import base64
import hashlib
import io
import logging
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from alm.execution.blocks import Workers, one_native_thread, own_threads
from alm.execution.versions import computing_versions
from alm.inputs.plugins import OutsideModel
from alm.inputs.references import tables_in, with_pointers
from alm.projection.methods.choice import with_method
from alm.projection.methods.fit_states import Candidates
from alm.projection.methods.fitting import ByProxy, fit, states_to_fit
from alm.projection.model import CompanyModel
from alm.projection.opening import open_model, rescaled
from alm.projection.settings import AllSettings
from alm.projection.year_zero import YearZero
from alm.valuation.proxy import Proxy

PROXIES = "proxies"
"""The attribute in which results hold their fits."""

_NO_PART_IN_A_FIT = {
    "description": True,
    "unit": True,
    "liquidity": True,
    "run": {"paths", "years", "deterministic", "metrics", "single_precision"}
    | {f"record_{what}" for what in ("cohorts", "liquidity", "lines", "assets")},
    "valuation": {"paths", "inner_paths", "validation_states", "tolerance"},
}
_MOST_KEPT = 64
_fits: OrderedDict[str, Proxy] = OrderedDict()
"""Those of this process, by a hash of all that they depend on."""
_keeping = threading.Lock()
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Variant:
    """A change to a company's model, such as a stress, that needs a fit of its own."""

    name: str = ""
    definition: str = ""
    apply: Callable[[YearZero], CompanyModel] = lambda year_zero: year_zero.model


def fitted(year_zero: YearZero, workers: Workers, variant: Variant) -> ByProxy:
    """No hash covers what a plug-in reads or closes over, so its states then enter the key."""
    settings, dates = year_zero.settings, []
    models = (settings.market.rates, *(line.lapse for line in settings.lines.values()))
    last, seed, threads = _last_year(settings), settings.run.seed, own_threads(workers)
    try:
        with one_native_thread():
            if any(isinstance(model, OutsideModel) for model in models):
                dates = states_to_fit(_model(year_zero, variant), seed, last, threads)
            key = _key(year_zero, variant, dates)
            if (proxy := _fits.get(key)) is None:
                _log.info(f"Fitting the proxy{variant.name and f' under {variant.name}'}.")
                dates = dates or states_to_fit(_model(year_zero, variant), seed, last, threads)
                proxy = fit(year_zero.simulator(workers), dates)
    except Exception as error:
        error.add_note("Those are not the run's paths, but ones that the proxy is fitted on.")
        raise
    _keep(key, proxy)
    return ByProxy(proxy, key)


def packed(methods: Iterable[ByProxy]) -> str:
    """Fits as text, for a run to store."""
    arrays = {f"{m.key}/{name}": v for m in methods for name, v in m.proxy.to_arrays().items()}
    np.savez_compressed(stream := io.BytesIO(), allow_pickle=False, **arrays)
    return base64.b64encode(stream.getvalue()).decode()


def recall(text: str) -> None:
    """Take in the fits that a run has stored. Any that cannot be read are made anew."""
    with suppress(Exception), np.load(io.BytesIO(base64.b64decode(text))) as arrays:
        for key in {name.partition("/")[0] for name in arrays}:
            own = (name for name in arrays if name.startswith(key))
            _keep(key, Proxy.from_arrays({name.partition("/")[2]: arrays[name] for name in own}))


def _keep(key: str, proxy: Proxy) -> None:
    with _keeping:
        _fits[key] = proxy
        _fits.move_to_end(key)
        while len(_fits) > _MOST_KEPT:
            _fits.popitem(last=False)


def _last_year(settings: AllSettings) -> int:
    data = settings.market.scenario_set
    return min(settings.valuation.fit_years, data.years) if data else settings.valuation.fit_years


def _model(year_zero: YearZero, variant: Variant) -> CompanyModel:
    """The company is opened again, with sales for all years of the fit."""
    settings, model, last = year_zero.settings, year_zero.model, _last_year(year_zero.settings)
    if settings.run.years != last:
        settings = with_method(settings, "fast", years=last)
        unscaled = open_model(settings, solve=False)
        model = rescaled(unscaled, settings, model.scale)
    return variant.apply(replace(year_zero, model=model))


def _key(year_zero: YearZero, variant: Variant, dates: list[Candidates]) -> str:
    dumped = year_zero.settings.model_dump(
        exclude=_NO_PART_IN_A_FIT,  # type: ignore[arg-type]
        exclude_none=True,
        serialize_as_any=True,
    )
    tables = {
        key: (list(table.frame), hashlib.sha256(_bytes_of(table.frame)).hexdigest())
        for key, table in tables_in(dumped)
    }
    inputs = with_pointers(dumped, tables), year_zero.model.scale, variant.definition
    digest = hashlib.sha256(repr((inputs, computing_versions())).encode())
    for date in dates:
        digest.update(np.array(list(date.fast.values())).tobytes())
    return digest.hexdigest()


def _bytes_of(frame: pd.DataFrame) -> bytes:
    return pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes()
