"""numba's compiler, less the work that kernels do not need.

numba optimises each function three times, and makes machine code even for one that is only ever
inlined. Here a kernel's parts are optimised only within it, and a kernel on strips only once.
"""

from collections.abc import Callable
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target

from alm.execution.lowering import Generate, teach


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Inlined into the wrapper that Python calls, a kernel would be compiled twice."""
        for function in self._final_module.functions:
            ours = function.name.startswith("_ZN3alm") and not function.is_declaration
            if ours and b"alwaysinline" not in b" ".join(function.attributes):
                function.add_function_attribute("noinline")
        self._run_passes()

    def _run_passes(self) -> None:
        super()._optimize_final_module()


class _StripLibrary(_KernelLibrary):
    """Code on strips has its vectors already, and needs none of the passes that prepare loops."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _run_passes(self) -> None:
        inlining, builder = self._codegen._module_pass_manager(opt=0)
        inlining.add_sroa_pass()
        inlining.add_simplify_cfg_pass()
        inlining.add_refprune_pass()
        inlining.run(self._final_module, builder)
        optimising, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        optimising.run(self._final_module, builder)


class _PartLibrary(_StripLibrary):
    """Instructions that are only linked into kernels."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        if state.library is None:
            kind = _StripLibrary if "strips" in state.func_id.code.co_names else _KernelLibrary
            state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        return super().define_pipelines()


def offer_to_kernels(
    function: Callable[..., Any], *, inline: bool, counts_references: bool
) -> None:
    """Kernels can then call it, with all its arguments by position. It stays a plain function."""

    def define(*arguments: Any) -> tuple[Any, Generate]:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline, flags.nrt, flags.error_model = inline, counts_references, "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _PartLibrary(target.codegen(), function.__qualname__)
        part = compiler.compile_extra(
            typing, target, function, arguments, None, flags, {}, library, KernelCompiler
        )

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([library])
            return context.call_internal(builder, part.fndesc, signature, values)

        return part.signature.return_type, generate

    teach(function, define)
