"""Recognising the code of a user's model, so that a repeat notices when it has changed."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

from alm.execution.installed import is_installed

_UNKNOWN = "unknown"
_CONSTANTS = (bool, int, float, str)


def fingerprint(model: Any) -> str:
    """SHA-256 of the files that define a model, or of its bytecode where there is no file.

    They are those of its class and base classes, or of its function and of what that wraps or
    closes over. Of installed packages only the model's own counts.
    """
    innermost = model
    while isinstance(innermost, partial):
        innermost = innermost.func
    home = str(getattr(innermost, "__module__", "")).partition(".")[0]
    hashes = set()
    for part in _parts(model, set()):
        file = _file(part)
        package = _package(part)
        foreign = is_installed(file) or (not file and package in sys.stdlib_module_names)
        if not foreign or (package == home and package != "alm"):
            content = Path(file).read_bytes() if file else _definition(part)
            hashes.add(_hash(content))
    if len(hashes) > 1:
        return _hash(" ".join(sorted(hashes)).encode())
    return hashes.pop() if hashes else _UNKNOWN


def fingerprint_of_call(model: Any) -> str:
    """What 0.1.0 recorded: the file or the bytecode of the function that is called first."""
    while isinstance(model, partial):
        model = model.func
    called = model if inspect.isfunction(model) else inspect.getattr_static(model, "__call__", None)
    if not isinstance(code := getattr(called, "__code__", None), CodeType):
        return _UNKNOWN
    file = Path(code.co_filename)
    return _hash(file.read_bytes() if file.is_file() else _instructions(code))


def _parts(item: Any, seen: set[int]) -> Iterator[Any]:
    """The classes and functions that make up a callable."""
    if id(item) in seen or not callable(item):
        return
    seen.add(id(item))
    inner = [inspect.getattr_static(item, "__wrapped__", None)]
    if isinstance(item, partial):
        inner += [item.func, *item.args, *item.keywords.values()]
    elif inspect.ismethod(item):
        owner = item.__self__
        inner += [item.__func__, owner if inspect.isclass(owner) else type(owner)]
    elif inspect.isfunction(item):
        yield item
        for cell in item.__closure__ or ():
            with suppress(ValueError):  # Its variable has no value yet.
                inner.append(cell.cell_contents)
    elif inspect.isclass(item):
        yield item
        inner += [*item.__bases__, vars(item).get("__call__")]
    else:
        inner.append(type(item))
    for part in inner:
        yield from _parts(part, seen)


def _package(part: Any) -> str:
    """A decorator's function may carry the module name of what it wraps, but not its globals."""
    name = part.__globals__.get("__name__") if inspect.isfunction(part) else part.__module__
    return str(name).partition(".")[0]


def _file(part: Any) -> str:
    """Empty for what was typed into a notebook, or is built into Python."""
    if inspect.isfunction(part):
        file = part.__code__.co_filename
    else:
        file = getattr(sys.modules.get(part.__module__), "__file__", None) or ""
    return file if Path(file).is_file() else ""


def _definition(part: Any) -> bytes:
    """The bytes that identify a function, or the methods and plain constants of a class."""
    if inspect.isfunction(part):
        return _instructions(part.__code__)
    found = []
    for name, value in vars(part).items():
        if name == "__call__" or not name.startswith("__") or name.endswith("init__"):
            for attribute in ("__func__", "fget", "func", "__wrapped__"):
                value = getattr(value, attribute, value)
            if inspect.isfunction(value):
                found.append(name.encode() + _definition(value))
            elif isinstance(value, _CONSTANTS):
                found.append(f"{name}={value!r}".encode())
    return b"".join(found)


def _instructions(code: CodeType) -> bytes:
    """A function's bytecode, with the constants and names that it only points to."""
    parts = [code.co_code, repr(code.co_names).encode()]
    for item in code.co_consts:
        ordered = sorted(map(repr, item)) if isinstance(item, frozenset) else item
        parts.append(_instructions(item) if isinstance(item, CodeType) else repr(ordered).encode())
    return b"".join(parts)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
