"""Models from outside the package: entry points, plug-in files and Python arguments."""

import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, TypeVar

from pydantic import create_model

from alm.inputs.choices import Choices
from alm.inputs.doubts import doubt
from alm.inputs.errors import InputError
from alm.inputs.plugin_code import fingerprint, fingerprint_of_call
from alm.inputs.settings import Settings

ENTRY_POINT_GROUP = "alm.plugins"
_ARGUMENT = "python:"

F = TypeVar("F", bound=Callable[..., Any])


class Model(Settings):
    """The name and parameters of a lapse or rate model."""

    model: str

    def build(self) -> Any:
        """The object that the engine calls. A built-in model is its own settings."""
        return self


class OutsideModel(Model):
    """The parameters of a user's model, with the means to build it and to recognise its code."""

    factory: ClassVar[Callable[..., Any]]
    fingerprint: ClassVar[str]
    fingerprint_of_call: ClassVar[str]

    def build(self) -> Any:
        return type(self).factory(**{key: value for key, value in self if key != "model"})


class OpenChoices(Choices[Model]):
    """Choices to which users may add their own."""

    def register(self, name: str) -> Callable[[F], F]:
        """Register a lapse or rate model of your own, so that assumptions can name it.

        Use it as a decorator. The parameters of a class, or the keyword-only parameters of a
        function, become the model's keys.

        Args:
            name: The model's name in assumptions files and on the command line.

        Example:
            >>> @alm.lapse_model("fading")
            ... def fading(market, policies, *, first: float = 0.08):
            ...     return first * 0.9**policies.duration
            >>> @alm.rate_model("flat")
            ... def flat(year, maturities, shocks, memory, *, level: float = 0.02):
            ...     return level + 0 * maturities + 0.005 * shocks[0]
            >>> company = alm.load("german-2015-low-rates", lapse="fading", rates="flat")
            >>> run = alm.project(company, paths=16, years=2)
        """
        if not isinstance(name, str):
            raise InputError(f'give the {self.noun} a name, as in @alm.lapse_model("my_model")')
        if name in self.classes and not issubclass(self.classes[name], OutsideModel):
            raise InputError(f"'{name}' is a built-in {self.noun}; choose another name")

        def add(code: F) -> F:
            parameters = list(inspect.signature(code, eval_str=True).parameters.values())
            factory: Callable[..., Any] = code
            if not inspect.isclass(code):
                parameters = [p for p in parameters if p.kind is p.KEYWORD_ONLY]
                factory = partial(partial, code)
            keys = {p.name: _field(p) for p in parameters}
            self.classes[name] = _outside_model(name, code, factory, keys)
            return code

        return add

    def choose(self, data: Any) -> Model:
        load_entry_points()
        if inspect.isclass(data):
            raise ValueError(f"found the class {data.__name__}, expected an instance of it")
        if callable(data) and not isinstance(data, Settings):
            name = _ARGUMENT + getattr(data, "__name__", type(data).__name__)
            return _outside_model(name, data, lambda: data, {})(model=name)
        return super().choose(data)

    def unknown(self, name: str) -> str:
        if name.startswith(_ARGUMENT):
            return (
                f"the {self.noun} '{name.removeprefix(_ARGUMENT)}' was a Python argument and "
                "is not stored with the run; pass it again"
            )
        return super().unknown(name) + " (load a model of your own with --plugin FILE.py)"


def _field(parameter: inspect.Parameter) -> tuple[Any, Any]:
    kind = Any if parameter.annotation is parameter.empty else parameter.annotation
    return kind, ... if parameter.default is parameter.empty else parameter.default


def _outside_model(
    name: str, code: Any, factory: Callable[..., Any], keys: dict[str, Any]
) -> type[OutsideModel]:
    settings = create_model(name, __base__=OutsideModel, model=(str, name), **keys)
    settings.factory, settings.fingerprint = factory, fingerprint(code)
    settings.fingerprint_of_call = fingerprint_of_call(code)
    settings.__module__ = __name__
    return settings


def check_unchanged(models: Iterable[Model], stored: Mapping[str, str], source: str) -> None:
    """Refuse a model whose fingerprint is not the one that a run has ``stored`` for its name."""
    faults = []
    for name, model in {m.model: m for m in models if isinstance(m, OutsideModel)}.items():
        if stored.get(name, model.fingerprint) == model.fingerprint:
            continue
        if stored[name] == model.fingerprint_of_call:
            doubt(
                f"{source}: the run has recorded only a part of the code of the model '{name}', so "
                "a change to its other classes or functions would go unseen"
            )
        else:
            faults.append(
                f"{source}: the code of the model '{name}' has changed since this run; "
                "restore it, or copy the file out of the run folder to run the new code"
            )
    if faults:
        raise InputError(*faults)


@cache
def load_entry_points() -> None:
    """Import the modules that installed packages name as plug-ins, which registers their models."""
    for entry_point in metadata.entry_points(group=ENTRY_POINT_GROUP):
        entry_point.load()


def load_plugin(file: Path) -> None:
    """Run a Python file that the user named, which registers its models."""
    if not file.is_file():
        raise InputError(f"{file}: no such plug-in file")
    module = ModuleType(f"alm_plugin_{file.stem}")
    module.__file__ = str(file.resolve())
    sys.modules[module.__name__] = module
    try:
        exec(compile(file.read_bytes(), module.__file__, "exec"), module.__dict__)
    except SyntaxError as error:
        raise InputError(f"{file}, line {error.lineno}: {error.msg}") from error
