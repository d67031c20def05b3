"""A fit as TOML: a fragment to paste, or a whole file that extends a company's assumptions."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from alm.calibration.fit import Fit
from alm.inputs.documents import FORMAT

_WIDTH = 100


def fragment(fit: Fit) -> str:
    """Keys that stand in for a line's ``lapse``, and whole sections."""
    rows = list(_comments(fit))
    if fit.lapse:
        rows += ["", "# Put this at the end of a line's section, in place of its lapse model."]
        rows += [f"lapse.{row}" for row in _assignments(fit.lapse)]
    return "\n".join([*rows, *_sections(fit)]) + "\n"


def whole_file(fit: Fit, base: str, lines: Sequence[str], replaced: Sequence[str]) -> str:
    """``lines`` take the lapse model. Nothing is inherited under the ``replaced`` keys."""
    rows = [*_comments(fit), "", f"format = {FORMAT}", f"extends = {_value(base)}"]
    if replaced:
        rows.append(f"replace = {_value(list(replaced))}")
    rows += _sections(fit)
    for line in lines:
        rows += ["", f"[lines.{_key(line)}.lapse]", *_assignments(fit.lapse)]
    return "\n".join(rows) + "\n"


def _comments(fit: Fit) -> Iterator[str]:
    for text in (fit.title, *fit.notes, *(f"Warning: {warning}" for warning in fit.warnings)):
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        yield from textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _sections(fit: Fit) -> Iterator[str]:
    for section, keys in fit.market.items():
        if keys:
            yield from ("", f"[market.{section}]", *_assignments(keys))
    if fit.valuation:
        yield from ("", "[valuation]", *_assignments(fit.valuation))


def _assignments(keys: Mapping[str, Any]) -> Iterator[str]:
    """Dotted keys and inline tables only, which mean the same under any header."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from (f"{_key(key)}.{row}" for row in _assignments(value))
        elif isinstance(value, list) and len(_value(value)) > _WIDTH - 20:
            yield "\n".join([f"{_key(key)} = [", *(f"    {_value(v)}," for v in value), "]"])
        else:
            yield f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
