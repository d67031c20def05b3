"""TOML as people type it, and the bounds within which any file or override must stay."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from alm.inputs.errors import InputError
from alm.inputs.settings import EXPECTED_SIZE, LARGEST, SMALLEST, Key, dotted

_DEEPEST = 20
_HINTS = {
    "\\": "a backslash in double quotes starts an escape; write paths with / or in single quotes",
    "\xa0": "it has a no-break space",
    **dict.fromkeys("“”„‘’", "it has typographic quotation marks"),
}


def parse_text(text: str, name: str) -> dict[str, Any]:
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}: is not valid TOML: {error}{_hint(text, error)}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{name}: has a number that is too long, or nests too deeply") from None
    check_bounds(data, name)
    return data


def parse_value(text: str) -> Any:
    """One TOML value, or else the text itself as a bare word."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def check_bounds(data: Mapping[str, Any], origin: str) -> None:
    """Refuse what no key can take, before it overflows a number or the stack."""
    if faults := [f"{origin}: {dotted(key)}: {text}" for key, text in _excesses(data, ())]:
        raise InputError(*faults)


def _excesses(value: Any, key: Key) -> Iterator[tuple[Key, str]]:
    if len(key) > _DEEPEST:
        yield key, "nests too deeply"
    elif isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _excesses(inner, (*key, str(name)))
    elif isinstance(value, list):
        for place, inner in enumerate(value):
            yield from _excesses(inner, (*key, place))
    elif isinstance(value, int | float) and (abs(value) > LARGEST or 0 < abs(value) < SMALLEST):
        yield key, EXPECTED_SIZE
    elif isinstance(value, str) and "\0" in value:
        yield key, "has a null character"


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The likely cause, from the line that the parser names."""
    if "immutable namespace" in str(error):
        return "; a table written in { } takes no further keys later, so move this key into it"
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    return next((f"; {_HINTS[letter]}" for letter in line if letter in _HINTS), "")
