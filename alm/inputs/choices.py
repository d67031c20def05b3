"""Named alternatives: an assumptions file picks a model by its name and gives its parameters."""

from typing import Any, Generic, TypeVar

from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from alm.inputs.errors import listed, suggest
from alm.inputs.settings import Settings, reject

S = TypeVar("S", bound=Settings)


class Choices(Generic[S]):
    """The settings classes among which one key chooses. Use it as ``Annotated[Base, choices]``.

    Each class has a field named ``key`` whose default is the name of that choice. A bare name
    stands for the choice with its default parameters.
    """

    def __init__(self, noun: str, *choices: type[S], key: str = "model") -> None:
        self.noun = noun
        self.key = key
        self.classes = {choice.model_fields[key].default: choice for choice in choices}

    def choose(self, data: Any) -> S:
        if isinstance(data, Settings):
            return data  # type: ignore[return-value]
        if isinstance(data, str):
            data = {self.key: data}
        if not isinstance(data, dict):
            reject([((), f"found {data!r}, expected the name of a {self.noun} or a table of keys")])
        name = data.get(self.key)
        if not isinstance(name, str):
            reject([((self.key,), f"name the {self.noun}: one of {listed(self.classes)}")])
        if name not in self.classes:
            reject([((self.key,), self.unknown(name))])
        return self.classes[name].model_validate(data)

    def unknown(self, name: str) -> str:
        return f"unknown {self.noun} '{name}'; {suggest(name, self.classes)}"

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.choose)
