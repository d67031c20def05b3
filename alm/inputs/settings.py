"""The base class of every section of an assumptions file, and its kinds of numbers."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from alm.inputs.doubts import doubt, held_doubts
from alm.inputs.errors import InputError, suggest
from alm.inputs.meanings import meaning_of

Key = tuple[str | int, ...]
Fault = tuple[Key, str]
T = TypeVar("T")

SMALLEST, LARGEST = 1e-50, 2**63
"""The sizes that a number other than zero may have, so that products and ratios stay finite."""
EXPECTED_SIZE = f"expected 0, or a number whose size is from {SMALLEST:g} to {LARGEST:.2g}"

_EXPECTED = {
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "tuple_type": "a list",
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "date_type": "a date such as 2025-12-31, without quotes",
}


class Settings(BaseModel):
    """Validated, frozen settings. Unknown keys are errors, and no type is guessed."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        strict=True,
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings of their reading, which are given again wherever they are passed on."""
        return tuple(vars(self).get("_doubts", ()))

    def faults(self) -> Iterable[Fault]:
        """What is wrong between keys that are each valid on their own."""
        return ()

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, data: Any, validate: Callable[[Any], Self]) -> Self:
        with held_doubts() as doubts:
            try:
                settings = validate(data)
            except ValidationError as error:
                reject(_explain(detail, cls) for detail in error.errors())
            if faults := list(settings.faults()):
                reject(faults)
        if doubts:
            vars(settings).setdefault("_doubts", tuple(doubts))
            doubt(*doubts)
        return settings


def reject(faults: Iterable[Fault]) -> NoReturn:
    """Fail a validation with several faults, each under its own key."""
    details = [
        InitErrorDetails(
            type=PydanticCustomError("fault", "{text}", {"text": text}), loc=key, input=None
        )
        for key, text in faults
    ]
    raise ValidationError.from_exception_data("assumptions", details)


def faults_of(error: ValidationError) -> list[Fault]:
    return [(detail["loc"], detail["msg"]) for detail in error.errors()]


def dotted(key: Key) -> str:
    """A key as users write it. Positions in lists count from 1."""
    parts = (f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def _explain(detail: ErrorDetails, settings: type[Settings]) -> Fault:
    key, kind = detail["loc"], detail["type"]
    if kind == "fault":
        return key, detail["msg"]
    if kind == "extra_forbidden":
        return key, f"unknown key; {suggest(key[-1], settings.model_fields)}"
    if kind == "missing":
        meaning = meaning_of(settings, str(key[-1])).replace("`", "")
        return key, "missing; this key has no default" + (f". {meaning}" if meaning else "")
    if kind == "value_error":
        cause = detail["ctx"]["error"]
        return key, "\n".join(cause.faults) if isinstance(cause, InputError) else str(cause)
    expected = _EXPECTED.get(kind) or detail["msg"].removeprefix("Input should be ")
    return key, f"found {detail['input']!r}, expected {expected}"


def out_of_range(value: float, low: float, high: float) -> str:
    """Say that a decimal is outside its range, and spot a figure given in per cent."""
    message = f"found {value:g}, expected a decimal from {low:g} to {high:g}"
    if low <= value / 100 <= high and abs(value) > high:
        message += f"; if {value:g}% is meant, write {value / 100:g}"
    return message


def between(low: float, high: float) -> AfterValidator:
    """Validates a rate or a share, which are decimals."""

    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(out_of_range(value, low, high))
        return value

    return AfterValidator(check)


def _sum_to_one(weights: Mapping[str, float]) -> Mapping[str, float]:
    total = math.fsum(weights.values())
    if abs(total - 1) > 1e-9:
        raise ValueError(f"the weights sum to {total:.10g}, expected 1")
    return weights


Share = Annotated[float, between(0, 1)]
Correlation = Annotated[float, between(-1, 1)]
Rate = Annotated[float, between(-0.1, 0.25)]
Volatility = Annotated[float, between(0, 1)]
RateVolatility = Annotated[float, between(0, 0.1)]
Weights = Annotated[dict[str, Share], AfterValidator(_sum_to_one)]
Series = Annotated[
    tuple[T, ...], BeforeValidator(lambda items: tuple(items) if isinstance(items, list) else items)
]
