"""The error that bad input raises, and the wording that its messages share."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_LONGEST_LIST = 12
_CONTROLS = re.compile(r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """Raised for bad input, with all the faults that were found.

    Args:
        faults: The messages, each of which names a place and a cause.

    Example:
        >>> try:
        ...     alm.load("german-2025", overrides={"run.yeras": 5})
        ... except alm.InputError as error:
        ...     print(error)
        override: run.yeras: unknown key; did you mean 'years'?
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = tuple(map(printable, faults))

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n".join([f"{len(self.faults)} faults:", *(f"- {fault}" for fault in self.faults)])


@contextmanager
def collecting(faults: list[str]) -> Iterator[None]:
    """Note an input error's faults and go on, so that all of them can be reported together."""
    try:
        yield
    except InputError as error:
        faults.extend(error.faults)


def suggest(name: object, valid: Iterable[str]) -> str:
    """Point from a wrong name to the nearest valid one, or else list the valid ones."""
    names = {candidate.casefold(): candidate for candidate in valid}
    if nearest := get_close_matches(str(name).casefold(), names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    if not names:
        return "none is defined"
    return "expected one of " + listed(names.values())


def listed(names: Iterable[object]) -> str:
    """Join names for a message, cutting a long list short."""
    words = [str(name) for name in names]
    more = len(words) - _LONGEST_LIST
    return ", ".join(words[:_LONGEST_LIST]) + (f" and {more:,} more" if more > 0 else "")


def size(count: int) -> str:
    """So many bytes, for a message."""
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"


def printable(text: str) -> str:
    """With control characters spelled out, such as ``\\x1b``. A terminal would obey them.

    Those that reverse the direction of writing count too. Tabs and line feeds stay.
    """
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)
