"""All that leans on the private parts of numba: where compiled code is cached, and when it is optimised.

Left alone, numba optimises and assembles every subroutine together with all that it calls, and then again within each
caller. Here a subroutine is only translated, once for any types, and a kernel is optimised once, as a whole.
"""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba import _helperlib
from numba.core import serialize, typed_passes, types, untyped_passes
from numba.core.cgutils import alloca_once
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.typing.templates import AttributeTemplate, infer, infer_global, make_overload_template

from blockshop.support import clock

__all__ = ["AttributeTemplate", "Kernel", "alloca_once", "global_compiler_lock", "overload_for_cpu"]

# They serve closures, `with`, array expressions and numba's own inlining, none of which our compiled code has.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    untyped_passes.LiteralPropagationSubPipelinePass,
    typed_passes.InlineOverloads,
    typed_passes.NopythonRewrites,
)

# Given a signature and a function that builds the code, it returns the code.
Cache = Callable[[tuple[Any, ...], Callable[[], bytes]], bytes]


class Kernel(CPUDispatcher):
    """A numba function whose machine code comes from a cache, and is compiled or loaded off the clock."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], cache: Cache, unrolls: bool) -> None:
        compiler = _UnrollingCompiler if unrolls else _KernelCompiler
        super().__init__(function, targetoptions=options, pipeline_class=compiler)
        self._code_cache = cache

    def _compile_for_args(self, *arguments: Any) -> Any:
        with clock.compiling():
            return super()._compile_for_args(*arguments)

    def compile(self, signature: tuple[Any, ...]) -> Any:
        def build() -> bytes:
            with _no_garbage_collection():
                CPUDispatcher.compile(self, signature)
            return serialize.dumps(self.overloads[signature]._reduce())

        with global_compiler_lock:
            if signature not in self.overloads:
                code = self._code_cache(signature, build)
                if signature not in self.overloads:  # it was not built just now
                    self._load(code)
            return self.overloads[signature].entry_point

    def _load(self, code: bytes) -> None:
        rtsys.initialize(self.targetctx)  # all that loading needs. numba would set up its whole compiler, for 0.3 s
        result = CompileResult._rebuild(self.targetctx, *pickle.loads(code))
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.add_overload(result)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects that last, and the collector would go through them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _SubroutineLibrary(JITCodeLibrary):
    """Holds a function's LLVM code as it was emitted."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(_SubroutineLibrary):
    """The hot loops are written in vectors already. Unrolling the others would double the time to compile."""

    unrolls_loops = False

    def finalize(self) -> None:
        own = {function.name for function in self._final_module.functions if not function.is_declaration}
        for library in _callers_first(self)[1:]:
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = binding.Linkage.internal
        tuning = binding.create_pipeline_tuning_options(speed_level=3 if self.unrolls_loops else 2)
        tuning.loop_vectorization = True
        tuning.loop_interleaving = False
        tuning.loop_unrolling = self.unrolls_loops
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)
        self._finalize_final_module()


def _callers_first(root: Any) -> list[Any]:
    """A library and all that it needs. The linker drops a function that nothing before it has called."""
    finished: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in finished:
            for callee in library._linking_libraries:
                visit(callee)
            finished[library] = None

    visit(root)
    return list(reversed(finished))


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        if self.state.func_id.modname.startswith("blockshop."):
            pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _NEEDLESS_PASSES]
        return [pipeline]


class _KernelCompiler(_LeanCompiler):
    unrolls_loops = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()
        self.state.library.unrolls_loops = self.unrolls_loops


class _UnrollingCompiler(_KernelCompiler):
    unrolls_loops = True


class _SubroutineCompiler(_LeanCompiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _SubroutineLibrary(self.state.targetctx.codegen(), "subroutine")
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=_unused_entry_point)


def _unused_entry_point(*_: Any) -> Callable[[], None]:
    """Python never calls a subroutine. numba only needs a distinct built-in function by which to look it up."""
    unique: list[None] = []
    return unique.clear


def overload_for_cpu(function: Callable[..., Any], version_for: Callable[..., Any], options: dict[str, Any]) -> None:
    """numba's `overload`, which would translate a subroutine again for each caller that has other options."""
    options = {**options, "no_cpython_wrapper": True, "fastmath": False, "pipeline_class": _SubroutineCompiler}
    template = make_overload_template(function, version_for, options, strict=False, inline="never", target="cpu")
    template._get_impl = _translation_for_any_caller
    infer(template)
    infer_global(function, types.Function(template))


def _translation_for_any_caller(template: Any, kinds: Any, keywords: Any) -> Any:
    key = template.context, tuple(kinds), tuple(keywords.items())
    return template._impl_cache.get(key) or template._build_impl(key, kinds, keywords)


def entry_points(kernel: Any, signature: tuple[Any, ...]) -> tuple[Callable[..., Any], int]:
    """A kernel's function for Python, which checks no type, and the address for `call_at`."""
    function = kernel.compile(signature)
    result = kernel.overloads[signature]
    return function, result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def call_at(context: Any, builder: Any, address: Any, result_kind: Any, kinds: Any, arguments: Any) -> Any:
    """Emit a call of the kernel at an address. What it raises, the caller raises."""
    convention = context.call_conv
    function = builder.inttoptr(address, convention.get_function_type(result_kind, kinds).as_pointer())
    status, result = convention.call_function(builder, function, result_kind, kinds, arguments)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result


def seed_compiled_code(seed: int) -> None:
    """Seed both of numba's generators. Its public way is a compiled call, which each process would have to compile."""
    for state in (_helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()):
        _helperlib.rnd_seed(state, seed)
