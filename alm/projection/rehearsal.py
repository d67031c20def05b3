"""A year of a small company, which calls the kernels that most runs need."""

from functools import cache

from alm.company.step import step
from alm.execution.lanes import WIDTH
from alm.execution.streams import Streams
from alm.liabilities.schedules.line import ScheduledLine
from alm.projection.assumptions import resolve
from alm.projection.model import CompanyModel
from alm.projection.year_zero import YearZero

_PRESET = "german-2025"


@cache
def valued() -> CompanyModel:
    """It has one model point in each line, since its kernels run as plain Python."""
    keys: dict[str, object] = {"valuation.method": "fast", "run.years": 1}
    for name, line in resolve(_PRESET, keys).settings.lines.items():
        assert isinstance(line, ScheduledLine)
        assert line.model_points is not None
        keys[f"lines.{name}.model_points"] = line.model_points.frame[:1]
    return YearZero.of(resolve(_PRESET, keys).settings).model


def stepped() -> None:
    model, paths = valued(), range(WIDTH)
    company, streams = model.start(paths), Streams(1, paths, 1)
    step(company, model.rules, model.scenarios.advance(company.market, streams), streams)
