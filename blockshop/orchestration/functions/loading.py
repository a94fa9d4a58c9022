"""Loads a user's function from copies of its files, so that an edit during a sweep changes none of its runs."""

import linecache
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from blockshop.orchestration.functions.code import ModuleFile, PickledFunction, UserFunction
from blockshop.support.errors import InputError

MODULE_PREFIX = "blockshop_custom_"

Copies = Mapping[str, str]  # the path of each file's copy, by the path of the original


def write_copies(function: UserFunction, folder: Path) -> Copies:
    """Real files are needed by tracebacks, by compiled modules and by numba's `cache=True`."""
    copies = {}
    own = [function.module] if isinstance(function.module, ModuleFile) else []
    for number, module in enumerate([*own, *function.imports]):
        if module.path is None or module.path in copies or _is_usable_in_place(module):
            continue
        copy = folder / str(number) / Path(module.path).name
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(module.content)
        copies[module.path] = str(copy)
    return copies


def load(function: UserFunction, copies: Copies) -> Callable[..., Any]:
    """Run the user's module in this process, which must not be used for anything else afterwards."""
    sys.path += [folder for folder in dict.fromkeys(function.import_folders) if folder not in sys.path]
    sys.meta_path.insert(0, _Finder(function.imports, copies))
    if isinstance(function.module, PickledFunction):
        return _unpickled(function.module)
    name = f"{MODULE_PREFIX}{function.module_digest}"  # its real name may be that of another module
    spec = _spec(name, function.module, copies)
    assert spec.loader is not None
    module = module_from_spec(spec)
    sys.modules[name] = module  # dataclasses and pickle look their module up
    if package := function.module.name.rpartition(".")[0]:  # for relative imports
        spec.name = f"{package}.{name}"
        module.__package__ = package
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {function.module.path}: {type(error).__name__}: {error}") from error
    found = getattr(module, function.name, None)
    if not callable(found):
        raise InputError(f"{function.module.path} has no function named {function.name!r}.")
    return found


def with_original_paths(text: str, copies: Copies) -> str:
    for original, copy in copies.items():
        text = text.replace(copy, original)
    return text


def _unpickled(function: PickledFunction) -> Callable[..., Any]:
    for path, text in function.files:
        linecache.cache[path] = len(text), None, text.splitlines(keepends=True), path
    try:
        return pickle.loads(function.content)
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {function.name} in another process: {type(error).__name__}: {error}") from error


class _Finder:
    """Answers the imports of the user's own modules, ahead of Python's finders."""

    def __init__(self, modules: Sequence[ModuleFile], copies: Copies) -> None:
        self._modules = {module.name: module for module in modules}
        self._copies = copies

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        return _spec(name, self._modules[name], self._copies)


class _Loader(SourceFileLoader):
    """Reads the code from the copy, and leaves `importlib.resources` with the original's folder."""

    def __init__(self, name: str, copy: str, original: str) -> None:
        super().__init__(name, copy)
        self._original = SourceFileLoader(name, original)

    def get_resource_reader(self, name: str | None = None) -> Any:
        return self._original.get_resource_reader(name)


def _spec(name: str, module: ModuleFile, copies: Copies) -> ModuleSpec:
    """The code comes from the copy. `__file__` names the original, beside which the module may look for its data."""
    folders = None if module.package_folders is None else list(module.package_folders)
    if module.path is None:
        namespace = ModuleSpec(name, None)
        namespace.submodule_search_locations = folders
        return namespace
    copy = copies.get(module.path, module.path)
    loader = _Loader(name, copy, module.path) if module.is_source else None
    spec = spec_from_file_location(name, module.path if loader else copy, loader=loader)
    assert spec is not None
    spec.submodule_search_locations = folders
    return spec


def _is_usable_in_place(module: ModuleFile) -> bool:
    """A compiled module may link to libraries beside it, so it is not copied where the same file is at hand."""
    with suppress(OSError):
        return not module.is_source and Path(str(module.path)).read_bytes() == module.content
    return False
