"""What each key of the assumptions means: the docstring below its field.

pydantic can read these too, but does so for every class as it is defined, which delays each
command by half a second.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import pairwise

from pydantic import BaseModel


def meaning_of(settings: type[BaseModel], key: str) -> str:
    """On one line. It is empty for an unknown key, and where the source cannot be read."""
    for base in settings.__mro__:
        if key in inspect.get_annotations(base):
            return " ".join(_docstrings(base).get(key, "").split())
    return ""


@cache
def _docstrings(settings: type) -> dict[str, str]:
    with suppress(OSError, TypeError, SyntaxError):
        match ast.parse(textwrap.dedent(inspect.getsource(settings))).body:
            case [ast.ClassDef(body=body)]:
                return dict(_below_fields(body))
    return {}


def _below_fields(body: list[ast.stmt]) -> Iterator[tuple[str, str]]:
    for statements in pairwise(body):
        match statements:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(ast.Constant(str(text))):
                yield key, text
