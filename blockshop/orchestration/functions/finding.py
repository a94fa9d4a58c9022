"""Finds a function's file and the user's own modules that it needs. Their text is its version, and goes to the workers.

Those are the modules that loading it loads, and those that their import statements name. A statement inside a function
runs only during a run, when it is too late to send the file or to tell which stored runs still count.
"""

import ast
import pkgutil
import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from blockshop.orchestration.functions import loading, objectives
from blockshop.orchestration.functions.code import ModuleFile, PickledFunction, UserFunction
from blockshop.solver.functions import check_signature
from blockshop.support.errors import InputError
from blockshop.support.processes import Deadline, Process, ProcessError

_LOAD_SECONDS = 600.0
_FORK_SAFE = ("blockshop", "networkx", "numba", "numpy", "ortools", "pandas", "scipy", "sklearn", "torch")
_NEVER_TRUE = ("__name__ == '__main__'", "TYPE_CHECKING", "typing.TYPE_CHECKING")


class Examiner:
    """Examines one function after another. Variants of the same function share a process, and one load of it."""

    def __init__(self) -> None:
        self._loaded: tuple[UserFunction, bool] | None = None
        self._process: Process | None = None

    def examine(self, function: UserFunction, parameters: dict[str, Any] | None, sees_gpu: bool) -> UserFunction:
        """The function with its imports, if it can be called with these parameters. An objective has None."""
        if self._process is None or self._loaded != (function, sees_gpu):
            self.close()
            self._loaded = function, sees_gpu
            self._process = Process({} if sees_gpu else {"CUDA_VISIBLE_DEVICES": ""})
        try:
            return self._process.call(f"{__name__}:_examine", function, parameters, deadline=Deadline(_LOAD_SECONDS))
        except ProcessError as error:
            raise InputError(f"Cannot load {function.origin}. {error}") from error

    def close(self) -> None:
        if self._process is not None:
            self._process.close()


def find_function(algorithm: str, folder: Path) -> UserFunction:
    """The function `module:name` or `path/file.py:name`, so far without its imports."""
    module, _, name = algorithm.rpartition(":")
    is_path = module.endswith(".py")
    file = module if is_path else module.replace(".", "/") + ".py"
    candidates = [folder / file, Path(file)]
    if not is_path:
        candidates += [Path(str(spec.origin)) for found, spec in _specs_along(module) if found == module]
    path = next((path.absolute() for path in candidates if path.suffix == ".py" and path.is_file()), None)
    if path is None:
        raise InputError(f"Cannot find the module of {algorithm}: there is no {file}, here or among those installed.")

    root = path.parent  # of its top package, if it is in one
    for _ in range(0 if is_path else module.count(".")):
        root = root.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    dotted_name = ".".join([*path.parent.relative_to(root).parts, path.stem])
    return UserFunction(name, ModuleFile(dotted_name, str(path), _content(path)), (str(path.parent), str(root)))


def own_modules_loaded(function: UserFunction, before: set[str]) -> dict[str, ModuleSpec]:
    """The user's modules in `sys.modules`, but for the function's own and those that were there before."""
    specs = {name: getattr(sys.modules[name], "__spec__", None) for name in sorted(set(sys.modules) - before)}
    return {
        name: spec
        for name, spec in specs.items()
        if spec and spec.name == name and not name.startswith(loading.MODULE_PREFIX) and _is_own(name, spec, function)
    }


def _examine(function: UserFunction, parameters: dict[str, Any] | None) -> UserFunction:
    loaded, specs = _load(function)
    if parameters is None:
        objectives.check_signature(loaded, function.name)
    else:
        check_signature(loaded, function.name, parameters)

    modules = {name: _module_file(name, spec) for name, spec in specs.items()}
    texts = [value for value in (parameters or {}).values() if isinstance(value, str)]
    imported: set[str] = set()
    own: list[ModuleFile | PickledFunction] = [function.module, *modules.values()]
    for module in own:  # which grows
        for target in sorted(set(_imported_names(module, texts)) - imported):
            imported.add(target)
            for name, spec in _specs_along(target):
                if name not in modules and _is_own(name, spec, function):
                    modules[name] = _module_file(name, spec)
                    own.append(modules[name])

    libraries = [name for name in sorted(imported & sys.modules.keys()) if name.partition(".")[0] in _FORK_SAFE]
    may_configure_them = any("environ" in module.text for module in own)  # they read variables when they are imported
    return replace(function, imports=tuple(modules.values()), libraries=() if may_configure_them else tuple(libraries))


@cache
def _load(function: UserFunction) -> tuple[Callable[..., Any], dict[str, ModuleSpec]]:
    sys.dont_write_bytecode = True
    before = set(sys.modules)
    return loading.load(function, {}), own_modules_loaded(function, before)


def _imported_names(module: ModuleFile | PickledFunction, parameter_texts: Sequence[str]) -> Iterator[str]:
    """What a module may import at any time. Names that lead nowhere do no harm."""
    if isinstance(module, PickledFunction):
        yield from module.imported_names
        return
    try:
        nodes = list(_reachable(ast.parse(module.content)))
    except (SyntaxError, ValueError):  # it is compiled, or else the run that imports it will say so
        return
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            source = "." * node.level + (f"{node.module}." if node.module else "")
            names += [source.rstrip(".") if node.module else source, *(source + alias.name for alias in node.names)]
    if "import_module" in module.text or "__import__" in module.text:
        constants = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
        texts = [text for text in (*constants, *parameter_texts) if text.replace(".", "_").isidentifier()]
        names += [f"{text}*" if text.endswith(".") else text for text in texts]  # f"moves.{name}" may be any of them
    package = module.name if module.package_folders else module.name.rpartition(".")[0]
    for name in names:
        with suppress(ImportError):  # a relative name outside a package
            yield from _expanded(resolve_name(name, package))


def _reachable(node: ast.AST) -> Iterator[ast.AST]:
    """All of a syntax tree but the blocks that an import never runs."""
    yield node
    if isinstance(node, ast.If) and ast.unparse(node.test) in _NEVER_TRUE:
        node = ast.Module(node.orelse, [])
    for child in ast.iter_child_nodes(node):
        yield from _reachable(child)


def _expanded(name: str) -> list[str]:
    """The name, or for `package.*` every module in that package."""
    if not name.endswith(".*"):
        return [name]
    package = name.removesuffix(".*")
    spec = dict(_specs_along(package)).get(package)
    folders = list(spec.submodule_search_locations or ()) if spec else []
    return [module.name for module in pkgutil.iter_modules(folders, f"{package}.")]


def _specs_along(name: str) -> Iterator[tuple[str, ModuleSpec]]:
    """What `import a.b.c` would load: a, a.b and a.b.c, as far as they exist. None of them is run."""
    found, *parts = name.split(".")
    with suppress(ImportError, ValueError):
        spec = find_spec(found)
        while spec:
            yield found, spec
            if not parts or spec.submodule_search_locations is None:
                return
            spec = PathFinder.find_spec(parts[0], list(spec.submodule_search_locations))
            found += "." + parts.pop(0)


def _is_own(name: str, spec: ModuleSpec, function: UserFunction) -> bool:
    """Whether a module is the user's: it is in the function's package, or is not part of anything installed."""
    top_name = name.partition(".")[0]
    places = [spec.origin] if spec.has_location else list(spec.submodule_search_locations or ())
    if top_name == "blockshop" or not places or not Path(str(places[0])).exists():
        return False
    place = Path(str(places[0]))
    depth = name.count(".") + (place.stem == "__init__")
    root = place.parents[min(depth, len(place.parents) - 1)]  # the folder on the import path
    if str(root) in function.import_folders:
        return top_name == function.module.name.partition(".")[0] or not _belongs_to_python(root)
    return not (_belongs_to_python(root) or any(root.glob("*.dist-info")))


@cache
def _belongs_to_python(folder: Path) -> bool:
    """Whether a folder holds the standard library, or the packages that are installed in an environment."""
    if {"site-packages", "dist-packages"} & set(folder.parts):
        return True
    python_folders = (sysconfig.get_path("stdlib"), Path(sys.base_exec_prefix, "DLLs"))
    return folder.name == "lib-dynload" or any(folder.is_relative_to(own) for own in python_folders)


def _module_file(name: str, spec: ModuleSpec) -> ModuleFile:
    folders = spec.submodule_search_locations
    package_folders = None if folders is None else tuple(folders)
    if not spec.has_location:
        return ModuleFile(name, None, b"", package_folders)
    path = Path(str(spec.origin)).absolute()
    return ModuleFile(name, str(path), _content(path), package_folders)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
