"""What a user's function takes and what it imports. This loads the user's code, so it needs a process of its own."""

import ast
import inspect
import pkgutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from typing import Any

from blockshop.orchestration.functions import finding, loading
from blockshop.orchestration.functions.code import ModuleFile, PickledFunction, UserFunction
from blockshop.problem.objective import OBJECTIVES
from blockshop.support import clock
from blockshop.support.errors import InputError

_OFFERED = ("seed", "time", "iterations", "objective")
_FORK_SAFE = ("blockshop", "networkx", "numba", "numpy", "ortools", "pandas", "scipy", "sklearn", "torch")
_NEVER_TRUE = ("__name__ == '__main__'", "TYPE_CHECKING", "typing.TYPE_CHECKING")


def examine(algorithm: str, function: UserFunction, parameters: dict[str, Any]) -> UserFunction:
    """The function with its imports, if it can be called with these parameters."""
    with clock.compiling():
        loaded, specs = _load(function)
    _check_call(algorithm, loaded, parameters)
    modules = {spec.name: finding.module_file(spec) for spec in specs if finding.is_own(spec, function)}
    texts = [value for value in parameters.values() if isinstance(value, str)]
    names: set[str] = set()
    unread: list[ModuleFile | PickledFunction] = [function.module, *modules.values()]
    while unread:
        for name in sorted(set(_imported_names(unread.pop(), texts)) - names):
            names.add(name)
            for spec in finding.specs_along(name):
                if spec.name not in modules and finding.is_own(spec, function):
                    modules[spec.name] = finding.module_file(spec)
                    unread.append(modules[spec.name])
    function = replace(function, imports=tuple(modules.values()))
    return replace(function, libraries=_libraries(function, names))


def names_taken(loaded: Callable[..., Any], parameters: dict[str, Any]) -> list[str]:
    """Those that a function names, of the arguments that a sweep offers.

    Release 0.1.0 offered no objective. An argument of that name stays the function's own if a parameter sets it, or if
    its default is no objective's name.
    """
    named = inspect.signature(loaded).parameters
    taken = [name for name in _OFFERED if name in named]
    if "objective" in taken:
        default = named["objective"].default
        is_ours = (
            default is None
            or default is inspect.Parameter.empty
            or (isinstance(default, str) and default in OBJECTIVES)
        )
        if "objective" in parameters or not is_ours:
            taken.remove("objective")
    return taken


def specs_loaded_since(before: set[str]) -> list[ModuleSpec]:
    """Of the modules in `sys.modules` whose names are not among those `before`."""
    specs = []
    for name in sorted(set(sys.modules) - before):
        spec = getattr(sys.modules[name], "__spec__", None)
        if isinstance(spec, ModuleSpec) and spec.name == name and not name.startswith(loading.MODULE_PREFIX):
            specs.append(spec)
    return specs


@cache
def _load(function: UserFunction) -> tuple[Callable[..., Any], list[ModuleSpec]]:
    sys.dont_write_bytecode = True
    before = set(sys.modules)
    return loading.load(function, {}), specs_loaded_since(before)


def _check_call(algorithm: str, loaded: Callable[..., Any], parameters: dict[str, Any]) -> None:
    signature = inspect.signature(loaded)
    offered = dict.fromkeys(names_taken(loaded, parameters))
    try:
        signature.bind("instance", **offered, **parameters)
    except TypeError as error:
        raise InputError(f"Cannot call {algorithm}{signature} with an instance and {parameters}: {error}.") from error


def _imported_names(module: ModuleFile | PickledFunction, parameter_texts: Sequence[str]) -> Iterator[str]:
    """What a module may import at any time, inside its functions too. Names that lead nowhere do no harm."""
    if isinstance(module, PickledFunction):
        yield from module.imported_names
        return
    if not module.is_source:
        return
    try:
        nodes = list(_reachable(ast.parse(module.content)))
    except (SyntaxError, ValueError):  # the run that imports it will say so
        return
    package = module.name if module.package_folders else module.name.rpartition(".")[0]
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = "." * node.level + (node.module or "")
            separator = "." if node.module else ""
            names += [source, *(f"{source}{separator}{alias.name}" for alias in node.names)]
    if "import_module" in module.text or "__import__" in module.text:
        constants = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
        names += _computed_names([*constants, *parameter_texts])
    for name in names:
        with suppress(ImportError):  # a relative name outside a package
            yield from _expanded(resolve_name(name, package))


def _reachable(node: ast.AST) -> Iterator[ast.AST]:
    """All of a syntax tree but the blocks that an import never runs."""
    yield node
    is_skipped = isinstance(node, ast.If) and ast.unparse(node.test) in _NEVER_TRUE
    children = node.orelse if isinstance(node, ast.If) and is_skipped else ast.iter_child_nodes(node)
    for child in children:
        yield from _reachable(child)


def _computed_names(texts: Sequence[str]) -> list[str]:
    """The texts that may name a module for `import_module`. The start of `f"moves.{name}"` stands for `moves.*`."""
    names = [text for text in texts if text.replace(".", "_").isidentifier()]
    return [f"{name}*" if name.endswith(".") else name for name in names]


def _expanded(name: str) -> list[str]:
    """The name, or for `package.*` every module in that package."""
    if not name.endswith(".*"):
        return [name]
    package = name.removesuffix(".*")
    specs = [spec for spec in finding.specs_along(package) if spec.name == package]
    folders = [folder for spec in specs for folder in spec.submodule_search_locations or ()]
    return [module.name for module in pkgutil.iter_modules(folders, f"{package}.")]


def _libraries(function: UserFunction, names: set[str]) -> tuple[str, ...]:
    """Large libraries that the module loads. None if it may set variables that they read when they are imported."""
    own: list[ModuleFile | PickledFunction] = [function.module, *function.imports]
    if any("environ" in module.text for module in own):
        return ()
    loaded = (names & set(sys.modules)) - {module.name for module in own}
    return tuple(sorted(name for name in loaded if name.partition(".")[0] in _FORK_SAFE))
