"""The company of the worked example, read from its page, for tests to vary."""

import atexit
import datetime
import re
import tempfile
from functools import cache
from pathlib import Path

import alm
from alm.projection.opening import open_model

PAGE = Path(__file__).parent.parent / "docs/model/worked-example.md"


@cache
def _folder():
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL):
        Path(folder.name, name).write_text(text, encoding="utf-8")
    return Path(folder.name)


def small(overrides=None):
    return alm.load(_folder() / "small.toml", overrides=overrides)


def opened(overrides=None):
    """Its model, with the rules and the opening state."""
    return open_model(small(overrides).settings)


def policies(**changes):
    """The savings policies, as an override."""
    point = {"count": 10_000, "age": 50, "duration": 9, "term": 12, "account_value": 10_000}
    point |= {"premium": 1000, "guarantee": 0.01, "death_benefit": 15_000}
    return {"lines.savings.model_points": [point | changes]}


def flat(rate):
    """Another flat curve, as an override. Bonds keep their prices."""
    return {"market.curve": [{"maturity": maturity, "rate": rate} for maturity in (1, 30)]}


def bond(name, nominal, term=5, price=1.0, **columns):
    """A row of a table of bonds, by default the state's at par."""
    maturity = datetime.date(2025 + term, 12, 31)
    row = {"id": name, "kind": "government", "rating": "AAA", "coupon": 0.025, "maturity": maturity}
    row |= {"issuer": "", "currency": "", "eea": True, "tradable": True}
    values = {"nominal": nominal, "market_value": price * nominal, "book_value": nominal}
    return row | values | columns
