"""All that leans on the private parts of numba: how code is translated, when it is optimised, where it is cached.

Left alone, numba optimises and assembles every subroutine together with all that it calls, and then again within each
caller. Here a subroutine is only translated, once for any types, and a kernel is optimised once, as a whole.
"""

import gc
import operator
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from llvmlite import binding
from llvmlite.ir import Ret
from numba import _helperlib
from numba.core import ir, serialize, typed_passes, types, untyped_passes
from numba.core.analysis import compute_cfg_from_blocks, dead_branch_prune, rewrite_semantic_constants
from numba.core.callconv import RETCODE_OK
from numba.core.cgutils import alloca_once
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.interpreter import Interpreter, peep_hole_delete_with_exit, peep_hole_fuse_dict_add_updates
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.registry import CPUDispatcher
from numba.core.rewrites import rewrite_registry
from numba.core.runtime import rtsys
from numba.core.ssa import reconstruct_ssa
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import AttributeTemplate, infer, infer_global, make_overload_template

from blockshop.support import clock
from blockshop.support.shortcuts import OF_TWO_INTEGERS, SHORTCUTS, member, parts

__all__ = ["AttributeTemplate", "Kernel", "alloca_once", "global_compiler_lock", "overload_for_cpu"]

# In instructions, as they are emitted. LLVM would inline any function with one caller, and optimise it again in there.
_LARGEST_INLINED = 1500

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
                _spare_import_of_scipy()
                _with_room_for_frames(CPUDispatcher.compile, self, signature)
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


@cache
def _spare_import_of_scipy() -> None:
    """A module of numba's would import scipy.linalg, only to learn that it is there. Code that needs it still does."""
    from numba.np import linalg

    check, linalg.ensure_blas = linalg.ensure_blas, lambda: None
    try:
        import_module("numba.np.arraymath")
    finally:
        linalg.ensure_blas = check


def _with_room_for_frames(function: Callable[..., Any], *arguments: Any) -> None:
    """Python keeps its frames in chunks of 16 kB, and asks the system for one whenever a call crosses their edge.

    The compiler goes hundreds of calls deep. This frame is so large that its chunk has a megabyte to spare.
    """
    function(*arguments)


_with_room_for_frames.__code__ = _with_room_for_frames.__code__.replace(co_stacksize=2**17)


class _SubroutineLibrary(JITCodeLibrary):
    """Holds a function's LLVM code as it was emitted."""

    may_raise = True
    size = 0  # the instructions that it would bring into a caller
    kept_apart: str | None = None  # the name of its function, if that is not to be inlined

    def note(self, function: Any, is_outlined: bool) -> None:
        returns = [block.terminator for block in function.blocks if isinstance(block.terminator, Ret)]
        self.may_raise = any(statement.return_value is not RETCODE_OK for statement in returns)
        self.size = sum(len(block.instructions) for block in function.blocks)
        self.size += sum(getattr(callee, "size", 0) for callee in self._linking_libraries)  # one for each call
        if is_outlined or (self.size > _LARGEST_INLINED and "alwaysinline" not in function.attributes):
            self.kept_apart, self.size = function.name, 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(_SubroutineLibrary):
    """The hot loops are written in vectors already. Unrolling the others would double the time to compile."""

    unrolls_loops = False

    def finalize(self) -> None:
        own = {function.name for function in self._final_module.functions if not function.is_declaration}
        kept_apart = set()
        for library in _callers_first(self)[1:]:
            is_ours = isinstance(library, _SubroutineLibrary)
            module = library._final_module if is_ours else library._get_module_for_linking()
            self._final_module.link_in(module, preserve=True)
            kept_apart.add(library.kept_apart if is_ours else None)
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in own:
                function.linkage = binding.Linkage.internal
            if function.name in kept_apart and not self.unrolls_loops:
                function.add_function_attribute("noinline")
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


class _Lower(Lower):
    """Variables are LLVM's values. numba would keep them on the stack, to count references that we do not have."""

    def init(self) -> None:
        self._values: dict[str, Any] = {}
        self.loadvar = self._values.__getitem__

    def lower_function_body(self) -> Any:
        builder, graph = self.builder, compute_cfg_from_blocks(self.func_ir.blocks)
        self.blkmap = {label: self.function.append_basic_block() for label in graph.topo_order()}
        phis = {label: list(filter(_is_phi, self.func_ir.blocks[label].body)) for label in self.blkmap}
        self.pre_lower()
        entry = builder.block
        edges = []
        for label, block in self.blkmap.items():
            builder.position_at_end(block)
            for statement in self.func_ir.blocks[label].body[:-1]:
                self._lower_statement(statement)
            jump = self.func_ir.blocks[label].terminator
            handed_on = [(phi, self._incoming(phi, label)) for target in jump.get_targets() for phi in phis[target]]
            self.lower_inst(jump)
            edges += [(phi, value, builder.block) for phi, value in handed_on]
        for phi, value, block in edges:
            self._values[phi.target.name].add_incoming(value, block)
        self.library.note(self.function, hasattr(self.func_ir.func_id.func, "is_outlined"))
        return entry

    def _lower_statement(self, statement: Any) -> None:
        self.loc = statement.loc
        if not isinstance(statement, ir.Assign):
            self.lower_inst(statement)
            return
        name, kind = statement.target.name, self.typeof(statement.target.name)
        if _is_phi(statement):
            self._values[name] = self.builder.phi(self.context.get_value_type(kind))
        else:
            self._values[name] = self.lower_assign(kind, statement)

    def _incoming(self, phi: Any, label: int) -> Any:
        variable = phi.value.incoming_values[phi.value.incoming_blocks.index(label)]
        kind = self.typeof(phi.target.name)
        return self.context.get_constant_null(kind) if variable is ir.UNDEFINED else self._cast_var(variable, kind)

    def _shortcut(self, operation: Any, signature: Any, *variables: Any) -> Any:
        if operation not in SHORTCUTS or signature.pysig:  # which is that of an overload
            return None
        values = [self._cast_var(variable, kind) for variable, kind in zip(variables, signature.args, strict=True)]
        return SHORTCUTS[operation](self.context, self.builder, signature, values)

    def lower_expr(self, kind: Any, expression: Any) -> Any:
        signature, value = self.fndesc.calltypes.get(expression), None
        if expression.op == "getattr" and expression.attr == "shape":
            array = expression.value.name
            if isinstance(self.typeof(array), types.Array):
                return member(self.context, self.builder, self.typeof(array), self.loadvar(array), "shape")
        elif expression.op in ("getiter", "iternext"):
            value = self._shortcut(expression.op, signature, expression.value)
        elif expression.op == "call":
            function = getattr(self.typeof(expression.func.name), "typing_key", None)
            value = self._shortcut(function, signature, *expression.args)
        if value is None:
            return super().lower_expr(kind, expression)
        return self.context.cast(self.builder, value, signature.return_type, kind)

    def lower_getitem(self, kind: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (value := self._shortcut(operator.getitem, signature, array, index)) is None:
            return super().lower_getitem(kind, expression, array, index, signature)
        return self.context.cast(self.builder, value, signature.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        if not self._shortcut(operator.setitem, signature, array, index, value):
            super().lower_setitem(array, index, value, signature)

    def lower_binop(self, kind: Any, expression: Any, operation: Any) -> Any:
        """numba would first try three ways in which a constant operand might help, which only a power has."""
        if operation is operator.pow:
            return super().lower_binop(kind, expression, operation)
        signature = self.fndesc.calltypes[expression]
        values = [self._cast_var(*pair) for pair in zip((expression.lhs, expression.rhs), signature.args, strict=True)]
        typing = _remembered(self.context.typing_context)
        function = typing.resolve_value_type(operation)
        generate = self.context.get_function(function, typing.resolve_function_type(function, signature.args, {}))
        value = generate(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, kind)


def _is_phi(statement: Any) -> bool:
    return isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr) and statement.value.op == "phi"


class _Lowering(typed_passes.NativeLowering):
    lowering_class = _Lower


class _RememberedTyping:
    """A typing context that resolves each call once. numba does so anew in each round of each function's inference."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self.resolve_getattr = cache(context.resolve_getattr)
        self._signatures: dict[tuple[Any, ...], Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, kinds: Any, keywords: Any) -> Any:
        key = getattr(function, "_code", function), *(kind._code for kind in kinds), *keywords.items()
        if getattr(function, "typing_key", None) in (min, max) and [*map(types.unliteral, kinds)] == [types.int64] * 2:
            return OF_TWO_INTEGERS
        # numba notes on the function's type which version it chose, and compiling for a GPU overwrites that.
        chosen = getattr(function, "_impl_keys", {})
        if key not in self._signatures:
            if (signature := self._context.resolve_function_type(function, kinds, keywords)) is None:
                return None
            self._signatures[key] = signature, chosen.get(signature.args)
        signature, version = self._signatures[key]
        if version is not None:
            chosen[signature.args] = version
        return signature


_remembered = cache(_RememberedTyping)


class _LeanCompiler(Compiler):
    """Our code has no closures, generators, `with`, `try` or array expressions, so it needs few of numba's passes."""

    def _compile_core(self) -> Any:
        state = self.state
        if not state.func_id.modname.startswith("blockshop."):
            return super()._compile_core()
        state.typingctx = _remembered(state.typingctx)
        state.func_ir = code = _Interpreter(state.func_id).interpret(state.bc)
        untyped_passes.FixupArgs().run_pass(state)
        rewrite_semantic_constants(code, state.args)
        dead_branch_prune(code, state.args)
        for rewrite in (kind(state) for kind in rewrite_registry.rewrites["before-inference"]):
            for label in code.blocks:
                while rewrite.match(code, code.blocks[label], None, None):
                    code.blocks[label] = rewrite.apply()
        untyped_passes.RewriteDynamicRaises().run_pass(state)
        code._definitions = build_definitions(reconstruct_ssa(code).blocks)
        dead_branch_prune(code, state.args)
        with ConfigStack().enter(state.flags.copy()):
            for step in (typed_passes.NopythonTypeInference, _Lowering, typed_passes.NoPythonBackend):
                step().run_pass(state)
        return state.cr


class _Interpreter(Interpreter):
    def post_process(self, steps: list[Any], code: Any) -> Any:
        needless = peep_hole_delete_with_exit, peep_hole_fuse_dict_add_updates
        return super().post_process([step for step in steps if step not in needless], code)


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
        self.state.targetctx = self.state.targetctx.subtarget(
            get_executable=_unused_entry_point, insert_user_function=self._define_call
        )

    def _define_call(self, entry_point: Any, description: Any, libraries: list[Any]) -> None:
        """A call that checks for an exception only if the subroutine can raise one, and in few instructions."""
        (library,) = libraries
        context, kinds, result_kind = self.state.targetctx, description.argtypes, description.restype
        assert not isinstance(result_kind, types.Optional), "None would be taken for an exception"
        convention = context.call_conv
        packers = [context.get_arg_packer([kind]) for kind in kinds]

        def call(context: Any, builder: Any, _: Any, values: Any) -> Any:
            name = description.mangled_name
            callee = builder.module.globals.get(name) or context.declare_function(builder.module, description)
            with builder.goto_entry_block():
                result = builder.alloca(convention.get_return_type(result_kind).pointee)
            arguments = [result, convention._get_excinfo_argument(builder.function)]
            for kind, packer, value in zip(kinds, packers, values, strict=True):
                is_array = isinstance(kind, types.Array)
                arguments += parts(builder, value) if is_array else packer.as_arguments(builder, [value])
            status = builder.call(callee, arguments)
            if library.may_raise:
                with builder.if_then(builder.icmp_signed("!=", status, RETCODE_OK), likely=False):
                    builder.ret(status)
            return context.get_returned_value(builder, result_kind, builder.load(result))

        call.libs = libraries  # type: ignore[attr-defined]
        context._defns[entry_point].append(call, kinds)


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
