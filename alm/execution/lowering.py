"""Teaching numba a function by the machine instructions to put in place of each call.

With numba's own ``overload``, each use is a call to a function that is compiled on its own and
inlined later. For operations as small as an addition, that is most of the time spent compiling.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global

Generate = Callable[[Any, Any, Any, Any], Any]
"""From numba's target context, LLVM's builder, the signature and the arguments, to the result."""
Definition = Callable[..., tuple[Any, Generate] | None]
"""From the types of the arguments to the type of the result and its code, if it takes them."""


def teach(function: Callable[..., Any], define: Definition, *, literals: bool = False) -> None:
    """With ``literals``, the definition is told which arguments are constants."""
    known: dict[tuple[Any, ...], tuple[Any, Generate] | None] = {}

    class Template(AbstractTemplate):  # type: ignore[misc]
        key, prefer_literal = function, literals

        def generic(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
            if keywords:
                return None
            if arguments not in known:
                known[arguments] = new = define(*arguments)
                if new:
                    lower_builtin(new[1], *arguments)(new[1])
            found = known[arguments]
            return found and found[0](*arguments)

        def get_impl_key(self, signature: Any) -> Any:
            found = known[signature.args]
            return found and found[1]

    infer_global(function, types.Function(Template))
