"""A user's function and the files that it needs, as they travel to the workers and are kept in the store."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import decode_source

from blockshop.problem.objective import Objective
from blockshop.support.text import printable


@dataclass(frozen=True)
class ModuleFile:
    """One of the user's own modules. Workers run `content`, and need not have the file."""

    name: str
    path: str | None  # on the driver's machine, or None for a namespace package
    content: bytes = field(repr=False)
    package_folders: tuple[str, ...] | None = None  # its `__path__`, if it is a package

    @property
    def is_source(self) -> bool:
        return self.path is not None and self.path.endswith(".py")

    @cached_property
    def text(self) -> str:
        """The source, whatever its encoding and line ends. A compiled module is represented by its hash."""
        if self.is_source:
            try:
                return decode_source(self.content)
            except (SyntaxError, ValueError):
                pass
        return f"sha256:{hashlib.sha256(self.content).hexdigest()}"


@dataclass(frozen=True)
class PickledFunction:
    """A function that was passed as an object, with all that it uses. It stands in for the function's module."""

    name: str
    content: bytes = field(repr=False)
    digest: str  # of what it does, which unlike the pickle is the same in every process
    text: str = field(repr=False)  # the source of those functions, as far as Python has kept it
    files: tuple[tuple[str, str], ...] = field(repr=False)  # the path and text of each cell or file, for tracebacks
    imported_names: tuple[str, ...]


@dataclass(frozen=True)
class UserFunction:
    """A function, its module, and the user's own modules that it imports, directly or not."""

    name: str
    module: ModuleFile | PickledFunction
    import_folders: tuple[str, ...]  # appended to `sys.path`, for the modules beside it
    imports: tuple[ModuleFile, ...] = ()
    libraries: tuple[str, ...] = ()  # installed modules that a worker may import ahead of the runs

    @property
    def origin(self) -> str:
        """What is loaded to get the function, for messages."""
        return str(self.module.path) if isinstance(self.module, ModuleFile) else f"the function {self.name}"

    @cached_property
    def module_digest(self) -> str:
        """The hash of the function's own file. Seeds derive from it, so an edit to an import does not change them."""
        return _digest(self.module.text) if isinstance(self.module, ModuleFile) else self.module.digest

    @cached_property
    def imported_texts(self) -> str:
        """JSON that gives the text of each imported module by its name."""
        return json.dumps({module.name: module.text for module in self.imports if module.path}, sort_keys=True)

    @cached_property
    def digest(self) -> str:
        """The hash of all the code. It does not depend on where the files lie."""
        own = self.module.text if isinstance(self.module, ModuleFile) else self.module.digest
        return _digest(json.dumps([own, self.imported_texts]))


@dataclass(frozen=True)
class OwnObjective:
    """A user's function of an instance and a solution. A report has only its name, and not its code."""

    name: str  # the function's, and after an @ the hash of its code
    words: str
    function: UserFunction | None = field(default=None, repr=False, compare=False)

    is_makespan = False
    needs_due = False

    @classmethod
    def of(cls, function: UserFunction) -> "OwnObjective":
        words = printable(function.name)
        return cls(f"{words}@{function.digest}", words, function)


AnyObjective = Objective | OwnObjective


def stored_objective(name: str) -> AnyObjective:
    words, is_own, _ = name.rpartition("@")
    return OwnObjective(name, words) if is_own else Objective.of(name)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
