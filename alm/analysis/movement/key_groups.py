"""Keys sorted into groups, and settings that take some of the groups from another run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from alm.inputs.errors import InputError
from alm.inputs.settings import Key, Settings, dotted


@dataclass(frozen=True)
class KeyGroups:
    """The longest pattern that fits a key decides. A star is any name."""

    patterns: Mapping[tuple[str, ...], str]
    others: str
    """The group of the keys that none fits."""
    of_policies: str

    @classmethod
    def of(cls, keys: Mapping[str, Collection[str]], others: str, of_policies: str) -> Self:
        patterns = {tuple(key.split(".")): group for group, own in keys.items() for key in own}
        return cls(patterns, others, of_policies)

    def group_of(self, key: Key) -> str:
        fitting = [each for each in self.patterns if len(each) <= len(key) and _fits(each, key)]
        best = max(fitting, key=lambda pattern: (len(pattern), -pattern.count("*")), default=None)
        return self.others if best is None else self.patterns[best]

    def mixed(self, first: Any, second: Any, groups: Collection[str], key: Key = ()) -> Any:
        """``first``, with what ``second`` has under the keys of these groups.

        A line or a rule that is missing on one side, or of another kind, changes as a whole.
        """
        divided = any(len(pattern) > len(key) and _fits(pattern, key) for pattern in self.patterns)
        if not (divided and type(first) is type(second) and isinstance(first, Settings | Mapping)):
            return second if self.group_of(key) in groups else first
        old, new = dict(first), dict(second)
        names = new | old if self.of_policies in groups else old | new  # Lines add up in order.
        parts = {n: self.mixed(old.get(n), new.get(n), groups, (*key, n)) for n in names}
        if isinstance(first, Mapping):
            return {name: part for name, part in parts.items() if part is not None}
        settings = type(first).model_construct(**parts)
        if key:
            check(settings, key)
        return settings


def check(settings: Settings, key: Key = ()) -> None:
    if faults := [f"{dotted((*key, *place))}: {text}" for place, text in settings.faults()]:
        raise InputError(*faults)


def _fits(pattern: tuple[str, ...], key: Key) -> bool:
    return all(wanted in ("*", found) for wanted, found in zip(pattern, key, strict=False))
